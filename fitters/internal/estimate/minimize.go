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
// A final fit that has one optimum, or coefficients to report, always goes all the way.
func (l *Layout) Tolerance(a Attempt, final float64) float64 {
	haste := l.haste(a)
	switch {
	case !a.Final:
		return max(final, tuningTolerance*haste) * l.Transactions
	case final < LocalTolerance || l.Design.HasFeatures():
		return final * l.Transactions
	}
	return final * haste * l.Transactions
}

// Haste is how many times more a step must gain to be worth its time, on a table of so many assortments or occasions.
// A large table's steps are dear, and the last hundreds of them together gain less than the 0.01% of the loss that a
// win needs. The final fit is hurried less, and not at all if every setting was fixed.
func (a Attempt) Haste(columns int) float64 { return a.hasteUpTo(40, columns) }

// InHaste reports whether an attempt is so hurried that it is worth a bolder descent.
func (l *Layout) InHaste(a Attempt) bool { return l.haste(a) > 4 }

// haste is the attempt's on this data. It goes higher without features, where each column may hold many occasions.
func (l *Layout) haste(a Attempt) float64 {
	if l.Design.HasFeatures() {
		return a.Haste(l.columns())
	}
	return a.hasteUpTo(100, l.columns())
}

func (a Attempt) hasteUpTo(most float64, columns int) float64 {
	const small = 300
	haste := min(math.Pow(float64(columns)/small, 2), most)
	switch {
	case a.Final && a.Start == nil:
		return 1
	case a.Final:
		haste /= 3
	}
	return max(1, haste)
}

// Minimize descends from x, which it takes over.
func Minimize(ctx context.Context, p descent.Problem, x []float64, tolerance float64) (Solution, error) {
	result, err := descent.Minimize(ctx, p, x, tolerance)
	return Solution{X: x, Status: result.Status}, err
}

// MinimizeBest is Minimize for an objective with many local optima. It descends roughly from each
// start, and finishes the descent that got lowest.
func MinimizeBest(ctx context.Context, l *Layout, a Attempt, p descent.Problem, starts [][]float64) (Solution, error) {
	best, err := Scout(ctx, p, starts, scoutingTolerance*math.Sqrt(l.haste(a))*l.Transactions)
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
