// Package halo holds the logits in which each offered product adds something to the utility of every other.
package halo

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// MNL is the Halo MNL (Maragheh, Chronopoulou & Davis, 2018). For the 0/1 vector a of an assortment S,
//
//	P(· | S) = softmax_S(H a),
//
// so H_ii is the utility of i and H_ij is what offering j adds to it. The fit minimises the summed
// loss plus penalty·Σ_{i≠j} H_ij² and the weak ridge on the diagonal, which is convex. A solution is Hᵀ.
//
// Features are our own extension: u_i = H_ii + βᵀx_i + Σ_{j∈S} (H_ij + G_ijᵀx_j), with H_ii counted once. G has the
// penalty too, and β the weak ridge. In a solution Gᵀ follows Hᵀ, and then comes β.
func MNL() estimate.Model {
	return estimate.Model{
		Name:        "halo-mnl",
		Summary:     "Logit in which each offered product shifts the utility of every other",
		Paper:       true,
		Features:    true,
		MaxProducts: 256,
		Cost:        3,
		Complexity:  8,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the off-diagonal of H, and on G",
				10, 1e5, 1e4, 3000, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01).FollowingCounts(),
		},
		Prepare: logit.WithFeatureNotes(haloEstimator),
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize(haloSize(d)); err != nil {
				return nil, err
			}
			return asFullHalo(d, s.X), nil
		},
	}
}

func haloEstimator(t *estimate.Task) estimate.Estimator {
	const most = 500_000 // the descent keeps some fifty vectors of this length
	return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
		if size := haloSize(t.Design); size > most {
			return estimate.Solution{}, estimate.Skip("halo-mnl takes at most %d parameters, and these products and "+
				"features need %d: try low-rank-halo", most, size)
		}
		f := newHaloLoss(t.Layout(), a.Penalty())
		x, err := f.start(ctx, a.Start)
		if err != nil {
			return estimate.Solution{}, err
		}
		problem := descent.Problem{Objective: f.objective, Curvature: f.curvature}
		return estimate.Minimize(ctx, problem, x, f.Tolerance(a, estimate.ConvexTolerance))
	}
}

func haloSize(d *estimate.Design) int { return d.ShelfInputs()*len(d.Products) + d.Coefficients() }

type fullHalo struct {
	design  *estimate.Design
	effects kernels.Matrix // Hᵀ and then Gᵀ: a row is what one unit of an input adds to each utility
	beta    []float64
}

func asFullHalo(d *estimate.Design, x []float64) fullHalo {
	effects := kernels.View(x, d.ShelfInputs(), len(d.Products))
	return fullHalo{d, effects, x[len(effects.Data):]}
}

func (h fullHalo) Predict(offered []bool, values, p, scratch []float64) {
	clear(p)
	inputs := h.design.Inputs(scratch, offered, values)
	for at, input := range inputs[:h.effects.Rows] {
		if input != 0 {
			kernels.AddScaled(p, input, h.effects.Row(at))
		}
	}
	h.design.AddTerm(p, inputs, h.beta)
	estimate.Softmax(p, offered)
}

func (h fullHalo) ScratchSize() int { return h.design.AllInputs() }

func (h fullHalo) Parameters(products []string) []estimate.Parameter {
	d, alpha := h.design, make([]float64, len(products))
	effect := func(i, j int) float64 {
		return presence(d, j, func(input int) float64 { return h.effects.Row(input)[i] })
	}
	for i := range alpha {
		alpha[i] = effect(i, i)
	}
	rows := slices.Concat(estimate.PerProduct("alpha", products, d.Constants(alpha, h.beta)),
		d.CoefficientParameters("beta", h.beta), estimate.PerPair("halo", products, effect))
	for f := range d.ProductFeatures() {
		for i := range products {
			for j, other := range products {
				if other != choice.NoPurchase {
					row := d.TermParameter("cross", estimate.Term{Feature: f, Product: i}, h.effects.Row(d.Input(f, j))[i])
					row.Other = other
					rows = append(rows, row)
				}
			}
		}
	}
	return rows
}

// presence returns the effect of offering product j with features of zero, given the effect of each scaled input.
func presence(d *estimate.Design, j int, effectOf func(input int) float64) float64 {
	effect := effectOf(j)
	for f := range d.ProductFeatures() {
		effect -= effectOf(d.Input(f, j)) * d.Offset(f, j)
	}
	return effect
}

type haloLoss struct {
	*estimate.Layout
	ridges, pull     []float64 // each entry's penalty, and its product with the entry
	utility, weights []float64
	loss             estimate.Sum
}

func newHaloLoss(l *estimate.Layout, penalty float64) *haloLoss {
	size := haloSize(l.Design)
	f := &haloLoss{
		Layout: l, ridges: slices.Repeat([]float64{penalty}, size), pull: make([]float64, size),
		utility: l.Scratch(l.Products), weights: l.Scratch(l.Products),
	}
	f.loss = l.Sum(1+l.Products/8, f.newSummand)
	ridges, weak := asFullHalo(l.Design, f.ridges), min(penalty, estimate.WeakRidge)
	for i := range l.Products {
		ridges.effects.Row(i)[i] = weak
	}
	estimate.Fill(ridges.beta, weak)
	return f
}

func (f *haloLoss) utilities(h fullHalo, b *estimate.Block, scratch []float64) kernels.Matrix {
	u := b.Zeros(scratch, f.Products)
	kernels.MulAddTA(u, h.effects, b.Shelf)
	f.Design.AddBlockTerm(u, b, h.beta)
	return u
}

// newSummand has the gradient Σ a rᵀ in Hᵀ and Σ x rᵀ in Gᵀ, with the residuals r = n P − counts.
func (f *haloLoss) newSummand() estimate.Summand[*estimate.Block] {
	scratch := f.Scratch(f.Products)
	return func(b *estimate.Block, x, grad []float64) float64 {
		r, g := f.utilities(asFullHalo(f.Design, x), b, scratch), asFullHalo(f.Design, grad)
		loss := kernels.SoftmaxLoss(r, b.Offered, b.Counts)
		kernels.MulAddTB(g.effects, b.Shelf, r)
		f.Design.AddBlockGradient(g.beta, b, r)
		return loss
	}
}

func (f *haloLoss) objective(x, grad []float64) float64 {
	total := f.loss(x, grad)
	kernels.Mul(f.pull, f.ridges, x)
	kernels.AddScaled(grad, 2, f.pull)
	return total + kernels.Dot(f.pull, x)
}

func (f *haloLoss) start(ctx context.Context, from *estimate.Solution) ([]float64, error) {
	if from != nil {
		return slices.Clone(from.X), nil
	}
	mnl, err := logit.Start(ctx, f.Layout, f.ridges[0])
	x := make([]float64, len(f.ridges))
	h := asFullHalo(f.Design, x)
	for i := range f.Products {
		h.effects.Row(i)[i] = mnl[i]
	}
	copy(h.beta, mnl[f.Products:])
	return x, err
}

// curvature is the Hessian's diagonal as it would be if each product's inputs a were centred on
// their mean μ, weighted by its n P (1 − P). Its own H_ii takes up the −μ · δH_i that this leaves.
// Features are centred already.
func (f *haloLoss) curvature(x []float64) func([]float64) {
	m, h := f.Products, asFullHalo(f.Design, x)
	sums := kernels.NewMatrix(h.effects.Rows, m) // of the weights of i, times the square of an input
	squares := f.Scratch(sums.Rows)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, weights, square := f.utilities(h, b, f.utility), b.View(f.weights, m), b.View(squares, sums.Rows)
		kernels.Softmax(p, b.Offered)
		estimate.LogitWeights(weights, p, b)
		kernels.Mul(square.Data, b.Shelf.Data, b.Shelf.Data)
		kernels.MulAddTB(sums, square, weights)
	}
	diagonal := slices.Concat(sums.Data, f.CoefficientCurvature())
	mean, variance := kernels.NewMatrix(m, m), kernels.View(diagonal, m, m)
	kernels.AddScaled(diagonal, 2, f.ridges)
	floats.AddConst(estimate.LeastCurvature*f.Transactions, diagonal)
	for j := range m {
		for i, sum := range sums.Row(j) {
			if i != j {
				mean.Row(j)[i] = sum / variance.Row(i)[i]
				variance.Row(j)[i] -= sum * mean.Row(j)[i]
			}
		}
	}
	own := make([]float64, m)
	return func(v []float64) {
		d := kernels.View(v, m, m)
		for i := range m {
			own[i] = -d.Row(i)[i]
		}
		for j := range m {
			kernels.AddMul(d.Row(j), mean.Row(j), own)
		}
		kernels.Div(v, v, diagonal)
		clear(own)
		for j := range m {
			kernels.AddMul(own, mean.Row(j), d.Row(j))
		}
		for i := range m {
			d.Row(i)[i] -= own[i]
		}
	}
}
