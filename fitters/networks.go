package fitters

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
	"github.com/choicelab/choicelab/internal/network"
)

// This file is the training loop of every network. It descends on the whole table, which is small,
// so there are no mini-batches and no learning rate.

// A network's fit ends when its objective, per transaction, stops falling by more than one of these.
// They are coarser than other models', as a network always has another nearly flat valley to creep along.
const (
	networkTolerance       = 1e-5
	networkTuningTolerance = 1e-4
)

// A networkLoss is a network's penalised loss on one table.
type networkLoss interface {
	objective(x, grad []float64) float64
	curvature(x []float64) (solve func(v []float64))
	// fresh returns random parameters that predict about as the MNL with utilities alpha does.
	fresh(alpha []float64, random *rand.Rand) []float64
	// revive copies from fresh to x the units that a penalty has shrunk away, which no gradient would bring back.
	revive(x, fresh []float64)
}

// trainNetwork returns the prepare of a network. A fit continues from a neighbour of the same shape,
// and else starts near the MNL. A final fit also tries that many fresh starts, and finishes the best.
func trainNetwork(newLoss func(l *layout, c config) networkLoss, restarts int) func(*task) estimator {
	return func(t *task) estimator {
		random := t.random()
		return func(ctx context.Context, a attempt) (solution, error) {
			l := t.layout()
			alpha, err := mnlStart(ctx, l, min(a.penalty(), weakRidge))
			if err != nil {
				return solution{}, err
			}
			f := newLoss(l, a.config)
			problem := descent.Problem{Objective: f.objective, Curvature: f.curvature}
			x := f.fresh(alpha, random)
			if a.start != nil && len(a.start.x) == len(x) {
				fresh := x
				x = slices.Clone(a.start.x)
				f.revive(x, fresh)
			}
			if !a.final {
				return minimize(ctx, problem, x, networkTuningTolerance*l.transactions)
			}
			starts := [][]float64{x}
			for range restarts {
				starts = append(starts, f.fresh(alpha, random))
			}
			if x, err = scout(ctx, problem, starts, networkTuningTolerance*l.transactions); err != nil {
				return solution{}, err
			}
			return minimize(ctx, problem, x, networkTolerance*l.transactions)
		}
	}
}

func networkPenalty() setting {
	return penaltySetting("ridge on the weights", 3, 3000, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03)
}

// utilityRidge returns the weak ridge on a network's plain utilities less their mean, and adds its
// gradient to grad. A large penalty so leaves the MNL, rather than equal shares.
func utilityRidge(penalty float64, alpha, grad []float64) (total float64) {
	penalty = min(penalty, weakRidge)
	mean := floats.Sum(alpha) / float64(len(alpha))
	for j, v := range alpha {
		total += penalty * (v - mean) * (v - mean)
		grad[j] += 2 * penalty * (v - mean)
	}
	return total
}

// randomizeLayers draws weights that give each unit about the variance of its inputs.
func randomizeLayers(net *network.Net, x []float64, random *rand.Rand) {
	for k := range net.Depth() {
		w, _ := net.Weights(x, k)
		fillNormal(w.Data, 1/math.Sqrt(float64(w.Cols)), random)
	}
}

// networkShifts returns what to add to the curvature of a weight and of a plain utility: that of its ridge, and
// more to temper steps along directions that look flat. Bold early steps saturate units, and end in worse optima.
func networkShifts(l *layout, penalty float64) (weight, utility float64) {
	return 2*penalty + 1e-2*l.transactions, 2*min(penalty, weakRidge) + 1e-4*l.transactions
}

func fillNormal(x []float64, spread float64, random *rand.Rand) {
	for i := range x {
		x[i] = spread * random.NormFloat64()
	}
}

// meanAssortment returns the share of transactions that were offered each product.
func meanAssortment(l *layout) []float64 {
	return floats.ScaleTo(make([]float64, l.products), 1/l.transactions, l.exposed)
}

// renew replaces weights that have been shrunk to next to nothing by fresh ones, and reports whether it did.
func renew(weights, fresh []float64) bool {
	if kernels.Dot(weights, weights) > 1e-3 {
		return false
	}
	copy(weights, fresh)
	return true
}
