// Package halo holds the logits in which each offered product adds something to the utility of every other.
package halo

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// MNL is the Halo MNL (Maragheh, Chronopoulou & Davis, 2018). For the 0/1 vector a of an assortment S,
//
//	P(· | S) = softmax_S(H a),
//
// so H_ii is the utility of i and H_ij is what offering j adds to it. The fit minimises the summed
// loss plus penalty·Σ_{i≠j} H_ij² and the weak ridge on the diagonal, which is convex. A solution is Hᵀ.
func MNL() estimate.Model {
	return estimate.Model{
		Name:        "halo-mnl",
		Summary:     "Logit in which each offered product shifts the utility of every other",
		Paper:       true,
		MaxProducts: 256,
		Cost:        3,
		Complexity:  8,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the off-diagonal of H", 10, 1e5, 1e4, 3000, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				f := newHaloLoss(t.Layout(), a.Penalty())
				x, err := f.start(ctx, a.Start)
				if err != nil {
					return estimate.Solution{}, err
				}
				return estimate.Minimize(ctx, descent.Problem{Objective: f.objective, Curvature: f.curvature}, x, t.Layout().Tolerance(a, estimate.ConvexTolerance))
			}
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			m := len(d.Products)
			if err := s.CheckSize(m * m); err != nil {
				return nil, err
			}
			return fullHalo{kernels.View(s.X, m, m)}, nil
		},
	}
}

type fullHalo struct {
	effects kernels.Matrix // Hᵀ: row j is what offering j adds to each utility
}

func (h fullHalo) Predict(offered []bool, _, p, _ []float64) {
	clear(p)
	for j, on := range offered {
		if on {
			kernels.AddScaled(p, 1, h.effects.Row(j))
		}
	}
	estimate.Softmax(p, offered)
}

func (fullHalo) ScratchSize() int { return 0 }

func (h fullHalo) Parameters(products []string) []estimate.Parameter {
	alpha := make([]float64, len(products))
	for i := range alpha {
		alpha[i] = h.effects.Row(i)[i]
	}
	return append(estimate.PerProduct("alpha", products, alpha), estimate.PerPair("halo", products, func(i, j int) float64 { return h.effects.Row(j)[i] })...)
}

type haloLoss struct {
	*estimate.Layout
	ridges, pull     []float64 // each entry's penalty, and its product with the entry
	utility, weights []float64
}

func newHaloLoss(l *estimate.Layout, penalty float64) *haloLoss {
	m := l.Products
	f := &haloLoss{Layout: l, ridges: make([]float64, m*m), pull: make([]float64, m*m), utility: l.Scratch(m), weights: l.Scratch(m)}
	estimate.Fill(f.ridges, penalty)
	for i := range m {
		f.ridges[i*m+i] = min(penalty, estimate.WeakRidge)
	}
	return f
}

// objective has the gradient Σ a rᵀ in Hᵀ, with the residuals r = n P − counts.
func (f *haloLoss) objective(x, grad []float64) (total float64) {
	m := f.Products
	clear(grad)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		r := b.Zeros(f.utility, m)
		kernels.MulAddTA(r, kernels.View(x, m, m), b.Offered)
		total += kernels.SoftmaxLoss(r, b.Offered, b.Counts)
		kernels.MulAddTB(kernels.View(grad, m, m), b.Offered, r)
	}
	kernels.Mul(f.pull, f.ridges, x)
	kernels.AddScaled(grad, 2, f.pull)
	return total + kernels.Dot(f.pull, x)
}

func (f *haloLoss) start(ctx context.Context, from *estimate.Solution) ([]float64, error) {
	if from != nil {
		return slices.Clone(from.X), nil
	}
	alpha, err := logit.Start(ctx, f.Layout, f.ridges[0])
	x := make([]float64, len(f.ridges))
	for i, v := range alpha {
		x[i*f.Products+i] = v
	}
	return x, err
}

// curvature is the Hessian's diagonal as it would be if each product's inputs a were centred on
// their mean μ, weighted by its n P (1 − P). Its own H_ii takes up the −μ · δH_i that this leaves.
func (f *haloLoss) curvature(x []float64) func([]float64) {
	m := f.Products
	sums := kernels.NewMatrix(m, m) // of the weights of i, where j is offered
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, weights := b.Zeros(f.utility, m), b.View(f.weights, m)
		kernels.MulAddTA(p, kernels.View(x, m, m), b.Offered)
		kernels.Softmax(p, b.Offered)
		estimate.LogitWeights(weights, p, b)
		kernels.MulAddTB(sums, b.Offered, weights)
	}
	mean, variance := kernels.NewMatrix(m, m), kernels.NewMatrix(m, m)
	kernels.Combine(variance.Data, sums.Data, 2, f.ridges)
	floats.AddConst(estimate.LeastCurvature*f.Transactions, variance.Data)
	for j := range m {
		for i, sum := range sums.Row(j) {
			if i != j {
				mean.Row(j)[i] = sum / variance.Row(i)[i]
				variance.Row(j)[i] -= sum * mean.Row(j)[i]
			}
		}
	}
	own := make([]float64, m)
	return func(v []float64) {
		d := kernels.View(v, m, m)
		for i := range m {
			own[i] = -d.Row(i)[i]
		}
		for j := range m {
			kernels.AddMul(d.Row(j), mean.Row(j), own)
		}
		kernels.Div(v, v, variance.Data)
		clear(own)
		for j := range m {
			kernels.AddMul(own, mean.Row(j), d.Row(j))
		}
		for i := range m {
			d.Row(i)[i] -= own[i]
		}
	}
}
