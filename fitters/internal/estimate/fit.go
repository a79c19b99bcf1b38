package estimate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/choice"
)

// A Fit is a model at its final solution. It is never changed once open.
type Fit struct {
	Model    Model
	Design   *Design
	Seed     uint64
	Settings []SettingValue
	Solution Solution
	Folds    []Solution // each fold's fit at the chosen settings; empty if nothing was tuned

	// The fingerprints of the training table, and of the folds that tuned it. Zero where there is none.
	TrainedOn, TunedOn uint64

	// Open sets these.
	Config    Config
	Predictor Predictor
}

// Run tunes a model on the data and then fits it to all of it.
func Run(ctx context.Context, m Model, data Data, opts Options) (*Fit, error) {
	fixed, err := m.parseSettings(opts.Settings)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(m.checkLimits(data), ctx.Err()); err != nil {
		return nil, err
	}
	plan := m.plan(fixed, data)
	t := &Task{Data: data, Design: m.design(data, plan.config), Options: opts, cores: coresOf(ctx)}
	fit := &Fit{Model: m, Design: t.Design, Seed: opts.Seed, TrainedOn: data.Fingerprint()}

	best := &candidate{config: plan.config}
	if len(plan.free) > 0 {
		folds, err := t.Folds()
		if err != nil {
			return nil, err
		}
		if len(folds) == 0 {
			plan.free, plan.notes = nil, append(plan.notes, "too little data to validate on, so settings keep their defaults")
		} else if best, err = newTuner(ctx, m, t.Design, folds, opts).search(ctx, plan.config, plan.free); err != nil {
			return nil, err
		}
		fit.Folds, fit.TunedOn = best.solutions, FoldsFingerprint(folds)
	}
	if fit.Solution, err = finalFit(ctx, m.Prepare(t), best); err != nil {
		return nil, err
	}

	if len(data.Features()) > 0 && !m.Features {
		plan.notes = append(plan.notes, "this model ignores features")
	}
	fit.Solution.Note = JoinNotes(stopNote(fit.Solution.Status), fit.Solution.Note, JoinNotes(plan.notes...))
	for _, name := range plan.listed {
		tuned := slices.ContainsFunc(plan.free, func(s Setting) bool { return s.Name == name })
		fit.Settings = append(fit.Settings, SettingValue{name, best.config[name], tuned})
	}
	return fit, fit.Open()
}

// The limits of a fit with features.
const (
	maxFeatures     = 200
	maxCoefficients = 2000
	maxValues       = 250_000_000 // occasions × products × (features + 2), which take 2 GB when laid out
)

func (m Model) checkLimits(data Data) error {
	products, features := data.Table.Products(), data.Features()
	switch {
	case len(products) > m.MaxProducts:
		return Skip("%s takes at most %d products, and the table has %d", m.Name, m.MaxProducts, len(products))
	case data.Table.Len() == 0:
		return Skip("the training table has no transactions")
	case !m.Features || len(features) == 0:
		return nil
	case len(features) > maxFeatures:
		return Skip("%s takes at most %d features, and the data has %d", m.Name, maxFeatures, len(features))
	}
	if n := NewDesign(products, features).Coefficients(); n > maxCoefficients {
		return Skip("%s takes at most %d coefficients, and these features need %d: keep fewer products, "+
			"or fewer features that have one for each product", m.Name, maxCoefficients, n)
	}
	most := maxValues / (len(products) * (len(features) + 2))
	if m.MaxPairs > 0 {
		most = min(most, m.MaxPairs/(len(products)*len(products)))
	}
	if n := data.Observations.Len(); n > most {
		return Skip("%s takes at most %d occasions with this many products and features, and the data has %d", m.Name, most, n)
	}
	return nil
}

func (m Model) design(data Data, c Config) *Design {
	if !m.Features || len(data.Features()) == 0 {
		return NewDesign(data.Table.Products(), nil)
	}
	return MeasureDesign(data.Observations, c.HasConstants())
}

// finalFit continues from the fit to the first fold. That can be a hopeless start, as when it rules
// out a choice that it never saw, so a fit that does not converge from it starts again without it.
func finalFit(ctx context.Context, estimator Estimator, best *candidate) (Solution, error) {
	cold := Attempt{Config: best.config, Final: true}
	if len(best.solutions) == 0 {
		return estimator(ctx, cold)
	}
	warm := cold
	warm.Start = &best.solutions[0]
	s, err := estimator(ctx, warm)
	if err != nil || s.Converged() {
		return s, err
	}
	again, err := estimator(ctx, cold)
	if err != nil || again.Converged() {
		return again, err
	}
	return s, nil
}

// Open checks a fit, which may have been read from a file, and makes it ready to predict.
func (f *Fit) Open() (err error) {
	if f.Config, err = f.Model.configOf(f.Settings); err != nil {
		return err
	}
	if err := f.Design.check(); err != nil {
		return err
	}
	if f.Design.HasFeatures() && !f.Model.Features {
		return fmt.Errorf("the fit has features, which %s does not read", f.Model.Name)
	}
	if !allFinite(f.Solution.X) {
		return fmt.Errorf("%s has a parameter that is not finite", f.Model.Name)
	}
	f.Predictor, err = f.Model.Restore(f.Design, f.Config, f.Solution)
	return err
}

// Parameters returns the predictor's parameters with their standard errors.
func (f *Fit) Parameters() []Parameter {
	at := func(errors []float64, i int) float64 {
		if i < len(errors) {
			return errors[i]
		}
		return math.NaN()
	}
	rows := f.Predictor.Parameters(f.Design.Products)
	for i := range rows {
		rows[i].StdErr, rows[i].ClusteredSE = at(f.Solution.StdErr, i), at(f.Solution.ClusteredSE, i)
	}
	return rows
}

// FoldModels returns the model at the fit's settings on the training part of each fold, for one goroutine.
// A fit that was not tuned on these folds is fitted to them now.
func (f *Fit) FoldModels(ctx context.Context, folds []Fold) (models []choice.FeatureModel, err error) {
	solutions := f.Folds
	if len(solutions) != len(folds) || f.TunedOn != FoldsFingerprint(folds) {
		opts := Options{Seed: f.Seed, Members: f.Solution.Members}
		fitted, err := newTuner(ctx, f.Model, f.Design, folds, opts).try(ctx, f.Config, nil)
		if err != nil {
			return nil, err
		}
		solutions = fitted.solutions
	}
	models = make([]choice.FeatureModel, len(folds))
	for k := range models {
		if models[k], err = f.Model.Open(f.Design, f.Config, solutions[k]); err != nil {
			return nil, err
		}
	}
	return models, nil
}
