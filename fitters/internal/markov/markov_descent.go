package markov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// This file steers the descent on the loss of markov_chain.go: its curvature and its starts.

// Values of curvature's seen.
const boldSteps, cautiousSteps = 0.01, 1

func (f *chainLoss) problem(seen float64) descent.Problem {
	return descent.Problem{Objective: f.objective, Curvature: func(x []float64) func([]float64) { return f.curvature(x, seen) }}
}

// curvature keeps, for each product j, Fisher's information on the logits of λ_j and ρ_·j through
// the arrivals at j, as if the visits were fixed. An arrival weighs 1/P where j is offered, and about 1
// where it spreads on to other products. It adds seen times the information that we would have if
// every move were seen, which is the metric of EM and keeps the steps of rare moves short.
func (f *chainLoss) curvature(x []float64, seen float64) func([]float64) {
	m := f.Products
	f.set(x)
	f.hessian.Reset()
	flow := kernels.NewMatrix(m+1, 1)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		visits, arrivals := f.forward(i)
		weights := b.View(f.value, m)
		for at, on := range b.Offered.Data {
			weights.Data[at] = on/(arrivals.Data[at]+1e-12) + (1 - on)
		}
		kernels.ScaleColumns(weights, weights, b.Totals)
		f.hessian.Add(b, weights, visits)
		kernels.MulAddTB(flow, visits, b.View(b.Totals, 1))
	}
	for i := range m + 1 {
		for k := range i + 1 {
			entry := f.hessian.Entry(i, k)
			kernels.Mul(entry, entry, f.all.Row(i))
			kernels.Mul(entry, entry, f.all.Row(k))
		}
		kernels.AddScaled(f.hessian.Entry(i, i), seen*flow.Data[i], f.all.Row(i))
		if i > 0 { // the penalty, on δ = logit − α
			floats.AddConst(2*f.penalty, f.hessian.Entry(i, i))
			floats.AddConst(-2*f.penalty, f.hessian.Entry(i, 0))
		}
	}
	floats.AddConst(2*(float64(m)*f.penalty+min(f.penalty, estimate.WeakRidge)), f.hessian.Entry(0, 0))
	f.hessian.Factor(estimate.LeastCurvature * f.Transactions)
	return func(v []float64) {
		d := kernels.View(v, m+1, m)
		centreLogits(d)
		for i := range m {
			kernels.AddScaled(d.Row(0), -1, d.Row(1+i))
		}
		f.hessian.Solve(v)
		for i := range m {
			kernels.AddScaled(d.Row(1+i), -1, d.Row(0))
		}
		centreLogits(d)
	}
}

// centreLogits centres α and each row of δ, leaving out δ_ii. A shift of one changes only the penalty, for the worse.
func centreLogits(x kernels.Matrix) {
	estimate.Centre(x.Row(0))
	for i := range x.Cols {
		row := x.Row(1 + i)
		floats.AddConst((row[i]-floats.Sum(row))/float64(max(1, x.Cols-1)), row)
		row[i] = 0
	}
}

// start continues from a fit, or else from the MNL chain.
func (f *chainLoss) start(ctx context.Context, a estimate.Attempt) ([]float64, error) {
	if !a.NeedsMNLStart() {
		return slices.Clone(a.Start.X), nil
	}
	alpha, err := logit.Start(ctx, f.Layout, min(f.penalty, estimate.WeakRidge))
	return append(alpha, make([]float64, len(f.rho.Data))...), err
}

// fitPlain fits without a penalty, where there are many local optima. It explores from the given
// start and from the uniform chain, and keeps the better end.
func (f *chainLoss) fitPlain(ctx context.Context, start []float64, tolerance float64) (estimate.Solution, error) {
	var best descent.Result
	var bestX []float64
	for _, x := range [][]float64{start, make([]float64, len(start))} {
		result, err := f.explore(ctx, x, tolerance)
		if err != nil {
			return estimate.Solution{}, err
		}
		if bestX == nil || result.Value < best.Value {
			best, bestX = result, x
		}
	}
	return estimate.Solution{X: bestX, Status: best.Status}, nil
}

// explore moves x to a good local optimum. The trap is a logit that has run far below its rivals:
// it has no gradient, even if its move would now gain. So the first steps are cautious, and at the end
// the descent runs again from the chain mixed with a little of the uniform one, for as long as that gains.
func (f *chainLoss) explore(ctx context.Context, x []float64, tolerance float64) (descent.Result, error) {
	const blend, rough = 0.03, 100
	m := f.Products
	if _, err := descent.Minimize(ctx, f.problem(cautiousSteps), x, rough*tolerance); err != nil {
		return descent.Result{}, err
	}
	best, trial := descent.Result{Value: math.Inf(1)}, slices.Clone(x)
	for {
		result, err := descent.Minimize(ctx, f.problem(boldSteps), trial, tolerance)
		if err != nil {
			return descent.Result{}, err
		}
		gain := best.Value - result.Value
		if gain > 0 {
			best = result
			copy(x, trial)
		}
		if !(gain > rough*tolerance) {
			return best, nil
		}
		f.set(x)
		for at, share := range f.all.Data {
			trial[at] = math.Log(share + blend/float64(m))
			if at >= m {
				trial[at] -= trial[at%m]
			}
		}
	}
}
