package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A shopperPass is the working space in which a simulatedLoss takes one shopper.
type shopperPass struct {
	*simulatedLoss
	fixed, u, r, own   []float64
	deviations, slopes kernels.Matrix
	rowValues          []float64      // for each row: its fixed utility, and later the gradient in that
	e                  []float64      // for each row and draw: the exponential of its utility, and later the gradient
	sums               kernels.Matrix // for each occasion and draw: the sum of those exponentials

	likelihood, scratch, ones []float64 // by draw
}

func (f *simulatedLoss) newPass() *shopperPass {
	m, random, cols := len(f.design.Products), len(f.random), len(f.weights)
	return &shopperPass{
		simulatedLoss: f, fixed: make([]float64, linearSize(f.design)), u: make([]float64, m), r: make([]float64, m),
		own: make([]float64, f.size()), deviations: kernels.NewMatrix(random, cols), slopes: kernels.NewMatrix(random, cols),
		rowValues: make([]float64, f.mostRows), e: make([]float64, f.mostRows*cols),
		sums:       kernels.NewMatrix(f.mostOccasions, cols),
		likelihood: make([]float64, cols), scratch: make([]float64, cols), ones: slices.Repeat([]float64{1}, max(m, cols)),
	}
}

// rowsOf returns an occasion's rows of a shopper's matrix.
func (o *occasion) rowsOf(all kernels.Matrix) kernels.Matrix {
	return kernels.View(all.Data[o.firstRow*all.Cols:], len(o.others), all.Cols)
}

// run returns the n-th shopper's loss, and adds its gradient to grad.
func (f *shopperPass) run(n int, x, grad []float64) float64 {
	loss := f.shopperLoss(&f.shoppers[n], f.xi[n%len(f.xi)], x)
	floats.Add(grad, f.own)
	return loss
}

// shopperLoss leaves the gradient in f.own.
func (f *shopperPass) shopperLoss(s *shopper, xi kernels.Matrix, x []float64) (loss float64) {
	f.fixedPart(f.fixed, x)
	fixed, values := newLinearPart(f.design, f.fixed), f.rowValues[:len(s.counts)]
	for i := range s.occasions {
		o := &s.occasions[i]
		fixed.utilities(f.u, o.inputs)
		for row, j := range o.others {
			values[o.firstRow+row] = f.u[j] - f.u[o.base]
		}
	}
	e := kernels.View(f.e, len(values), len(f.weights))
	f.deviate(f.deviations, x, xi)
	kernels.Spread(e, values)
	kernels.MulAdd(e, s.exposure, f.deviations)
	if s.known {
		loss = f.historyLoss(s, e)
	} else {
		loss = f.crowdLoss(s, e)
	}

	clear(f.own)
	clear(values)
	clear(f.slopes.Data)
	kernels.MulAddTB(kernels.View(values, 1, e.Rows), kernels.View(f.ones, 1, e.Cols), e)
	kernels.MulAddTA(f.slopes, s.exposure, e)
	gradAlpha, gradBeta, _ := splitLinear(f.design, f.own)
	for i := range s.occasions {
		o := &s.occasions[i]
		clear(f.r)
		for row, j := range o.others {
			f.r[j] = values[o.firstRow+row]
			f.r[o.base] -= f.r[j]
		}
		if f.design.HasConstants() {
			floats.Add(gradAlpha, f.r)
		}
		f.design.AddGradient(gradBeta, o.inputs, f.r)
	}
	f.addGradient(f.own, f.fixed, f.slopes, f.deviations, xi)
	return loss
}

// exponentiate replaces an occasion's utilities by their exponentials, and writes their sum with the base's 1.
func (f *shopperPass) exponentiate(e kernels.Matrix, sum []float64) {
	kernels.Exp(e.Data, e.Data)
	copy(sum, f.ones)
	kernels.MulAdd(kernels.View(sum, 1, e.Cols), kernels.View(f.ones, 1, e.Rows), e)
}

// historyLoss is −ln of the mean over draws of the probability of all a shopper's choices. It replaces the utilities by
// the gradient in them: each draw's n P − counts, weighted by the draw's share of that mean.
func (f *shopperPass) historyLoss(s *shopper, e kernels.Matrix) float64 {
	clear(f.likelihood)
	for row, count := range s.counts {
		if count > 0 {
			kernels.AddScaled(f.likelihood, count, e.Row(row))
		}
	}
	for i := range s.occasions {
		f.exponentiate(s.occasions[i].rowsOf(e), f.sums.Row(i))
	}
	f.subtractLogSums(s.occasions, 0)
	shares := f.likelihood
	clear(shares[f.draws:])
	loss := math.Log(float64(f.draws)) - estimate.SharesAndLogSum(shares[:f.draws])
	if loss < -1 { // only utilities beyond the range of Exp could give that
		loss = math.Inf(1)
	}
	for i := range s.occasions {
		o := &s.occasions[i]
		kernels.Div(f.scratch, shares, f.sums.Row(i))
		if o.total != 1 {
			floats.Scale(o.total, f.scratch)
		}
		kernels.ScaleColumns(o.rowsOf(e), o.rowsOf(e), f.scratch)
	}
	for row, count := range s.counts {
		if count > 0 {
			kernels.AddScaled(e.Row(row), -count, shares)
		}
	}
	return loss
}

// subtractLogSums takes n ln(sum) off the likelihood for some occasions, the first of which has that row of the sums.
// Logarithms are dear, so it takes one of the sums' product if it can, and else halves the occasions.
func (f *shopperPass) subtractLogSums(occasions []occasion, first int) {
	const most = 32
	n := occasions[0].total
	together := len(occasions) <= most && !slices.ContainsFunc(occasions, func(o occasion) bool { return o.total != n })
	if together {
		copy(f.scratch, f.sums.Row(first))
		for i := range occasions[1:] {
			kernels.Mul(f.scratch, f.scratch, f.sums.Row(first+1+i))
		}
		together = len(occasions) == 1 || kernels.Dot(f.scratch, f.ones[:len(f.scratch)]) < math.MaxFloat64
	}
	if half := len(occasions) / 2; !together {
		f.subtractLogSums(occasions[:half], first)
		f.subtractLogSums(occasions[half:], first+half)
		return
	}
	kernels.Log(f.scratch, f.scratch)
	kernels.AddScaled(f.likelihood, -n, f.scratch)
}

// crowdLoss is −Σ counts · ln P̄, where P̄ is the mean over draws of one occasion's probabilities P. With q = counts / P̄,
// it replaces the utilities by the gradient in them: P_j (Σ_i q_i P_i − q_j), over the number of draws.
func (f *shopperPass) crowdLoss(s *shopper, e kernels.Matrix) (loss float64) {
	sum, weighted, mean := f.sums.Row(0), f.scratch, f.likelihood
	f.exponentiate(e, sum)
	kernels.Div(weighted, f.weights, sum) // times e, it is P over the number of draws
	q, counts := f.u[:e.Rows+1], append(append(f.r[:0], s.counts...), s.occasions[0].baseCount)
	for row := range e.Rows {
		q[row] = kernels.Dot(e.Row(row), weighted)
	}
	q[e.Rows] = kernels.Dot(f.ones[:e.Cols], weighted)
	loss = kernels.LogLoss(q, counts)

	kernels.Spread(kernels.View(mean, 1, e.Cols), q[e.Rows:])
	kernels.MulAdd(kernels.View(mean, 1, e.Cols), kernels.View(q, 1, e.Rows), e)
	kernels.Div(mean, mean, sum)
	kernels.Mul(mean, mean, weighted)
	for row := range e.Rows {
		kernels.Combine(sum, mean, -q[row], weighted)
		kernels.Mul(e.Row(row), e.Row(row), sum)
	}
	return loss
}
