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

	w, part                []float64
	ofSingles, ofHistories estimate.Sum
	likelihoods            estimate.Sum   // fills byOccasion
	byOccasion             kernels.Matrix // a row per occasion: its log-likelihood under each class
}

func newClassLoss(t *estimate.Task, c estimate.Config, singles, histories *estimate.Layout,
	shopperOf []int, shoppers int) *classLoss {
	count := c.Whole("classes")
	f := &classLoss{
		classes: newClasses(t.Layout(), count, c.Penalty()), singles: singles, histories: histories, shopperOf: shopperOf,
		posterior:  kernels.NewMatrix(shoppers, count),
		byOccasion: kernels.NewMatrix(len(shopperOf), count), w: make([]float64, count),
	}
	f.part = make([]float64, count*(f.size+1))
	f.ofSingles, f.ofHistories = singles.Sum(count, f.newSingles), histories.Sum(count, f.newHistories)
	f.likelihoods = histories.Sum(count, f.newLikelihoods)
	return f
}

// classLosses returns what makes the loss of a task at any settings, and lays its occasions out once for them all.
func classLosses(t *estimate.Task) func(estimate.Config) *classLoss {
	none := t.OccasionLayout(nil)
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
			singles = t.OccasionLayout(anonymous)
			histories = t.OccasionLayout(known)
		}
		return newClassLoss(t, c, singles, histories, shopperOf, shoppers)
	}
}

// objective passes over the histories twice: to find each shopper's chance of each class, and to weigh by it.
func (f *classLoss) objective(x, grad []float64) float64 {
	rows, logits := AsClasses(x, f.size)
	gradRows, gradLogits := AsClasses(grad, f.size)
	estimate.Shares(f.w, logits)
	total := f.ofSingles(x, grad)
	if f.posterior.Rows > 0 {
		total += f.weighShoppers(x, gradLogits)
		f.ofHistories(x, f.part)
		floats.Add(grad, f.part)
	}
	for k, w := range f.w { // gradLogits holds the choices and shoppers that each class explains
		gradLogits[k] = (f.singles.Transactions+float64(f.posterior.Rows))*w - gradLogits[k]
	}
	return f.addRidge(total, rows, gradRows)
}

func (f *classLoss) probabilities(b *estimate.Block, x []float64, k int, scratch []float64) kernels.Matrix {
	p := BlockUtilities(f.Design, b, x[k*f.size:][:f.size], scratch)
	kernels.Softmax(p, b.Offered)
	return p
}

// newSingles adds to the gradient in each class's logit the choices that the class explains.
func (f *classLoss) newSingles() estimate.Summand[*estimate.Block] {
	l := f.singles
	all, ratios, sums := l.Scratch(f.count*l.Products), l.Scratch(l.Products), l.Scratch(1)
	return func(b *estimate.Block, x, grad []float64) float64 {
		gradRows, explained := AsClasses(grad, f.size)
		q, sum := b.Zeros(ratios, f.Products), b.View(sums, 1)
		for k, w := range f.w {
			kernels.AddScaled(q.Data, w, f.probabilities(b, x, k, all[k*len(q.Data):]).Data)
		}
		loss := kernels.LogLoss(q.Data, b.Counts.Data)
		for k, w := range f.w {
			r := b.View(all[k*len(q.Data):], f.Products)
			BackThroughMixture(r, q, w, sum.Data)
			kernels.AddRowSums(explained[k:k+1], sum)
			AddBlockGradient(f.Design, b, r, gradRows.Row(k))
		}
		return loss
	}
}

// BackThroughMixture replaces the probabilities p of one of the logits in a mixture, whose weight is w, by the loss's
// gradient in that logit's utilities. With q = counts / P for the mixture's P, that is w p (Σ q p − q). It writes
// w Σ q p, the choices that the logit explains, to explained.
func BackThroughMixture(p, q kernels.Matrix, w float64, explained []float64) {
	clear(explained)
	kernels.AddColumnDots(explained, p, q)
	floats.Scale(w, explained)
	kernels.ScaleByGaps(p, explained, -w, q)
}

func (f *classLoss) newLikelihoods() estimate.Summand[*estimate.Block] {
	u, column := f.histories.Scratch(f.Products), f.histories.Scratch(1)
	return func(b *estimate.Block, x, _ []float64) float64 {
		for k := range f.w {
			p, likelihood := f.probabilities(b, x, k, u), b.Zeros(column, 1).Data
			kernels.Log(p.Data, p.Data)
			kernels.AddColumnDots(likelihood, p, b.Counts)
			for s, occasion := range b.Members {
				f.byOccasion.Row(occasion)[k] = likelihood[s]
			}
		}
		return 0
	}
}

// weighShoppers sets the posterior, adds its rows to explained, and returns the loss of the histories.
func (f *classLoss) weighShoppers(x, explained []float64) (total float64) {
	f.likelihoods(x, nil)
	for k, w := range f.w {
		f.posterior.Data[k] = math.Log(w)
	}
	for shopper := 1; shopper < f.posterior.Rows; shopper++ {
		copy(f.posterior.Row(shopper), f.posterior.Row(0))
	}
	for occasion, shopper := range f.shopperOf {
		if shopper >= 0 {
			floats.Add(f.posterior.Row(shopper), f.byOccasion.Row(occasion))
		}
	}
	for shopper := range f.posterior.Rows {
		total -= estimate.SharesAndLogSum(f.posterior.Row(shopper))
		floats.Add(explained, f.posterior.Row(shopper))
	}
	return total
}

func (f *classLoss) newHistories() estimate.Summand[*estimate.Block] {
	u, column := f.histories.Scratch(f.Products), f.histories.Scratch(1)
	return func(b *estimate.Block, x, grad []float64) float64 {
		gradRows, _ := AsClasses(grad, f.size)
		for k := range f.w {
			r, weights := f.probabilities(b, x, k, u), b.Zeros(column, 1).Data
			for s, occasion := range b.Members {
				weights[s] = f.posterior.Row(f.shopperOf[occasion])[k]
			}
			kernels.ScaleColumns(r, r, b.Totals)
			kernels.AddScaled(r.Data, -1, b.Counts.Data)
			kernels.ScaleColumns(r, r, weights)
			AddBlockGradient(f.Design, b, r, gradRows.Row(k))
		}
		return 0
	}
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
	if err != nil || !a.Final {
		return s, err
	}
	s.Note = f.steepNote(s.X)
	if f.posterior.Rows > 0 {
		f.penalty = 0
		s.HistoryLoss = f.objective(s.X, make([]float64, len(s.X))) / f.Transactions
	}
	return s, nil
}

// steepNote names the classes in which one standard deviation of a feature moves the odds more than 20,000 times.
// Such a class chooses by rule, and any larger coefficient would predict as well.
func (f *classLoss) steepNote(x []float64) string {
	const steep = 10
	var names []string
	rows, _ := AsClasses(x, f.size)
	for k := range rows.Rows {
		if floats.Norm(rows.Row(k)[f.Products:], math.Inf(1)) > steep {
			names = append(names, fmt.Sprint(k+1))
		}
	}
	return estimate.ListNote("classes that choose almost by rule, so their coefficients and the mean ones say little", names)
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
