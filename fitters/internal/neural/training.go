// Package neural holds the neural networks. They share one training loop, and the layers of package network.
package neural

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// This file is the training loop of every network. It descends on all the data at once,
// so there are no mini-batches and no learning rate.

// networkTolerances returns the gains, per transaction, below which a network's fit ends: on a fold, and in the end.
// They are coarser than other models', as a network always has another nearly flat valley to creep along. Features give
// it many more, and make each step dearer.
func networkTolerances(l *estimate.Layout) (rough, final float64) {
	if l.Design.HasFeatures() {
		return 3e-4 * l.Transactions, 1e-4 * l.Transactions
	}
	return 1e-4 * l.Transactions, 1e-5 * l.Transactions
}

// A networkLoss is a network's penalised loss on one task.
type networkLoss interface {
	objective(x, grad []float64) float64
	curvature(x []float64) (solve func(v []float64))
	// fresh returns random parameters that predict about as the MNL does, given its α and β.
	fresh(mnl []float64, random *rand.Rand) []float64
	// revive copies from fresh to x the units that a penalty has shrunk away, which no gradient would bring back.
	revive(x, fresh []float64)
}

// trainNetwork returns the prepare of a network. A fit continues from a neighbour of the same shape,
// and else starts near the MNL. A final fit also tries that many fresh starts, and finishes the best,
// but not with features, where each would cost as much as all the tuning.
func trainNetwork(newLoss func(*estimate.Task, estimate.Config) networkLoss,
	restarts int) func(*estimate.Task) estimate.Estimator {
	return logit.WithFeatureNotes(func(t *estimate.Task) estimate.Estimator {
		random := t.Random()
		return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
			l := t.Layout()
			mnl, err := logit.Start(ctx, l, min(a.Penalty(), estimate.WeakRidge))
			if err != nil {
				return estimate.Solution{}, err
			}
			f := newLoss(t, a.Config)
			problem := descent.Problem{Objective: f.objective, Curvature: f.curvature}
			x := f.fresh(mnl, random)
			if a.Start != nil && len(a.Start.X) == len(x) {
				fresh := x
				x = slices.Clone(a.Start.X)
				f.revive(x, fresh)
			}
			rough, final := networkTolerances(l)
			if !a.Final {
				return estimate.Minimize(ctx, problem, x, rough)
			}
			starts := [][]float64{x}
			for range restarts * estimate.Bit(!t.Design.HasFeatures()) {
				starts = append(starts, f.fresh(mnl, random))
			}
			if x, err = estimate.Scout(ctx, problem, starts, rough); err != nil {
				return estimate.Solution{}, err
			}
			return estimate.Minimize(ctx, problem, x, final)
		}
	})
}

func networkPenalty() estimate.Setting {
	return estimate.PenaltySetting("ridge on the weights",
		3, 3000, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03).FollowingCounts()
}

// utilityRidge returns the weak ridge on a network's plain utilities less their mean, and adds its
// gradient to grad. A large penalty so leaves the MNL, rather than equal shares.
func utilityRidge(penalty float64, alpha, grad []float64) (total float64) {
	penalty = min(penalty, estimate.WeakRidge)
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
func networkShifts(l *estimate.Layout, penalty float64) (weight, utility float64) {
	return 2*penalty + 1e-2*l.Transactions, 2*min(penalty, estimate.WeakRidge) + 1e-4*l.Transactions
}

func fillNormal(x []float64, spread float64, random *rand.Rand) {
	for i := range x {
		x[i] = spread * random.NormFloat64()
	}
}

// meanAssortment returns the share of transactions that were offered each product.
func meanAssortment(l *estimate.Layout) []float64 {
	return floats.ScaleTo(make([]float64, l.Products), 1/l.Transactions, l.Exposed)
}

// renew replaces weights that have been shrunk to next to nothing by fresh ones, and reports whether it did.
func renew(weights, fresh []float64) bool {
	if kernels.Dot(weights, weights) > 1e-3 {
		return false
	}
	copy(weights, fresh)
	return true
}
