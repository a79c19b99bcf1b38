package fitters

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"sync"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// A Method is a model of your own. Once it is given to [Register], it is tuned, saved, reloaded and compared like
// any other. Its functions are called from many goroutines at once.
type Method interface {
	// Fit fits the model at the spec's settings. It is called for each fold and each candidate during tuning, and
	// then for all the training data. The same arguments must give the same result, or runs are not reproducible.
	// It returns a [*SkipError] if the model cannot apply. train.Collapse gives the count table.
	Fit(ctx context.Context, spec Spec, train *choice.Observations, seed uint64) (Estimate, error)

	// Restore turns the numbers of an Estimate into predictions, which must be safe for concurrent use. The numbers
	// may come from a saved fit, so it should check how many there are.
	//
	// If the spec has features, the result must be a [choice.FeatureModel]. If it has a method
	// Parameters() []Parameter, those rows are logged, with those of their standard errors that are above zero.
	Restore(spec Spec, numbers []float64) (choice.Model, error)
}

// Spec says what a [Method] is fitted to. The method must not change it.
type Spec struct {
	Products []string
	Features []choice.Feature  // in the user's units; none unless [Definition.Features] is set
	Settings map[string]string // a value for each of [Definition.Settings]
}

// Estimate is what a [Method] found.
type Estimate struct {
	Numbers     []float64 // all that is saved of the fit; each must be finite
	Unconverged bool      // it stopped at a limit on its steps
	Note        string    // what a reader of the fit should know
}

// Definition describes a [Method].
type Definition struct {
	Name, Summary string // the name is lower-case letters, digits and hyphens
	Features      bool   // it reads features
	MaxProducts   int    // zero for as many as a run can keep
	Complexity    int    // as in [Info]; zero ranks it after every built-in model but the ensemble
	Settings      []SettingDefinition
}

// SettingDefinition describes a setting of a [Method].
type SettingDefinition struct {
	Name, Summary string
	// Default is where tuning starts. It is also the value of a fit that was saved before the setting existed.
	Default string
	// Grid holds the values to tune over, Default among them, from the simplest model to the most flexible.
	// A setting without one is not tuned.
	Grid []string
	// Check, if not nil, refuses a value that a user fixes. Its error says what is wanted, such as "a number".
	Check func(value string) error
}

// Register adds a model to those that [Models] lists. Call it before a run starts, and in any program that opens the
// model's saved fits.
func Register(d Definition, method Method) error {
	m, err := d.model(method)
	if err != nil {
		return fmt.Errorf("cannot register the model %q: %w", d.Name, err)
	}
	registry.Lock()
	defer registry.Unlock()
	if slices.Contains([]string{"all", "paper", "none"}, d.Name) ||
		slices.ContainsFunc(registry.models, func(other estimate.Model) bool { return other.Name == d.Name }) {
		return fmt.Errorf("cannot register the model %q: the name is taken", d.Name)
	}
	registry.models = append(registry.models, m)
	return nil
}

var plainName = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

func (d Definition) model(method Method) (estimate.Model, error) {
	const cost, complexity = 20, 50 // nothing is known of either
	if !plainName.MatchString(d.Name) {
		return estimate.Model{}, errors.New("a name is a lower-case letter, and then such letters, digits and hyphens")
	}
	if method == nil {
		return estimate.Model{}, errors.New("its method is nil")
	}
	m := estimate.Model{
		Name: d.Name, Summary: d.Summary, Features: d.Features, MaxProducts: cmp.Or(d.MaxProducts, estimate.ManyProducts),
		Foreign: true, Cost: cost, Complexity: cmp.Or(d.Complexity, complexity),
		Prepare: registered{method}.prepare, Restore: registered{method}.restore,
	}
	for k, s := range d.Settings {
		switch {
		case !plainName.MatchString(s.Name):
			return m, fmt.Errorf("the name of the setting %q is not lower-case letters, digits and hyphens", s.Name)
		case slices.ContainsFunc(d.Settings[:k], func(other SettingDefinition) bool { return other.Name == s.Name }):
			return m, fmt.Errorf("the setting %s is listed twice", s.Name)
		case s.Default == "" || len(s.Grid) > 0 && !slices.Contains(s.Grid, s.Default):
			return m, fmt.Errorf("the setting %s needs a default, which is on its grid if it has one", s.Name)
		}
		m.Settings = append(m.Settings, estimate.Setting{
			Name: s.Name, Summary: s.Summary, Parse: s.parse, Initial: s.Default, Unlisted: s.Default, Grid: slices.Clone(s.Grid),
		})
		for _, value := range append([]string{s.Default}, s.Grid...) {
			if _, err := m.ParseSetting(s.Name, value); err != nil {
				return m, err
			}
		}
	}
	return m, nil
}

func (s SettingDefinition) parse(value string) (string, error) {
	if s.Check == nil {
		return value, nil
	}
	return value, s.Check(value)
}

// registered makes a Method look like a built-in model.
type registered struct{ Method }

func specOf(d *estimate.Design, c estimate.Config) Spec { return Spec{d.Products, d.Features, c} }

func (r registered) prepare(t *estimate.Task) estimate.Estimator {
	observations := sync.OnceValues(func() (*choice.Observations, error) { return observationsOf(t.Data) })
	return func(ctx context.Context, a estimate.Attempt) (s estimate.Solution, err error) {
		train, err := observations()
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return s, err
		}
		found, err := r.Fit(ctx, specOf(t.Design, a.Config), train, t.Options.Seed)
		if skip, is := errors.AsType[*SkipError](err); is {
			return s, &estimate.SkipError{Reason: skip.Reason}
		} else if err != nil {
			return s, err
		}
		s = estimate.Solution{X: slices.Clone(found.Numbers), Status: descent.Converged, Note: found.Note}
		if found.Unconverged {
			s.Status = descent.OutOfSteps
		}
		if !a.Final {
			return s, nil
		}
		p, err := r.restore(t.Design, a.Config, s)
		if err != nil {
			return s, err
		}
		for _, row := range p.Parameters(nil) {
			s.StdErr = append(s.StdErr, nanUnlessPositive(row.StdErr))
			s.ClusteredSE = append(s.ClusteredSE, nanUnlessPositive(row.ClusteredSE))
		}
		return s, nil
	}
}

func nanUnlessPositive(v float64) float64 {
	if v > 0 {
		return v
	}
	return math.NaN()
}

// observationsOf makes an occasion of each row of a table that came without its own.
func observationsOf(data estimate.Data) (*choice.Observations, error) {
	if data.Observations != nil {
		return data.Observations, nil
	}
	o, err := choice.NewObservations(data.Table.Products(), nil)
	for i := 0; i < data.Table.Len() && err == nil; i++ {
		offered, counts := data.Table.Row(i)
		c := choice.Occasion{ID: i + 1, Offered: offered}
		for j, count := range counts {
			c.Chosen = append(c.Chosen, choice.Count{Product: j, Transactions: count})
		}
		err = o.Add(c)
	}
	return o, err
}

func (r registered) restore(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
	model, err := r.Restore(specOf(d, c), slices.Clone(s.X))
	if err != nil {
		return nil, err
	}
	p := registeredPredictor{model: model}
	if d.HasFeatures() {
		p.withFeatures, _ = model.(choice.FeatureModel)
	}
	if model == nil || d.HasFeatures() && p.withFeatures == nil {
		return nil, errors.New("the method's Restore must return a choice.Model, and a choice.FeatureModel where there are features")
	}
	return p, nil
}

type registeredPredictor struct {
	model        choice.Model
	withFeatures choice.FeatureModel // nil without features
}

func (r registeredPredictor) Predict(offered []bool, values, p, _ []float64) {
	if r.withFeatures != nil {
		r.withFeatures.PredictWith(offered, values, p)
	} else {
		r.model.Predict(offered, p)
	}
}

func (registeredPredictor) ScratchSize() int { return 0 }

func (r registeredPredictor) Parameters([]string) (rows []estimate.Parameter) {
	if logs, is := r.model.(interface{ Parameters() []Parameter }); is {
		for _, row := range logs.Parameters() {
			rows = append(rows, estimate.Parameter(row))
		}
	}
	return rows
}
