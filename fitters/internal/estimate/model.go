// Package estimate is what every family of models shares. It says what a [Model] must provide, and does the rest:
// [Run] tunes a model's settings on validation folds and makes the final [Fit].
//
// A model is fitted to a [Layout], which is the data cut into blocks for the vector kernels. Its [Design] scales
// the features and gives their linear term, βᵀx, so a model that reads features adds only what is its own.
package estimate

import (
	"context"
	"fmt"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/descent"
)

// ManyProducts is the limit of the models that scale: the top 1,024, and no-purchase.
const ManyProducts = 1024 + 1

// A Model is a family of choice probabilities and the way to fit it.
type Model struct {
	Name, Summary string
	Paper         bool // one of the seven that Ko & Li compare
	Features      bool // it reads features; any other model gets a Design without them
	Foreign       bool // a program registered it, so it may read anything of an occasion, and is never tuned on a sample
	MaxProducts   int
	MaxPairs      int       // with features: of occasions × products², for a model that works on every pair; zero if it does not
	Cost          float64   // rough time of a tuned fit, relative to mnl's
	Complexity    int       // a rank, the simplest first
	Settings      []Setting // tuned in this order

	// Prepare does the work that all fits to one task share, and returns what makes them.
	Prepare func(t *Task) Estimator

	// Restore builds the predictor of a solution. The solution may come from a saved fit, so Restore
	// checks its shape, and a model's layout of it never changes.
	Restore func(d *Design, c Config, s Solution) (Predictor, error)
}

// An Estimator fits a model to its task's data at one choice of settings.
// It returns a *SkipError if the model cannot apply.
type Estimator func(ctx context.Context, a Attempt) (Solution, error)

// An Attempt asks for one fit.
type Attempt struct {
	Config
	Start *Solution // a fit at neighbouring settings or on a fold, to continue from; may be nil
	Final bool      // the fit that users get, rather than one that only ranks settings
}

// NeedsMNLStart says whether a model that contains the MNL should descend from it: when there is no
// other start, and for a final fit with next to no penalty. That must train no worse than the MNL,
// and its fit to a fold may be wild on the rest of the data.
func (a Attempt) NeedsMNLStart() bool { return a.Start == nil || a.Final && a.Penalty() < 1e-3 }

// A Solution is all that a fit found, and all that is saved of it. It is never changed once returned.
type Solution struct {
	X []float64 // laid out by the model; small whole numbers take little room when saved
	Errors
	Members []*Fit // the fits that it mixes
	Status  descent.Status
	Note    string
	// HistoryLoss is the negative log-likelihood per choice of a fit to shoppers' whole histories, and else zero.
	HistoryLoss float64
}

// Converged reports whether the model's stopping rule was met.
func (s Solution) Converged() bool { return s.Status == descent.Converged }

// CheckSize is the check of Restore for a model with a fixed number of parameters.
func (s Solution) CheckSize(want int) error {
	if len(s.X) != want {
		return fmt.Errorf("the fit has %d parameters, want %d", len(s.X), want)
	}
	return nil
}

// A Predictor is a fitted model. It is never changed once built.
type Predictor interface {
	// Predict is choice.FeatureModel's PredictWith, given ScratchSize numbers to work in, which hold anything.
	Predict(offered []bool, values, p, scratch []float64)
	ScratchSize() int
	// Parameters returns the rows to log. Their standard errors are filled from the solution.
	Parameters(products []string) []Parameter
}

// WithScratch returns a predictor as a model for one goroutine. Its plain Predict takes the mean features.
func WithScratch(d *Design, p Predictor) choice.FeatureModel {
	return withScratch{p, d.Means, make([]float64, p.ScratchSize())}
}

type withScratch struct {
	predictor      Predictor
	means, scratch []float64
}

func (w withScratch) Predict(offered []bool, p []float64) { w.PredictWith(offered, w.means, p) }

func (w withScratch) PredictWith(offered []bool, values, p []float64) {
	w.predictor.Predict(offered, values, p, w.scratch)
}

// Open returns a solution as a model for one goroutine.
func (m Model) Open(d *Design, c Config, s Solution) (choice.FeatureModel, error) {
	p, err := m.Restore(d, c, s)
	if err != nil {
		return nil, err
	}
	return WithScratch(d, p), nil
}

// SkipError says why a model cannot apply to the data.
type SkipError struct{ Reason string }

func (e *SkipError) Error() string { return e.Reason }

// Skip returns a *SkipError.
func Skip(format string, args ...any) error { return &SkipError{fmt.Sprintf(format, args...)} }
