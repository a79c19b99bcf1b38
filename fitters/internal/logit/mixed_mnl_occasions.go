package logit

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A classLoss is the loss of mixed-mnl where a count table will not do: with features, or with shoppers' histories.
//
// A choice by nobody in particular has probability Σ_k w_k P_k(i). A shopper keeps her class, so her whole history has
// probability Σ_k w_k Π P_k(i) over her choices. Either way, the gradient for class k is that of an MNL on the choices,
// each weighted by the chance that it came from class k given what was seen (Train, Discrete Choice Methods with
// Simulation, 2009, chapter 14).
type classLoss struct {
	classes
	singles, histories *estimate.Layout // the occasions of nobody in particular, and those of shoppers
	shopperOf          []int            // by occasion
	posterior          kernels.Matrix   // a row per shopper: the log-likelihood under each class, and then its chance

	w      []float64
	p      [][]float64 // by class
	mix, r []float64
	column []float64
}

func newClassLoss(t *estimate.Task, c estimate.Config, singles, histories *estimate.Layout, shopperOf []int, shoppers int) *classLoss {
	l, count := t.Layout(), c.Whole("classes")
	scratch := func(rows int) []float64 { return make([]float64, rows*max(singles.Width, histories.Width)) }
	f := &classLoss{
		classes: newClasses(l, count, c.Penalty()), singles: singles, histories: histories, shopperOf: shopperOf,
		posterior: kernels.NewMatrix(shoppers, count), w: make([]float64, count),
		mix: scratch(l.Products), r: scratch(l.Products), column: scratch(1),
	}
	for range count {
		f.p = append(f.p, scratch(l.Products))
	}
	return f
}

// classLosses returns what makes the loss of a task at any settings, and lays its occasions out once for them all.
func classLosses(t *estimate.Task) func(estimate.Config) *classLoss {
	none := estimate.OccasionLayout(t.Design, t.Observations, nil)
	var singles, histories *estimate.Layout
	var shopperOf []int
	var shoppers int
	return func(c estimate.Config) *classLoss {
		if !t.FollowsShoppers(c) {
			return newClassLoss(t, c, t.Layout(), none, nil, 0)
		}
		if histories == nil {
			shopperOf, shoppers = t.Shoppers()
			var anonymous, known []int
			for i, shopper := range shopperOf {
				if shopper < 0 {
					anonymous = append(anonymous, i)
				} else {
					known = append(known, i)
				}
			}
			singles = estimate.OccasionLayout(t.Design, t.Observations, anonymous)
			histories = estimate.OccasionLayout(t.Design, t.Observations, known)
		}
		return newClassLoss(t, c, singles, histories, shopperOf, shoppers)
	}
}

func (f *classLoss) objective(x, grad []float64) float64 {
	clear(grad)
	rows, logits := AsClasses(x, f.size)
	gradRows, gradLogits := AsClasses(grad, f.size)
	estimate.Shares(f.w, logits)
	total := f.addSingles(rows, gradRows, gradLogits) + f.addHistories(rows, gradRows, gradLogits)
	for k, w := range f.w { // gradLogits holds the choices and shoppers that each class explains
		gradLogits[k] = (f.singles.Transactions+float64(f.posterior.Rows))*w - gradLogits[k]
	}
	return f.addRidge(total, rows, gradRows)
}

func (f *classLoss) probabilities(b *estimate.Block, rows kernels.Matrix, k int) kernels.Matrix {
	p := blockUtilities(f.Design, b, rows.Row(k), f.p[k])
	kernels.Softmax(p, b.Offered)
	return p
}

// addSingles has, with q = counts / P and the choices e = w_k P_k q that class k explains, the gradient
// P_k Σ e − e in the class's utilities.
func (f *classLoss) addSingles(rows, gradRows kernels.Matrix, explained []float64) (total float64) {
	for i := range f.singles.Blocks {
		b := &f.singles.Blocks[i]
		q := b.Zeros(f.mix, f.Products)
		for k, w := range f.w {
			kernels.AddScaled(q.Data, w, f.probabilities(b, rows, k).Data)
		}
		total += kernels.LogLoss(q.Data, b.Counts.Data)
		for k, w := range f.w {
			p, r, sum := b.View(f.p[k], f.Products), b.Zeros(f.r, f.Products), b.Zeros(f.column, 1)
			kernels.AddScaled(r.Data, -w, q.Data)
			kernels.Mul(r.Data, r.Data, p.Data)
			kernels.AddColumnDots(sum.Data, r, b.Offered)
			floats.Scale(-1, sum.Data)
			kernels.AddScaledColumns(r, p, sum.Data)
			kernels.AddRowSums(explained[k:k+1], sum)
			addBlockGradient(f.Design, b, r, gradRows.Row(k))
		}
	}
	return total
}

// addHistories passes over the occasions twice: to find each shopper's chance of each class, and to weigh by it.
func (f *classLoss) addHistories(rows, gradRows kernels.Matrix, explained []float64) (total float64) {
	clear(f.posterior.Data)
	for i := range f.histories.Blocks {
		b := &f.histories.Blocks[i]
		for k := range f.w {
			p, likelihood := f.probabilities(b, rows, k), b.Zeros(f.column, 1).Data
			kernels.Log(p.Data, p.Data)
			kernels.AddColumnDots(likelihood, p, b.Counts)
			for s, occasion := range b.Members {
				f.posterior.Row(f.shopperOf[occasion])[k] += likelihood[s]
			}
		}
	}
	var logW []float64
	for _, w := range f.w {
		logW = append(logW, math.Log(w))
	}
	for shopper := range f.posterior.Rows {
		chances := f.posterior.Row(shopper)
		floats.Add(chances, logW)
		total -= estimate.SharesAndLogSum(chances)
		floats.Add(explained, chances)
	}
	for i := range f.histories.Blocks {
		b := &f.histories.Blocks[i]
		for k := range f.w {
			r, weights := f.probabilities(b, rows, k), b.Zeros(f.column, 1).Data
			for s, occasion := range b.Members {
				weights[s] = f.posterior.Row(f.shopperOf[occasion])[k]
			}
			kernels.ScaleColumns(r, r, b.Totals)
			kernels.AddScaled(r.Data, -1, b.Counts.Data)
			kernels.ScaleColumns(r, r, weights)
			addBlockGradient(f.Design, b, r, gradRows.Row(k))
		}
	}
	return total
}

// curvature is the information that we would have if each choice's class were seen, which is the metric of EM.
func (f *classLoss) curvature(x []float64) func([]float64) {
	rows, logits := AsClasses(x, f.size)
	weights, floor := estimate.Shares(make([]float64, f.count), logits), estimate.LeastCurvature*f.Transactions
	solves := make([]func([]float64), f.count)
	for k, w := range weights {
		solves[k] = logitCurvature(f.Layout, rows.Row(k), w, f.penalty+floor, f.penalty+floor)
	}
	return func(v []float64) {
		rows, logits := AsClasses(v, f.size)
		for k, w := range weights {
			solves[k](rows.Row(k))
			logits[k] /= w*(f.singles.Transactions+float64(f.posterior.Rows)) + floor
		}
	}
}

func (f *classLoss) fit(ctx context.Context, a estimate.Attempt, random *rand.Rand) (estimate.Solution, error) {
	s, err := f.minimize(ctx, a, descent.Problem{Objective: f.objective, Curvature: f.curvature}, random)
	if err == nil && a.Final && f.posterior.Rows > 0 {
		f.penalty = 0
		s.HistoryLoss = f.objective(s.X, make([]float64, len(s.X))) / f.Transactions
	}
	return s, err
}

// linearMixture is a fitted mixed-mnl with features.
type linearMixture struct {
	classes []linearPart
	weights []float64
}

func (x linearMixture) Predict(offered []bool, values, p, scratch []float64) {
	clear(p)
	class, inputs := scratch[:len(p)], x.classes[0].design.Inputs(scratch[len(p):], offered, values)
	for k, w := range x.weights {
		x.classes[k].utilities(class, inputs)
		estimate.Softmax(class, offered)
		kernels.AddScaled(p, w, class)
	}
}

func (x linearMixture) ScratchSize() int {
	return len(x.classes[0].alpha) + x.classes[0].design.AllInputs()
}

// Parameters gives the coefficients' means over the classes, and then each class.
func (x linearMixture) Parameters([]string) (rows []estimate.Parameter) {
	mean := make([]float64, len(x.classes[0].beta))
	for k, w := range x.weights {
		floats.AddScaled(mean, w, x.classes[k].beta)
		rows = append(rows, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: w})
		rows = append(rows, x.classes[k].rows(fmt.Sprint("alpha", k+1), fmt.Sprint("beta", k+1))...)
	}
	return append(x.classes[0].design.CoefficientParameters("beta", mean), rows...)
}
