package fitters

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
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

// weakRidge keeps the utility of a product that was never chosen finite, and barely moves the others.
// A model whose penalty is on something else puts this much, or its penalty if less, on its utilities.
const weakRidge = 0.1

// utilityPenalty has a grid that reaches high, since exponomial utilities shrink as assortments grow.
func utilityPenalty() setting {
	return penaltySetting("ridge on the utilities", weakRidge, 1e5, 1e4, 1000, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.001)
}

// fitUtilities minimises the loss plus penalty·‖u‖², starting from u, which it takes over.
func fitUtilities(ctx context.Context, l *layout, f utilityLoss, u []float64, penalty, tolerance float64) (solution, error) {
	centre(u) // the loss is the same, and the penalty least
	problem := descent.Problem{
		Objective: func(u, grad []float64) float64 { return f.loss(u, grad) + ridge(penalty, u, grad) },
		Newton:    l.products <= maxNewtonProducts,
	}
	problem.Curvature = func(u []float64) func([]float64) {
		if !problem.Newton {
			return diagonalCurvature(l.chosen, 2*penalty+1)
		}
		hessian := f.information(u)
		addDiagonal(hessian, 2*penalty+1e-11*l.transactions) // a shift of all utilities is flat
		kernels.Cholesky(hessian)
		return func(v []float64) {
			kernels.CholeskySolve(hessian, v)
			centre(v)
		}
	}
	return minimize(ctx, problem, u, tolerance)
}

// utilityEstimator fits utilities from the given cold start. A final fit reports them as
// differences from a reference product, with standard errors.
func utilityEstimator(t *task, f utilityLoss, cold []float64) estimator {
	return func(ctx context.Context, a attempt) (solution, error) {
		u := cold
		if a.start != nil {
			u = a.start.x
		}
		s, err := fitUtilities(ctx, t.layout(), f, slices.Clone(u), a.penalty(), t.tolerance(a, convexTolerance))
		if err != nil || !a.final {
			return s, err
		}
		reference, identified := identifiedUtilities(t)
		floats.AddConst(-s.x[reference], s.x)
		if err := ctx.Err(); err != nil {
			return solution{}, err
		}
		identified[reference] = false
		s.stdErr = standardErrors(f.information(s.x), identified)
		s.stdErr[reference] = 0
		s.note = unidentifiedNote(t.table.Products(), s.stdErr)
		s.stdErr[reference] = math.NaN()
		return s, nil
	}
}

// ridge returns penalty·‖x‖² and adds its gradient to grad.
func ridge(penalty float64, x, grad []float64) float64 {
	kernels.AddScaled(grad, 2*penalty, x)
	return penalty * kernels.Dot(x, x)
}

func centre(v []float64) { floats.AddConst(-floats.Sum(v)/float64(len(v)), v) }

func centreRows(a kernels.Matrix) {
	for i := range a.Rows {
		centre(a.Row(i))
	}
}
