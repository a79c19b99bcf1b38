package fitters

import (
	"context"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/choice"
)

// A candidate is one choice of settings, fitted on every fold.
type candidate struct {
	config    config
	solutions []solution
	loss      float64 // per validation transaction, over all folds
}

// A tuner picks settings by validation loss.
type tuner struct {
	model      model
	folds      []choice.Split
	estimators []estimator
	tried      map[string]*candidate
}

func newTuner(m model, folds []choice.Split, opts Options) *tuner {
	t := &tuner{model: m, folds: folds, tried: map[string]*candidate{}}
	for _, fold := range folds {
		t.estimators = append(t.estimators, m.prepare(&task{table: fold.Train, held: fold.Test, opts: opts}))
	}
	return t
}

// search is a coordinate descent on the grid. From the initial settings it walks along each free
// setting in turn for as long as the loss falls, until none of them moves.
func (t *tuner) search(ctx context.Context, initial config, free []setting) (*candidate, error) {
	best, err := t.try(ctx, initial, nil)
	if err != nil {
		return nil, err
	}
	for before := (*candidate)(nil); best != before; {
		before = best
		for _, s := range free {
			if best, err = t.walk(ctx, best, s); err != nil {
				return nil, err
			}
		}
	}
	return best, nil
}

// walk moves one setting toward more flexible models or, if the first such step loses, toward simpler ones.
//
// A more flexible model must win by a margin, or it would win on the extra descent alone. A simpler
// one need not: a penalty that is far too weak gains little from its first steps, and much from later ones.
func (t *tuner) walk(ctx context.Context, from *candidate, s setting) (*candidate, error) {
	const margin = 1e-5
	best := from
	for _, step := range []int{+1, -1} {
		for at := slices.Index(s.grid, from.config[s.name]) + step; at >= 0 && at < len(s.grid); at += step {
			next, err := t.try(ctx, best.config.with(s.name, s.grid[at]), best)
			if err != nil {
				return nil, err
			}
			if gain := best.loss - next.loss; !(gain > 0) || step > 0 && gain < margin {
				break
			}
			best = next
		}
		if best != from {
			break
		}
	}
	return best, nil
}

// try fits c on every fold, each continuing from the neighbour's fit on that same fold,
// so that no fit has seen the transactions that score it.
func (t *tuner) try(ctx context.Context, c config, neighbour *candidate) (*candidate, error) {
	key := fmt.Sprint(c)
	if known, tried := t.tried[key]; tried {
		return known, nil
	}
	result := &candidate{config: c}
	transactions := 0.0
	for k, fold := range t.folds {
		a := attempt{config: c}
		if neighbour != nil {
			a.start = &neighbour.solutions[k]
		}
		s, err := t.estimators[k](ctx, a)
		if err != nil {
			return nil, err
		}
		fitted, err := t.model.open(fold.Test.Products(), c, s)
		if err != nil {
			return nil, err
		}
		n := fold.Test.Transactions()
		result.solutions = append(result.solutions, s)
		result.loss += n * choice.Loss(fitted, fold.Test)
		transactions += n
	}
	result.loss /= transactions
	t.tried[key] = result
	return result, nil
}
