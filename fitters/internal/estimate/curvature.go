package estimate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// The approximations of Hessians in this file steer the descent. They change its speed, not its end.

// LeastCurvature is added to their diagonals for each transaction, so that a direction which the data
// leaves flat gets no wild step.
const LeastCurvature = 1e-7

// AddDiagonal adds v to each entry on the diagonal.
func AddDiagonal(a kernels.Matrix, v float64) {
	for i := range a.Rows {
		a.Row(i)[i] += v
	}
}

// DiagonalCurvature returns the solve for the Hessian diag(diagonal + shift).
func DiagonalCurvature(diagonal []float64, shift float64) func(v []float64) {
	shifted := append([]float64(nil), diagonal...)
	floats.AddConst(shift, shifted)
	return func(v []float64) { kernels.Div(v, v, shifted) }
}

// BlockCurvature serves parameters that form a matrix with one column per product. It keeps the
// Hessian's block for each column, and ignores how the columns interact.
type BlockCurvature struct {
	size    int            // of a block: the rows of the parameters
	entries kernels.Matrix // a row for each entry of a block's lower triangle, a column per product
	factors []kernels.Systems
	pairs   []float64
	part    kernels.Matrix
}

// NewBlockCurvature returns blocks of zeros, of that size, for so many columns.
func NewBlockCurvature(l *Layout, size, columns int) *BlockCurvature {
	pairs := size * (size + 1) / 2
	c := &BlockCurvature{
		size: size, entries: kernels.NewMatrix(pairs, columns),
		pairs: l.Scratch(pairs), part: kernels.NewMatrix(size, kernels.Lanes),
	}
	for range kernels.Padded(columns) / kernels.Lanes {
		c.factors = append(c.factors, kernels.ViewSystems(make([]float64, size*size*kernels.Lanes), size))
	}
	return c
}

// Reset sets the blocks to zero.
func (c *BlockCurvature) Reset() { clear(c.entries.Data) }

// Entry returns entry (j, k) of every product's block, for k ≤ j.
func (c *BlockCurvature) Entry(j, k int) []float64 { return c.entries.Row(j*(j+1)/2 + k) }

// Add adds Σ weight_i f fᵀ to the block of each product i, over assortments with features f.
func (c *BlockCurvature) Add(b *Block, weights, features kernels.Matrix) {
	pairs := b.View(c.pairs, c.entries.Rows)
	for j := range c.size {
		kernels.ScaleColumns(b.View(pairs.Data[j*(j+1)/2*pairs.Cols:], j+1), b.View(features.Data, j+1), features.Row(j))
	}
	kernels.MulAddTB(c.entries, pairs, weights)
}

// Factor readies the blocks, with shift added to their diagonals, for Solve.
func (c *BlockCurvature) Factor(shift float64) {
	const margin = 1 + 1e-9 // keeps a singular block's pivots above rounding error
	for g, systems := range c.factors {
		for j := range c.size {
			for k := range j + 1 {
				var lanes [kernels.Lanes]float64
				copy(lanes[:], c.Entry(j, k)[g*kernels.Lanes:])
				if j == k {
					for s, v := range lanes {
						lanes[s] = v*margin + shift
					}
				}
				*systems.Entry(j, k), *systems.Entry(k, j) = lanes, lanes
			}
		}
		systems.Factor()
	}
}

// Solve takes the parameters' matrix, row after row.
func (c *BlockCurvature) Solve(v []float64) {
	rows := kernels.View(v, c.size, c.entries.Cols)
	for g, systems := range c.factors {
		clear(c.part.Data)
		for j := range c.size {
			copy(c.part.Row(j), rows.Row(j)[g*kernels.Lanes:])
		}
		systems.Solve(c.part)
		for j := range c.size {
			copy(rows.Row(j)[g*kernels.Lanes:], c.part.Row(j))
		}
	}
}

// LogitWeights sets w to n P (1 − P), the curvature of a softmax's loss in each utility.
func LogitWeights(w, p kernels.Matrix, b *Block) {
	kernels.Mul(w.Data, p.Data, p.Data)
	kernels.Combine(w.Data, p.Data, -1, w.Data)
	kernels.ScaleColumns(w, w, b.Totals)
}
