// Package logit holds the models in which a product's utility does not depend on what else is offered: the
// multinomial, nested and exponomial models, and the mixtures of logits. Every other family starts from its MNL.
package logit

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// MNL is the multinomial logit (Luce, 1959; McFadden, 1974):
//
//	P(i | S) = exp(α_i) / Σ_{j∈S} exp(α_j)
//
// A solution is α. With features, α_i becomes α_i + βᵀx_i: see linear.go.
func MNL() estimate.Model {
	return estimate.Model{
		Name:        "mnl",
		Summary:     "Multinomial logit: one utility per product",
		Paper:       true,
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        1,
		Complexity:  1,
		Settings:    []estimate.Setting{utilityPenalty(), estimate.ConstantsSetting()},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			if t.Design.HasFeatures() {
				return logitEstimator(t)
			}
			return utilityEstimator(t, newMNLLoss(t.Layout()), newMNLScorer, logShares(t.Layout()))
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize(linearSize(d)); err != nil || !d.HasFeatures() {
				return Utilities(s.X), err
			}
			return linearLogit{newLinearPart(d, s.X)}, nil
		},
	}
}

// Utilities is a fitted MNL without features.
type Utilities []float64

// Predict is the softmax over the products offered.
func (alpha Utilities) Predict(offered []bool, _, p, _ []float64) {
	copy(p, alpha)
	estimate.Softmax(p, offered)
}

// ScratchSize is zero.
func (Utilities) ScratchSize() int { return 0 }

// Parameters gives α.
func (alpha Utilities) Parameters(products []string) []estimate.Parameter {
	return estimate.PerProduct("alpha", products, alpha)
}

type mnlLoss struct {
	*estimate.Layout
	u, weighted []float64
	hessian     kernels.Matrix
}

func newMNLLoss(l *estimate.Layout) *mnlLoss {
	return &mnlLoss{Layout: l, u: l.Scratch(l.Products), weighted: l.Scratch(l.Products)}
}

// loss has the gradient Σ (n P − counts) over assortments.
func (f *mnlLoss) loss(alpha, grad []float64) (total float64) {
	clear(grad)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		u := b.View(f.u, f.Products)
		kernels.Spread(u, alpha)
		total += kernels.SoftmaxLoss(u, b.Offered, b.Counts)
		kernels.AddRowSums(grad, u)
	}
	return total
}

// information is Σ n (diag(P) − P Pᵀ) over assortments.
func (f *mnlLoss) information(alpha []float64) kernels.Matrix {
	m := f.Products
	if f.hessian.Data == nil {
		f.hessian = kernels.NewMatrix(m, m)
	}
	clear(f.hessian.Data)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, weighted := b.View(f.u, m), b.View(f.weighted, m)
		kernels.Spread(p, alpha)
		kernels.Softmax(p, b.Offered)
		kernels.ScaleColumns(weighted, p, b.Totals)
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
func logShares(l *estimate.Layout) []float64 {
	prior := l.Transactions * 1e-6
	alpha := make([]float64, l.Products)
	for j := range alpha {
		alpha[j] = math.Log((l.Chosen[j] + prior) / (l.Exposed[j] + prior*float64(l.Products)))
	}
	return alpha
}

// Start returns the MNL from which richer models start: its centred α, followed by β if there are features.
func Start(ctx context.Context, l *estimate.Layout, penalty float64) ([]float64, error) {
	tolerance := estimate.ConvexTolerance * l.Transactions
	if l.Design.HasFeatures() {
		s, err := fitLogit(ctx, l, nil, penalty, tolerance)
		return s.X, err
	}
	s, err := fitUtilities(ctx, l, newMNLLoss(l), logShares(l), penalty, tolerance)
	return s.X, err
}
