package fitters

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/descent"
)

// A task is one table to fit a model to: the whole training table, or the training part of a fold.
type task struct {
	table *choice.Table
	held  *choice.Table // the fold's validation part; nil for the whole table
	opts  Options

	laidOut *layout
}

// An attempt asks for one fit.
type attempt struct {
	config
	start *solution  // a fit at neighbouring settings or on a fold, to continue from; may be nil
	final bool       // the fit that users get, rather than one that only ranks settings
	folds []solution // of a final attempt that was tuned: each fold's fit at these settings
}

// needsMNLStart says whether a model that contains the MNL should descend from it: when there is no
// other start, and for a final fit with next to no penalty. That must train no worse than the MNL,
// and its fit to a fold may be wild on the rest of the table.
func (a attempt) needsMNLStart() bool { return a.start == nil || a.final && a.penalty() < 1e-3 }

// A fit ends when its objective, per transaction, stops falling by more than one of these.
const (
	convexTolerance   = 1e-9
	localTolerance    = 1e-7 // a finer one would be lost among the differences between local optima
	tuningTolerance   = 1e-6 // validation cannot tell settings apart more finely
	scoutingTolerance = 3e-5 // enough to tell a good start from a bad one
)

// tolerance returns the gain in summed loss that no longer counts, given the final fit's per transaction.
func (t *task) tolerance(a attempt, final float64) float64 {
	if a.final {
		return final * t.layout().transactions
	}
	return max(final, tuningTolerance) * t.layout().transactions
}

// minimize descends from x, which it takes over.
func minimize(ctx context.Context, p descent.Problem, x []float64, tolerance float64) (solution, error) {
	result, err := descent.Minimize(ctx, p, x, tolerance)
	return solution{x: x, status: result.Status}, err
}

// minimizeBest is minimize for an objective with many local optima. It descends roughly from each
// start, and finishes the descent that got lowest.
func minimizeBest(ctx context.Context, t *task, a attempt, p descent.Problem, starts [][]float64) (solution, error) {
	best, err := scout(ctx, p, starts, scoutingTolerance*t.layout().transactions)
	if err != nil {
		return solution{}, err
	}
	return minimize(ctx, p, best, t.tolerance(a, localTolerance))
}

// scout descends from each of several starts, and returns the one that got lowest.
func scout(ctx context.Context, p descent.Problem, starts [][]float64, tolerance float64) ([]float64, error) {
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

// layout returns the table as the kernels want it.
func (t *task) layout() *layout {
	if t.laidOut == nil {
		t.laidOut = newLayout(t.table)
	}
	return t.laidOut
}

// sortedLayout is layout with like assortments next to each other. It takes longer to make.
func (t *task) sortedLayout() *layout {
	t.laidOut = layOut(t.table, alikeTogether(t.table))
	return t.laidOut
}

// random returns the seed's stream of random starts, from its beginning.
func (t *task) random() *rand.Rand {
	const startStream = 0x5747 // apart from the streams of splits and folds
	return rand.New(rand.NewPCG(t.opts.Seed, startStream))
}

// folds returns the usable validation splits of the whole training table.
func (t *task) folds() ([]choice.Split, error) {
	if t.opts.Folds == nil {
		return t.table.RandomFolds(t.opts.Seed), nil
	}
	var usable []choice.Split
	for k, fold := range t.opts.Folds {
		if fold.Train == nil || fold.Test == nil || fold.Train.Len() == 0 || fold.Test.Len() == 0 {
			continue
		}
		if !slices.Equal(fold.Train.Products(), t.table.Products()) || !slices.Equal(fold.Test.Products(), t.table.Products()) {
			return nil, fmt.Errorf("fold %d does not have the products of the training table", k+1)
		}
		usable = append(usable, fold)
	}
	return usable, nil
}
