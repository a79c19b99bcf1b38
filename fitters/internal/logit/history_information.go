package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file is the exact Hessian of the usual mixed logit, with normal coefficients and whole histories. It costs about
// three passes over the data, where differences cost one for each parameter.
//
// Under a draw, let J be the gradient of a row's utility, J̄ = Σ P J its mean on an occasion, and s = Σ counts J − Σ n J̄
// the gradient of the history's log-likelihood. Let w be the draw's share of the shopper's likelihood. She adds
//
//	Σ w n P J Jᵀ − Σ w n J̄ J̄ᵀ − Σ w s sᵀ + (Σ w s)(Σ w s)ᵀ.
//
// Each entry of J is a slope that depends only on the row, times a factor that depends only on the draw: 1, or one of ξ.

// hasExactInformation reports whether that formula applies. A single choice is a history too.
func (f *simulatedLoss) hasExactInformation() bool {
	return !slices.ContainsFunc(f.random, func(t randomTerm) bool { return t.lognormal }) &&
		!slices.ContainsFunc(f.shoppers, func(s shopper) bool { return !s.known && s.occasions[0].total != 1 })
}

// information returns the Hessian of the loss in the free parameters.
func (f *simulatedLoss) information(x []float64, free []bool) kernels.Matrix {
	places := slices.DeleteFunc(estimate.UpTo(len(x)), func(i int) bool { return !free[i] })
	part, all := kernels.NewMatrix(len(places), len(places)), kernels.NewMatrix(len(x), len(x))
	estimate.NewSum(f.layout, len(f.shoppers), 12*f.allRows*f.draws, func() estimate.Summand[int] {
		return f.newInformationPass(places).add
	})(x, part.Data)
	for a, i := range places {
		for b, j := range places[:a+1] {
			all.Row(i)[j], all.Row(j)[i] = part.Row(a)[b], part.Row(a)[b]
		}
	}
	return all
}

type informationPass struct {
	*shopperPass
	places  []int // of the free parameters
	factors []int // for each of those: 0 for 1, and k + 1 for ξ_k

	slopesOf, pairSums kernels.Matrix // by row: each parameter's slope, and Σ w n P times each product of two factors
	pairs              kernels.Matrix // by draw: those products
	term, outer        kernels.Matrix
	gradient, roots    []float64
}

func (f *simulatedLoss) newInformationPass(places []int) *informationPass {
	size, cols, pairs := len(places), len(f.weights), pairOf(len(f.random), len(f.random))+1
	p := &informationPass{
		shopperPass: f.newPass(), places: places, factors: make([]int, size),
		slopesOf: kernels.NewMatrix(f.mostRows, size),
		pairSums: kernels.NewMatrix(f.mostRows, pairs), pairs: kernels.NewMatrix(pairs, cols),
		term: kernels.NewMatrix(size, cols), outer: kernels.NewMatrix(size, size),
		gradient: make([]float64, f.size()), roots: make([]float64, cols),
	}
	for a, place := range places {
		if e := place - linearSize(f.design); e >= 0 {
			p.factors[a] = 1 + f.entries[e].column
		}
	}
	return p
}

func pairOf(k, l int) int { return max(k, l)*(max(k, l)+1)/2 + min(k, l) }

// add adds the n-th shopper's part to the lower triangle of total.
func (p *informationPass) add(n int, x, total []float64) float64 {
	s, xi, size := p.shoppers[n], p.xi[n%len(p.xi)], len(p.places)
	s.known = true
	p.shopperLoss(&s, xi, x)
	weights, e := p.likelihood, kernels.View(p.e, len(s.counts), xi.Cols)
	for row, count := range s.counts {
		kernels.AddScaled(e.Row(row), count, weights) // which leaves w n P
	}
	slopes, pairSums := p.setSlopes(&s), p.sumPairs(e, xi)
	p.sumOuterProducts(&s, e, slopes, xi)
	for a, i := range p.places {
		for b, j := range p.places[:a+1] {
			sum, pair := p.own[i]*p.own[j]-p.outer.Row(a)[b], pairOf(p.factors[a], p.factors[b])
			for row := range slopes.Rows {
				sum += slopes.Data[row*size+a] * slopes.Data[row*size+b] * pairSums.Data[row*pairSums.Cols+pair]
			}
			total[a*size+b] += sum
		}
	}
	return 0
}

func (p *informationPass) setSlopes(s *shopper) kernels.Matrix {
	slopes, m := kernels.View(p.slopesOf.Data, len(s.counts), len(p.places)), len(p.r)
	for _, o := range s.occasions {
		for k, j := range o.others {
			clear(p.gradient)
			p.gradient[j], p.gradient[o.base] = 1, -1
			p.design.AddGradient(p.gradient[m:], o.inputs, p.gradient[:m])
			for e, entry := range p.entries {
				p.spreads(p.gradient)[e] = s.exposure.Row(o.firstRow + k)[entry.row]
			}
			for a, place := range p.places {
				slopes.Row(o.firstRow + k)[a] = p.gradient[place]
			}
		}
	}
	return slopes
}

func (p *informationPass) sumPairs(e, xi kernels.Matrix) kernels.Matrix {
	copy(p.pairs.Row(0), p.ones)
	for k := range xi.Rows {
		copy(p.pairs.Row(pairOf(k+1, 0)), xi.Row(k))
		kernels.ScaleColumns(kernels.View(p.pairs.Data[pairOf(k+1, 1)*xi.Cols:], k+1, xi.Cols),
			kernels.View(xi.Data, k+1, xi.Cols), xi.Row(k))
	}
	sums := kernels.View(p.pairSums.Data, e.Rows, p.pairs.Rows)
	clear(sums.Data)
	kernels.MulAddTB(sums, e, p.pairs)
	return sums
}

// sumOuterProducts sets outer to Σ w n J̄ J̄ᵀ + Σ w s sᵀ, and uses e up.
func (p *informationPass) sumOuterProducts(s *shopper, e, slopes, xi kernels.Matrix) {
	for r, w := range p.likelihood {
		p.roots[r] = math.Sqrt(w + 1e-200)
	}
	// addTerm adds v vᵀ / n for each draw's v = Σ e J over some rows.
	addTerm := func(slopes, e kernels.Matrix, n float64) {
		term := p.term
		clear(term.Data)
		kernels.MulAddTA(term, slopes, e)
		if n != 1 {
			floats.Scale(1/math.Sqrt(n), term.Data)
		}
		for a, factor := range p.factors {
			if factor > 0 {
				kernels.Mul(term.Row(a), term.Row(a), xi.Row(factor-1))
			}
		}
		kernels.MulAddTB(p.outer, term, term)
	}
	clear(p.outer.Data)
	kernels.Div(p.scratch, p.ones[:e.Cols], p.roots)
	kernels.ScaleColumns(e, e, p.scratch)
	for i := range s.occasions {
		o := &s.occasions[i]
		addTerm(o.rowsOf(slopes), o.rowsOf(e), o.total)
	}
	for row, count := range s.counts {
		kernels.AddScaled(e.Row(row), -count, p.roots)
	}
	addTerm(slopes, e, 1)
}
