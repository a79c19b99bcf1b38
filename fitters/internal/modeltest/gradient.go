package modeltest

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// An Objective returns what a model minimises over a solution's X, every entry of which may be any number.
type Objective func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64

// CheckObjective holds a model's objective to its gradient and to its predictions, and its predictions to surviving
// extreme parameters. It does so on a count table and, if the model reads them, with features of every kind.
// The settings are names and values in turn.
func CheckObjective(t *testing.T, m estimate.Model, objective Objective, settings ...string) {
	t.Run(fmt.Sprint(m.Name, settings), func(t *testing.T) {
		CheckObjectiveOn(t, estimate.Data{Table: HaloTable(t, 1, 7, 200, 20)}, m, objective, settings...)
		if m.Features {
			CheckObjectiveOn(t, estimate.Observed(HaloOccasions(t, 5, 90, 6, 0, Features())), m, objective, settings...)
		}
	})
}

// CheckObjectiveOn is CheckObjective on the given data.
func CheckObjectiveOn(t *testing.T, data estimate.Data, m estimate.Model, objective Objective, settings ...string) {
	t.Helper()
	opts := Fixing(settings...)
	opts.Folds, opts.ObservationFolds = []choice.Split{}, []choice.ObservationSplit{}
	fit := MustRun(t, m, data, opts)
	task, size := &estimate.Task{Data: data, Design: fit.Design, Options: opts}, len(fit.Solution.X)
	open := func(x []float64) choice.FeatureModel {
		model, err := m.Open(fit.Design, fit.Config, estimate.Solution{X: x})
		if err != nil {
			t.Fatal(err)
		}
		return model
	}

	x := Normals(Seeded(2), size, 0.3)
	CheckGradient(t, objective(task, fit.Config.With("penalty", "0.7")), x)

	// The objective and Predict are written apart, so hold one to the other.
	if !fit.Config.On("panel") {
		got := objective(task, fit.Config.With("penalty", "0"))(x, make([]float64, size)) / data.Table.Transactions()
		want := choice.Loss(open(x), data.Table)
		if fit.Design.HasFeatures() {
			want = data.Observations.Loss(open(x))
		}
		if !(math.Abs(got-want) < 1e-12*(1+want)) {
			t.Errorf("objective %v, but the predictions' loss is %v", got, want)
		}
	}

	for seed, spread := range []float64{0, 10, 100, 1e4} {
		model := open(Normals(Seeded(uint64(seed)), size, spread))
		values := Normals(Seeded(5), len(fit.Design.Means), 3)
		withValues := Truth(func(offered []bool, _, p []float64) { model.PredictWith(offered, values, p) })
		CheckProbabilities(t, withValues, len(fit.Design.Products))
	}
}

// CheckGradient holds an objective's gradient at x to finite differences.
func CheckGradient(t *testing.T, objective func(x, grad []float64) float64, x []float64) {
	t.Helper()
	grad, ignored := make([]float64, len(x)), make([]float64, len(x))
	objective(x, grad)
	value := func(x []float64) float64 { return objective(x, ignored) }
	want := fd.Gradient(nil, value, x, &fd.Settings{Formula: fd.Central, Step: 1e-6})
	if gap := floats.Distance(grad, want, math.Inf(1)); !(gap < 1e-6*floats.Norm(want, math.Inf(1))) {
		t.Errorf("gradient is %v from finite differences:\n%.5g\n%.5g", gap, grad, want)
	}
}
