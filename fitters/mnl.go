package fitters

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/internal/kernels"
)

// The multinomial logit (Luce, 1959; McFadden, 1974):
//
//	P(i | S) = exp(α_i) / Σ_{j∈S} exp(α_j)
//
// A solution is α.
func mnlModel() model {
	return model{
		name:        "mnl",
		summary:     "Multinomial logit: one utility per product",
		paper:       true,
		maxProducts: manyProducts,
		cost:        1,
		complexity:  1,
		settings:    []setting{utilityPenalty()},
		prepare: func(t *task) estimator {
			return utilityEstimator(t, newMNLLoss(t.layout()), logShares(t.layout()))
		},
		restore: func(products []string, _ config, s solution) (predictor, error) {
			return mnl(s.x), s.checkSize(len(products))
		},
	}
}

type mnl []float64

func (alpha mnl) predict(offered []bool, p, _ []float64) {
	copy(p, alpha)
	softmax(p, offered)
}

func (mnl) scratchSize() int { return 0 }

func (alpha mnl) parameters(products []string) []Parameter {
	return perProduct("alpha", products, alpha)
}

// softmax turns the utilities u of one assortment into its probabilities.
func softmax(u []float64, offered []bool) {
	top := math.Inf(-1)
	for j, on := range offered {
		if on && u[j] > top {
			top = u[j]
		}
	}
	for j := range u {
		u[j] -= top
	}
	kernels.Exp(u, u)
	total := 0.0
	for j, on := range offered {
		if !on {
			u[j] = 0
		}
		total += u[j]
	}
	for j := range u {
		u[j] /= total
	}
}

type mnlLoss struct {
	*layout
	u, weighted []float64
	hessian     kernels.Matrix
}

func newMNLLoss(l *layout) *mnlLoss {
	return &mnlLoss{layout: l, u: l.scratch(l.products), weighted: l.scratch(l.products)}
}

// loss has the gradient Σ (n P − counts) over assortments.
func (f *mnlLoss) loss(alpha, grad []float64) (total float64) {
	clear(grad)
	for i := range f.blocks {
		b := &f.blocks[i]
		u := b.view(f.u, f.products)
		kernels.Spread(u, alpha)
		total += kernels.SoftmaxLoss(u, b.offered, b.counts)
		kernels.AddRowSums(grad, u)
	}
	return total
}

// information is Σ n (diag(P) − P Pᵀ) over assortments.
func (f *mnlLoss) information(alpha []float64) kernels.Matrix {
	m := f.products
	if f.hessian.Data == nil {
		f.hessian = kernels.NewMatrix(m, m)
	}
	clear(f.hessian.Data)
	for i := range f.blocks {
		b := &f.blocks[i]
		p, weighted := b.view(f.u, m), b.view(f.weighted, m)
		kernels.Spread(p, alpha)
		kernels.Softmax(p, b.offered)
		kernels.ScaleColumns(weighted, p, b.totals)
		kernels.MulAddTB(f.hessian, weighted, p)
	}
	laplacian(f.hessian)
	return f.hessian
}

// laplacian turns the weights above a's diagonal into the symmetric matrix that has minus those
// weights off its diagonal and whose rows sum to zero.
func laplacian(a kernels.Matrix) {
	for j := range a.Rows {
		a.Row(j)[j] = 0
	}
	for j := range a.Rows {
		for k := j + 1; k < a.Rows; k++ {
			w := a.Row(j)[k]
			a.Row(j)[k], a.Row(k)[j] = -w, -w
			a.Row(j)[j] += w
			a.Row(k)[k] += w
		}
	}
}

// logShares guesses α from how often each product is chosen when offered.
func logShares(l *layout) []float64 {
	prior := l.transactions * 1e-6
	alpha := make([]float64, l.products)
	for j := range alpha {
		alpha[j] = math.Log((l.chosen[j] + prior) / (l.exposed[j] + prior*float64(l.products)))
	}
	return alpha
}

// mnlStart returns the centred α of the MNL from which richer models start.
func mnlStart(ctx context.Context, l *layout, penalty float64) ([]float64, error) {
	s, err := fitUtilities(ctx, l, newMNLLoss(l), logShares(l), penalty, convexTolerance*l.transactions)
	return s.x, err
}
