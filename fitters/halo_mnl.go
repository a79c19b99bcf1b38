package fitters

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

// The Halo MNL (Maragheh, Chronopoulou & Davis, 2018). For the 0/1 vector a of an assortment S,
//
//	P(· | S) = softmax_S(H a),
//
// so H_ii is the utility of i and H_ij is what offering j adds to it. The fit minimises the summed
// loss plus penalty·Σ_{i≠j} H_ij² and the weak ridge on the diagonal, which is convex. A solution is Hᵀ.
func haloMNLModel() model {
	return model{
		name:        "halo-mnl",
		summary:     "Logit in which each offered product shifts the utility of every other",
		paper:       true,
		maxProducts: 256,
		cost:        3,
		complexity:  8,
		settings: []setting{
			penaltySetting("ridge on the off-diagonal of H", 10, 1e5, 1e4, 3000, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01),
		},
		prepare: func(t *task) estimator {
			return func(ctx context.Context, a attempt) (solution, error) {
				f := newHaloLoss(t.layout(), a.penalty())
				x, err := f.start(ctx, a.start)
				if err != nil {
					return solution{}, err
				}
				return minimize(ctx, descent.Problem{Objective: f.objective, Curvature: f.curvature}, x, t.tolerance(a, convexTolerance))
			}
		},
		restore: func(products []string, _ config, s solution) (predictor, error) {
			m := len(products)
			if err := s.checkSize(m * m); err != nil {
				return nil, err
			}
			return halo{kernels.View(s.x, m, m)}, nil
		},
	}
}

type halo struct {
	effects kernels.Matrix // Hᵀ: row j is what offering j adds to each utility
}

func (h halo) predict(offered []bool, p, _ []float64) {
	clear(p)
	for j, on := range offered {
		if on {
			kernels.AddScaled(p, 1, h.effects.Row(j))
		}
	}
	softmax(p, offered)
}

func (halo) scratchSize() int { return 0 }

func (h halo) parameters(products []string) []Parameter {
	alpha := make([]float64, len(products))
	for i := range alpha {
		alpha[i] = h.effects.Row(i)[i]
	}
	return append(perProduct("alpha", products, alpha), perPair("halo", products, func(i, j int) float64 { return h.effects.Row(j)[i] })...)
}

type haloLoss struct {
	*layout
	ridges, pull     []float64 // each entry's penalty, and its product with the entry
	utility, weights []float64
}

func newHaloLoss(l *layout, penalty float64) *haloLoss {
	m := l.products
	f := &haloLoss{layout: l, ridges: make([]float64, m*m), pull: make([]float64, m*m), utility: l.scratch(m), weights: l.scratch(m)}
	fill(f.ridges, penalty)
	for i := range m {
		f.ridges[i*m+i] = min(penalty, weakRidge)
	}
	return f
}

// objective has the gradient Σ a rᵀ in Hᵀ, with the residuals r = n P − counts.
func (f *haloLoss) objective(x, grad []float64) (total float64) {
	m := f.products
	clear(grad)
	for i := range f.blocks {
		b := &f.blocks[i]
		r := b.zeros(f.utility, m)
		kernels.MulAddTA(r, kernels.View(x, m, m), b.offered)
		total += kernels.SoftmaxLoss(r, b.offered, b.counts)
		kernels.MulAddTB(kernels.View(grad, m, m), b.offered, r)
	}
	kernels.Mul(f.pull, f.ridges, x)
	kernels.AddScaled(grad, 2, f.pull)
	return total + kernels.Dot(f.pull, x)
}

func (f *haloLoss) start(ctx context.Context, from *solution) ([]float64, error) {
	if from != nil {
		return slices.Clone(from.x), nil
	}
	alpha, err := mnlStart(ctx, f.layout, f.ridges[0])
	x := make([]float64, len(f.ridges))
	for i, v := range alpha {
		x[i*f.products+i] = v
	}
	return x, err
}

// curvature is the Hessian's diagonal as it would be if each product's inputs a were centred on
// their mean μ, weighted by its n P (1 − P). Its own H_ii takes up the −μ · δH_i that this leaves.
func (f *haloLoss) curvature(x []float64) func([]float64) {
	m := f.products
	sums := kernels.NewMatrix(m, m) // of the weights of i, where j is offered
	for i := range f.blocks {
		b := &f.blocks[i]
		p, weights := b.zeros(f.utility, m), b.view(f.weights, m)
		kernels.MulAddTA(p, kernels.View(x, m, m), b.offered)
		kernels.Softmax(p, b.offered)
		logitWeights(weights, p, b)
		kernels.MulAddTB(sums, b.offered, weights)
	}
	mean, variance := kernels.NewMatrix(m, m), kernels.NewMatrix(m, m)
	kernels.Combine(variance.Data, sums.Data, 2, f.ridges)
	floats.AddConst(leastCurvature*f.transactions, variance.Data)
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
