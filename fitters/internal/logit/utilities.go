package logit

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A utilityLoss is the convex loss of a model with one utility per product, of which only
// differences matter: mnl and exponomial.
type utilityLoss interface {
	// loss returns the summed loss and writes its gradient.
	loss(u, grad []float64) float64
	// information returns the loss's Hessian, in storage that the next call reuses.
	information(u []float64) kernels.Matrix
}

// Above this many products a Hessian costs more than the steps that it saves.
const maxNewtonProducts = 64

// utilityPenalty has a grid that reaches high, since exponomial utilities shrink as assortments grow.
func utilityPenalty() estimate.Setting {
	return estimate.PenaltySetting("ridge on the utilities", estimate.WeakRidge, 1e5, 1e4,
		1000, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.001)
}

// fitUtilities minimises the loss plus penalty·‖u‖², starting from u, which it takes over.
func fitUtilities(ctx context.Context, l *estimate.Layout, f utilityLoss,
	u []float64, penalty, tolerance float64) (estimate.Solution, error) {
	estimate.Centre(u) // the loss is the same, and the penalty least
	problem := descent.Problem{
		Objective: func(u, grad []float64) float64 { return f.loss(u, grad) + estimate.Ridge(penalty, u, grad) },
		Newton:    l.Products <= maxNewtonProducts,
	}
	problem.Curvature = func(u []float64) func([]float64) {
		if !problem.Newton {
			return estimate.DiagonalCurvature(l.Chosen, 2*penalty+1)
		}
		hessian := f.information(u)
		estimate.AddDiagonal(hessian, 2*penalty+1e-11*l.Transactions) // a shift of all utilities is flat
		kernels.Cholesky(hessian)
		return func(v []float64) {
			kernels.CholeskySolve(hessian, v)
			estimate.Centre(v)
		}
	}
	return estimate.Minimize(ctx, problem, u, tolerance)
}

// utilityEstimator fits utilities without features from the given cold start. A final fit reports them as
// differences from a reference product, with standard errors.
func utilityEstimator(t *estimate.Task, f utilityLoss,
	newScorer func(u []float64) utilityScorer, cold []float64) estimate.Estimator {
	return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
		u := cold
		if a.Start != nil {
			u = a.Start.X
		}
		l := t.Layout()
		s, err := fitUtilities(ctx, l, f, slices.Clone(u), a.Penalty(), l.Tolerance(a, estimate.ConvexTolerance))
		if err != nil || !a.Final {
			return s, err
		}
		reference, identified := identifiedUtilities(t)
		floats.AddConst(-s.X[reference], s.X)
		if err := ctx.Err(); err != nil {
			return estimate.Solution{}, err
		}
		identified[reference] = false
		s.Errors = estimate.NewCovariance(f.information(s.X), utilityScores(t, newScorer(s.X)), identified).OfParameters()
		s.Note = unidentifiedNote(t.Design.Products, s.StdErr, t.Design.Products[reference])
		return s, nil
	}
}
