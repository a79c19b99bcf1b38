package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A candidate is one choice of settings, fitted on every fold.
type candidate struct {
	config    Config
	solutions []Solution
	loss      float64 // per validation transaction, over all folds
}

// A tuner picks settings by validation loss: it fits a candidate to the training part of each fold, and scores it on
// the part held out. Grids have too many corners to try them all, so it walks downhill from the defaults.
type tuner struct {
	model      Model
	design     *Design
	folds      []Fold
	estimators []Estimator
	heldOrders [][]int // of each fold's held assortments: like ones in a row are quicker to predict
	tried      map[string]*candidate
}

func newTuner(ctx context.Context, m Model, d *Design, folds []Fold, opts Options) *tuner {
	t := &tuner{model: m, design: d, folds: folds, tried: map[string]*candidate{}}
	for _, fold := range folds {
		if !d.HasFeatures() { // with features, the loss goes by occasion
			t.heldOrders = append(t.heldOrders, similarOrder(fold.Held.Table))
		}
		if !m.Foreign {
			fold.Train = fold.Train.forTuning(d)
		}
		task := &Task{Data: fold.Train, Design: d, Options: opts, OnFold: true, cores: coresOf(ctx)}
		t.estimators = append(t.estimators, m.Prepare(task))
	}
	return t
}

// margin is by how much a more flexible model must win. It grows as the fits get rougher. Folds are of about one size.
func (t *tuner) margin() float64 {
	train := t.folds[len(t.folds)-1].Train
	columns := train.Table.Len()
	if t.design.HasFeatures() {
		columns = train.Observations.Len()
	}
	return 1e-5 * math.Sqrt(Attempt{}.Haste(columns))
}

// search is a coordinate descent on the grid. From the initial settings it walks along each free
// setting in turn for as long as the loss falls, until none of them moves.
func (t *tuner) search(ctx context.Context, initial Config, free []Setting) (*candidate, error) {
	best, err := t.try(ctx, initial, nil)
	if err != nil {
		return nil, err
	}
	for _, s := range free {
		if s.secondStart == "" {
			continue
		}
		second, err := t.try(ctx, best.config.With(s.Name, s.secondStart), best)
		if err != nil {
			return nil, err
		}
		if second.loss < best.loss {
			best = second
		}
	}
	left := map[string]*candidate{} // where each setting's last walk ended
	for before := (*candidate)(nil); best != before; {
		before = best
		for _, s := range free {
			if t.settled(best, s, left[s.Name]) {
				continue
			}
			if best, err = t.walk(ctx, best, s); err != nil {
				return nil, err
			}
			left[s.Name] = best
		}
	}
	return best, nil
}

// settled reports whether a setting needs no other walk, since the others have gained next to nothing
// since its last one: less than a tenth of what its neighbours then lost by.
func (t *tuner) settled(now *candidate, s Setting, then *candidate) bool {
	if then == nil {
		return false
	}
	at := slices.Index(s.Grid, then.config[s.Name])
	for _, value := range s.Grid[max(0, at-1):min(at+2, len(s.Grid))] {
		neighbour, tried := t.tried[fmt.Sprint(then.config.With(s.Name, value))]
		if tried && neighbour != then && neighbour.loss-then.loss < 10*(then.loss-now.loss) {
			return false
		}
	}
	return true
}

// walk moves one setting toward more flexible models or, if the first such step loses, toward simpler ones.
//
// A more flexible model must win by a margin, or it would win on the extra descent alone. A simpler
// one need not: a penalty that is far too weak gains little from its first steps, and much from later ones.
func (t *tuner) walk(ctx context.Context, from *candidate, s Setting) (*candidate, error) {
	best := from
	for _, step := range []int{+1, -1} {
		for at := slices.Index(s.Grid, from.config[s.Name]) + step; at >= 0 && at < len(s.Grid); at += step {
			next, err := t.try(ctx, best.config.With(s.Name, s.Grid[at]), best)
			if err != nil {
				return nil, err
			}
			if gain := best.loss - next.loss; !(gain > 0) || step > 0 && gain < t.margin() {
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
func (t *tuner) try(ctx context.Context, c Config, neighbour *candidate) (*candidate, error) {
	key := fmt.Sprint(c)
	if known, tried := t.tried[key]; tried {
		return known, nil
	}
	result := &candidate{config: c}
	transactions := 0.0
	for k, fold := range t.folds {
		a := Attempt{Config: c}
		if neighbour != nil {
			a.Start = &neighbour.solutions[k]
		}
		s, err := t.estimators[k](ctx, a)
		if err != nil {
			return nil, err
		}
		predictor, err := t.model.Restore(t.design, c, s)
		if err != nil {
			return nil, err
		}
		n := fold.Held.Table.Transactions()
		result.solutions = append(result.solutions, s)
		result.loss += n * t.loss(coresOf(ctx), predictor, k)
		transactions += n
	}
	result.loss /= transactions
	t.tried[key] = result
	return result, nil
}

// loss is per transaction.
func (t *tuner) loss(cores *semaphore.Weighted, predictor Predictor, fold int) float64 {
	held := t.folds[fold].Held
	const effort = 8 // of predicting occasions one at a time
	if !t.design.HasFeatures() {
		return tableLoss(WithScratch(t.design, predictor), held.Table, t.heldOrders[fold])
	}
	o := held.Observations
	return newSum(cores, o.Len(), effort*o.Len()*t.design.blockRows(), func() Summand[int] {
		model, p := WithScratch(t.design, predictor), make([]float64, len(t.design.Products))
		return func(i int, _, _ []float64) (loss float64) {
			c := o.Occasion(i)
			model.PredictWith(c.Offered, c.Values, p)
			for _, chosen := range c.Chosen {
				loss -= chosen.Transactions * math.Log(p[chosen.Product])
			}
			return loss
		}
	})(nil, nil) / o.Transactions()
}

// tableLoss is choice.Loss, with the logarithms taken by a vector kernel.
func tableLoss(model choice.Model, t *choice.Table, order []int) (total float64) {
	p := make([]float64, len(t.Products()))
	for _, i := range order {
		offered, counts := t.Row(i)
		model.Predict(offered, p)
		total += kernels.LogLoss(p, counts)
	}
	return total / t.Transactions()
}
