package logit

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestStandardErrorOfLogOdds(t *testing.T) {
	a := []string{"a"}
	table := modeltest.TableOf(t, []string{choice.NoPurchase, "a"},
		modeltest.Sale(a, "a", 30), modeltest.Sale(a, choice.NoPurchase, 70))
	f := modeltest.MustFit(t, MNL(), table, modeltest.Fixing("penalty", "0"))
	outside, got := f.Parameters()[0], f.Parameters()[1]
	if outside.Value != 0 || !math.IsNaN(outside.StdErr) || f.Solution.Note != "" {
		t.Errorf("the reference is %+v, with the note %q", outside, f.Solution.Note)
	}
	if math.Abs(got.Value-math.Log(30.0/70)) > 1e-10 || math.Abs(got.StdErr-math.Sqrt(1.0/30+1.0/70)) > 1e-10 {
		t.Errorf("got %+v", got)
	}
}

func TestStandardErrorsMatchTheSpreadOfEstimates(t *testing.T) {
	u := []float64{0, 0.4, -0.3, 0.1, -0.5}
	models := map[string]estimate.Model{"mnl": MNL(), "exponomial": Exponomial()}
	for name, truth := range map[string]estimate.Predictor{"mnl": Utilities(u), "exponomial": exponomial{u, estimate.Argsort(u)}} {
		random := modeltest.Seeded(1)
		assortments := modeltest.RandomAssortments(random, 40, len(u))
		var scores []float64
		for range 500 {
			table := modeltest.DrawTable(t, random, modeltest.AsModel(truth), assortments, 50)
			for j, p := range modeltest.MustFit(t, models[name], table, modeltest.Fixing("penalty", "0")).Parameters()[1:] {
				scores = append(scores, (p.Value-u[1+j])/p.StdErr)
			}
		}
		if mean, spread := stat.MeanStdDev(scores, nil); !(math.Abs(mean) < 0.12 && math.Abs(spread-1) < 0.07) {
			t.Errorf("%s: errors over standard errors have mean %v and spread %v", name, mean, spread)
		}
	}
}

func TestUnidentifiedUtilitiesHaveNoStandardError(t *testing.T) {
	shelf, island := []string{"a", "b", "never"}, []string{"c", "d"}
	table := modeltest.TableOf(t, []string{"a", "b", "never", "always", "c", "d", "absent"},
		modeltest.Sale(shelf, "a", 60), modeltest.Sale(shelf, "b", 40), modeltest.Sale([]string{"a", "always"}, "always", 9),
		modeltest.Sale(island, "c", 5), modeltest.Sale(island, "d", 7))
	for _, model := range []estimate.Model{MNL(), Exponomial()} {
		for _, opts := range []estimate.Options{{}, modeltest.Fixing("penalty", "0")} {
			f := modeltest.MustFit(t, model, table, opts)
			for _, p := range f.Parameters() {
				if math.IsNaN(p.StdErr) == (p.Product == "b") {
					t.Errorf("%s %v: %+v", model.Name, opts.Settings, p)
				}
			}
			if !strings.HasSuffix(f.Solution.Note, "never, always, c, d, absent") {
				t.Errorf("%s: note %q", model.Name, f.Solution.Note)
			}
		}
	}
}

func TestInformationIsTheHessian(t *testing.T) {
	const m = 7
	l, u := estimate.NewLayout(modeltest.HaloTable(t, 1, m, 100, 20)), modeltest.Normals(modeltest.Seeded(2), m, 0.5)
	for name, f := range map[string]utilityLoss{"mnl": newMNLLoss(l), "exponomial": newExponomialLoss(l)} {
		want := mat.NewDense(m, m, nil)
		fd.Jacobian(want, func(grad, u []float64) { f.loss(u, grad) }, u, &fd.JacobianSettings{Formula: fd.Central})
		if got := mat.NewDense(m, m, f.information(u).Data); !mat.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s:\n%v\nwant\n%v", name, mat.Formatted(got), mat.Formatted(want))
		}
	}
}
