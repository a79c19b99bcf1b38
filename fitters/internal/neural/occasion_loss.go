package neural

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Without features, self-attention and rumnet work most things out once for all assortments. With features, each
// occasion goes through the whole network, so they have other code. This file is what that code shares. A solution is
// α, β, and then the network's weights, which have the penalty as a ridge.

// A blockPass takes a block through a network and back: it returns the loss, and adds its gradient to grad. If it is
// given noise, it goes back from a random gradient in the output, whose covariance is the loss's Hessian there.
type blockPass func(b *estimate.Block, x, grad []float64, noise *rand.Rand) float64

type occasionLoss struct {
	*estimate.Layout
	penalty       float64
	loss, squares estimate.Sum
}

// newOccasionLoss takes the effort of a pass, as Layout.Sum does.
func newOccasionLoss(l *estimate.Layout, penalty float64, effort int, newPass func() blockPass) occasionLoss {
	loss := l.Sum(effort, func() estimate.Summand[*estimate.Block] {
		pass := newPass()
		return func(b *estimate.Block, x, grad []float64) float64 { return pass(b, x, grad, nil) }
	})
	squares := l.Sum(effort, func() estimate.Summand[*estimate.Block] {
		var grad []float64
		pass := newPass()
		return func(b *estimate.Block, x, total []float64) float64 {
			grad = append(grad[:0], make([]float64, len(x))...)
			pass(b, x, grad, rand.New(rand.NewPCG(uint64(b.Members[0]), 0)))
			kernels.AddMul(total, grad, grad)
			return 0
		}
	})
	return occasionLoss{l, penalty, loss, squares}
}

// linearParts returns the parts of a solution.
func linearParts(d *estimate.Design, x []float64) (alpha, beta, weights []float64) {
	m := len(d.Products)
	return x[:m], x[m : m+d.Coefficients()], x[m+d.Coefficients():]
}

func linearParameters(d *estimate.Design, x []float64) []estimate.Parameter {
	alpha, beta, _ := linearParts(d, x)
	return append(estimate.PerProduct("alpha", d.Products, d.Constants(alpha, beta)), d.CoefficientParameters("beta", beta)...)
}

func (f occasionLoss) objective(x, grad []float64) float64 {
	loss := f.loss(x, grad)
	alpha, beta, weights := linearParts(f.Design, x)
	gradAlpha, gradBeta, gradWeights := linearParts(f.Design, grad)
	return loss + utilityRidge(f.penalty, alpha, gradAlpha) + estimate.CoefficientRidge(f.penalty, beta, gradBeta) +
		estimate.Ridge(f.penalty, weights, gradWeights)
}

// curvature sums the squares of the blocks' random gradients, whose expectation is the Gauss–Newton matrix's diagonal.
func (f occasionLoss) curvature(x []float64) func([]float64) {
	diagonal := make([]float64, len(x))
	f.squares(x, diagonal)
	weightShift, utilityShift := networkShifts(f.Layout, f.penalty)
	_, _, weights := linearParts(f.Design, diagonal)
	floats.AddConst(weightShift-utilityShift, weights)
	return estimate.DiagonalCurvature(diagonal, utilityShift)
}
