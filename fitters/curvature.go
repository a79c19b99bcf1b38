package fitters

import (
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/kernels"
)

// The approximations of Hessians in this file steer the descent. They change its speed, not its end.

// damping is added to a Hessian's diagonal so that directions which the data leaves flat get no step.
func damping(l *layout) float64 { return 1e-11 * l.transactions }

func addDiagonal(a kernels.Matrix, v float64) {
	for i := range a.Rows {
		a.Row(i)[i] += v
	}
}

// diagonalCurvature returns the solve for the Hessian diag(diagonal + shift).
func diagonalCurvature(diagonal []float64, shift float64) func(v []float64) {
	shifted := append([]float64(nil), diagonal...)
	floats.AddConst(shift, shifted)
	return func(v []float64) { kernels.Div(v, v, shifted) }
}

// featureCurvature serves softmax models in which product i has utility θ_i · f for features f of
// the assortment. It sums the diagonal blocks of the Hessian, Σ n P_i (1 − P_i) f fᵀ.
type featureCurvature struct {
	size  int
	sums  kernels.Matrix // a row per product: the block's lower triangle
	pairs []float64
}

func newFeatureCurvature(l *layout, size int) *featureCurvature {
	pairs := size * (size + 1) / 2
	return &featureCurvature{size, kernels.NewMatrix(l.products, pairs), l.scratch(pairs)}
}

// add takes in a block, given its probabilities, which it overwrites.
func (c *featureCurvature) add(b *block, p, features kernels.Matrix) {
	pairs := b.view(c.pairs, c.sums.Cols)
	for i := range p.Rows {
		row, square := p.Row(i), pairs.Row(0)
		kernels.Mul(square, row, row)
		kernels.AddScaled(row, -1, square)
		kernels.Mul(row, row, b.totals)
	}
	at := 0
	for j := range c.size {
		for k := range j + 1 {
			kernels.Mul(pairs.Row(at), features.Row(j), features.Row(k))
			at++
		}
	}
	kernels.MulAddTB(c.sums, p, pairs)
}

// block writes the lower triangle of product i's block to dst.
func (c *featureCurvature) block(dst kernels.Matrix, i int) {
	sums := c.sums.Row(i)
	for j := range c.size {
		sums = sums[copy(dst.Row(j)[:j+1], sums):]
	}
}

// squares returns count square matrices of zeros.
func squares(count, size int) []kernels.Matrix {
	storage, all := make([]float64, count*size*size), make([]kernels.Matrix, count)
	for i := range all {
		all[i] = kernels.View(storage[i*size*size:], size, size)
	}
	return all
}
