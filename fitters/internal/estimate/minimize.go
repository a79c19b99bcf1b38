package estimate

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/fitters/internal/descent"
)

// A fit ends when its objective, per transaction, stops falling by more than one of these.
const (
	ConvexTolerance   = 1e-9
	LocalTolerance    = 1e-7 // a finer one would be lost among the differences between local optima
	tuningTolerance   = 1e-6 // validation cannot tell settings apart more finely
	scoutingTolerance = 3e-5 // enough to tell a good start from a bad one
)

// Tolerance returns the gain in summed loss that no longer counts, given the final fit's per transaction.
func (l *Layout) Tolerance(a Attempt, final float64) float64 {
	if a.Final {
		return final * l.Transactions
	}
	return max(final, tuningTolerance) * l.Transactions
}

// Minimize descends from x, which it takes over.
func Minimize(ctx context.Context, p descent.Problem, x []float64, tolerance float64) (Solution, error) {
	result, err := descent.Minimize(ctx, p, x, tolerance)
	return Solution{X: x, Status: result.Status}, err
}

// MinimizeBest is Minimize for an objective with many local optima. It descends roughly from each
// start, and finishes the descent that got lowest.
func MinimizeBest(ctx context.Context, l *Layout, a Attempt, p descent.Problem, starts [][]float64) (Solution, error) {
	best, err := Scout(ctx, p, starts, scoutingTolerance*l.Transactions)
	if err != nil {
		return Solution{}, err
	}
	return Minimize(ctx, p, best, l.Tolerance(a, LocalTolerance))
}

// Scout descends from each of several starts, and returns the one that got lowest.
func Scout(ctx context.Context, p descent.Problem, starts [][]float64, tolerance float64) ([]float64, error) {
	best, least := starts[0], math.Inf(1)
	if len(starts) > 1 {
		for _, x := range starts {
			result, err := descent.Minimize(ctx, p, x, tolerance)
			if err != nil {
				return nil, err
			}
			if result.Value < least {
				best, least = x, result.Value
			}
		}
	}
	return best, nil
}
