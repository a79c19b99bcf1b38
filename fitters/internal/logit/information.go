package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// How far the parameters may be from those of a Hessian that stands in for theirs. Its relative error is about the same.
const (
	closeForErrors = 1e-6
	closeForSteps  = 1e-2
)

// informationNear is logitInformation at x, or at some point within that distance. The caller must not change it.
func informationNear(l *estimate.Layout, x []float64, within float64) kernels.Matrix {
	if last := &l.LastLogit; last.At == nil || floats.Distance(last.At, x, math.Inf(1)) > within {
		last.At, last.Hessian = slices.Clone(x), logitInformation(l, x)
	}
	return l.LastLogit.Hessian
}

// logitInformation returns the Hessian of the MNL's summed loss in α and β.
//
// Let g_i be the gradient of product i's utility, and ḡ = Σ P_i g_i. An occasion adds n (Σ P_i g_i g_iᵀ − ḡ ḡᵀ). The
// second term is one matrix product for a block. In the first, g_i is zero but for α_i and one coefficient of each
// feature, so it is summed for each product and pair of features, and put in its places at the end.
func logitInformation(l *estimate.Layout, x []float64) kernels.Matrix {
	d, m, size := l.Design, l.Products, linearSize(l.Design)
	kinds := 1 + len(d.Features) // the constant, and each feature
	split := func(total []float64) (hessian, sums kernels.Matrix) {
		return kernels.View(total, size, size), kernels.View(total[size*size:], m, kinds*kinds)
	}
	total := make([]float64, size*size+m*kinds*kinds)
	l.Sum(4, func() estimate.Summand[*estimate.Block] {
		means, weightedMeans, own, weightedOwn := l.Scratch(size), l.Scratch(size), l.Scratch(kinds), l.Scratch(kinds)
		return func(b *estimate.Block, x, total []float64) float64 {
			hessian, sums := split(total)
			p := BlockUtilities(d, b, x, means)
			kernels.Softmax(p, b.Offered)
			d.BlockScores(means[len(p.Data):], b, p)
			mean, weighted := b.View(means, size), b.View(weightedMeans, size)
			kernels.ScaleColumns(weighted, mean, b.Totals)
			kernels.MulAddTB(hessian, weighted, mean)

			g, weightedG := b.View(own, kinds), b.View(weightedOwn, kinds)
			for j := range m {
				copy(g.Row(0), b.Offered.Row(j))
				for f := range d.Features {
					copy(g.Row(1+f), b.Inputs.Row(d.Input(f, j)))
				}
				kernels.ScaleColumns(weightedG, g, weighted.Row(j))
				kernels.MulAddTB(kernels.View(sums.Row(j), kinds, kinds), weightedG, g)
			}
			return 0
		}
	})(x, total)
	hessian, sums := split(total)
	floats.Scale(-1, hessian.Data)
	place := func(kind, j int) int {
		if kind == 0 {
			return j
		}
		return m + d.Coefficient(kind-1, j)
	}
	for j := range m {
		for at, sum := range sums.Row(j) {
			hessian.Row(place(at/kinds, j))[place(at%kinds, j)] += sum
		}
	}
	return hessian
}

// Above this many parameters, a Hessian with features costs more than the steps that it saves.
const maxNewtonParameters = 128

// logitCurvature returns the solve for weight times the MNL's Hessian at x, plus that of ridges on α and on β.
// With many parameters it keeps only a guess at the diagonal.
func logitCurvature(l *estimate.Layout, x []float64, weight, onAlpha, onBeta float64) func(v []float64) {
	d, m := l.Design, l.Products
	ridges := slices.Repeat([]float64{2 * onBeta}, linearSize(d))
	estimate.Fill(ridges[:m], 2*onAlpha)
	if len(ridges) > maxNewtonParameters {
		floats.AddScaled(ridges, weight, slices.Concat(l.Chosen, l.CoefficientCurvature()))
		return estimate.DiagonalCurvature(ridges, 1)
	}
	hessian := kernels.NewMatrix(len(ridges), len(ridges))
	floats.ScaleTo(hessian.Data, weight, informationNear(l, x, closeForSteps).Data)
	for i, ridge := range ridges {
		hessian.Row(i)[i] += ridge + 1e-11*l.Transactions // a shift of all utilities is flat
	}
	if !d.HasConstants() {
		clear(hessian.Data[:m*hessian.Cols]) // Cholesky then holds α at zero
	}
	kernels.Cholesky(hessian)
	return func(v []float64) {
		kernels.CholeskySolve(hessian, v)
		centreConstants(d, v)
	}
}
