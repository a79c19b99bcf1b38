package logit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// MixedMNL is the mixed, or latent-class, MNL (Kamakura & Russell, 1989):
//
//	P(· | S) = Σ_k w_k softmax_S(α_k).
//
// The fit minimises the summed loss plus penalty·Σ_k ‖α_k − ᾱ‖², which draws the classes toward one
// MNL, and the weak ridge on their mean ᾱ. A solution is each α_k, then the logits of w.
//
// With features each class has its own β, which follows its α_k and is penalised as a part of it.
func MixedMNL() estimate.Model {
	return estimate.Model{
		Name:        "mixed-mnl",
		Summary:     "Classes of shoppers, each with a multinomial logit of its own",
		Paper:       true,
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        40,
		Complexity:  7,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the classes' departures from their mean",
				0.1, 100, 10, 1, 0.1, 0.01, 0.001).FollowingCounts(),
			estimate.WholeSetting("classes", "number of classes", 64, 3, 1, 2, 3, 5, 8, 12),
			estimate.PanelSetting(),
			estimate.ConstantsSetting(),
		},
		Prepare: WithFeatureNotes(mixedEstimator),
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize((linearSize(d) + 1) * c.Whole("classes")); err != nil {
				return nil, err
			}
			rows, logits := AsClasses(s.X, linearSize(d))
			weights := estimate.Shares(make([]float64, len(logits)), logits)
			if !d.HasFeatures() {
				return NewMixture(rows, weights), nil
			}
			mixture := linearMixture{weights: weights}
			for k := range weights {
				mixture.classes = append(mixture.classes, newLinearPart(d, rows.Row(k)))
			}
			return mixture, nil
		},
	}
}

func mixedEstimator(t *estimate.Task) estimate.Estimator {
	random, onOccasions := t.Random(), classLosses(t)
	return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
		if t.Design.HasFeatures() || t.FollowsShoppers(a.Config) {
			return onOccasions(a.Config).fit(ctx, a, random)
		}
		f := NewMixedLoss(t.Layout(), a.Whole("classes"), a.Penalty())
		f.bold = f.InHaste(a)
		return f.minimize(ctx, a, descent.Problem{Objective: f.Objective, Curvature: f.curvature}, random)
	}
}

// AsClasses returns the parts of a solution in which each class has size parameters.
func AsClasses(x []float64, size int) (rows kernels.Matrix, logits []float64) {
	count := len(x) / (size + 1)
	return kernels.View(x, count, size), x[count*size:]
}

// Mixture is a fitted mixed MNL without features.
type Mixture struct {
	Alpha   kernels.Matrix
	Weights []float64
	shares  kernels.Matrix // each class's softmax over all products
}

// NewMixture returns the mixture of classes that have a row of utilities each.
func NewMixture(alpha kernels.Matrix, weights []float64) Mixture {
	x := Mixture{alpha, weights, kernels.NewMatrix(alpha.Rows, alpha.Cols)}
	for k := range alpha.Rows {
		estimate.Shares(x.shares.Row(k), alpha.Row(k))
	}
	return x
}

// Predict is the weighted mean of the classes' probabilities.
func (x Mixture) Predict(offered []bool, _, p, scratch []float64) {
	const least = 1e-100 // share of the products offered, below which their ratios may have been lost
	a, class := scratch[:len(p)], scratch[len(p):2*len(p)]
	estimate.Indicate(a, offered)
	clear(p)
	for k, w := range x.Weights {
		if total := kernels.Dot(x.shares.Row(k), a); total > least {
			kernels.AddScaled(p, w/total, x.shares.Row(k))
		} else {
			Utilities(x.Alpha.Row(k)).Predict(offered, nil, class, nil)
			kernels.AddScaled(p, w, class)
		}
	}
	kernels.Mul(p, p, a)
}

// ScratchSize is room for the assortment and one class.
func (x Mixture) ScratchSize() int { return 2 * x.Alpha.Cols }

// Parameters gives each class's weight and utilities.
func (x Mixture) Parameters(products []string) (rows []estimate.Parameter) {
	for k, w := range x.Weights {
		rows = append(rows, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: w})
		rows = append(rows, estimate.PerProduct(fmt.Sprint("alpha", k+1), products, x.Alpha.Row(k))...)
	}
	return rows
}

// MixedLoss is the loss on a count table. With E = exp(α) worked out once, a block needs only matrix products.
type MixedLoss struct {
	classes

	e, gradE      kernels.Matrix // softmax(α_k) over all products, and minus the gradient in it
	w             []float64
	z, f, t, p, q []float64
	hessian       *estimate.BlockCurvature
	bold          bool // the weights take longer steps than EM would give them, which pays on a large table
}

// NewMixedLoss returns the loss of that many classes.
func NewMixedLoss(l *estimate.Layout, count int, penalty float64) *MixedLoss {
	m := l.Products
	return &MixedLoss{
		classes: newClasses(l, count, penalty),
		e:       kernels.NewMatrix(count, m), gradE: kernels.NewMatrix(count, m),
		w: make([]float64, count),
		z: l.Scratch(count), f: l.Scratch(count), t: l.Scratch(count), p: l.Scratch(m), q: l.Scratch(m),
		hessian: estimate.NewBlockCurvature(l, count, l.Products),
	}
}

// set takes in the parameters. It refuses utilities so far apart that E would not hold their ratios.
func (x *MixedLoss) set(parameters []float64) bool {
	alpha, logits := AsClasses(parameters, x.Products)
	estimate.Shares(x.w, logits)
	for k := range x.count {
		estimate.Shares(x.e.Row(k), alpha.Row(k))
	}
	return floats.Min(x.e.Data) > 1e-250
}

// forward returns Z = E a, f = w / Z and Eᵀ f, which is P where a product is offered.
// No assortment needs an exponential.
func (x *MixedLoss) forward(b *estimate.Block) (z, f, p kernels.Matrix) {
	z, f, p = b.Zeros(x.z, x.count), b.View(x.f, x.count), b.Zeros(x.p, x.Products)
	kernels.MulAdd(z, x.e, b.Offered)
	kernels.Spread(f, x.w)
	kernels.Div(f.Data, f.Data, z.Data)
	kernels.MulAddTA(p, x.e, f)
	return z, f, p
}

// Objective has, with q = counts / P and t = f ∘ E q, the transactions that each class explains,
// the gradient Σ (t/Z) aᵀ − f qᵀ in E and N w − Σ t in the logits.
func (x *MixedLoss) Objective(parameters, grad []float64) (total float64) {
	if !x.set(parameters) {
		return math.Inf(1)
	}
	clear(grad)
	clear(x.gradE.Data)
	gradAlpha, gradLogits := AsClasses(grad, x.Products)
	for i := range x.Blocks {
		b := &x.Blocks[i]
		z, f, q := x.forward(b)
		total += kernels.LogLoss(q.Data, b.Counts.Data)
		t := b.Zeros(x.t, x.count)
		kernels.MulAdd(t, x.e, q)
		kernels.Mul(t.Data, t.Data, f.Data)
		kernels.AddRowSums(gradLogits, t)
		kernels.Div(t.Data, t.Data, z.Data)
		kernels.MulAddTB(gradAlpha, t, b.Offered)
		kernels.MulAddTB(x.gradE, f, q)
	}
	kernels.AddScaled(gradAlpha.Data, -1, x.gradE.Data)
	kernels.Mul(gradAlpha.Data, gradAlpha.Data, x.e.Data)
	for k, w := range x.w {
		gradLogits[k] = x.Transactions*w - gradLogits[k]
	}
	alpha, _ := AsClasses(parameters, x.Products)
	return x.addRidge(total, alpha, gradAlpha)
}

// curvature keeps, for each product, Fisher's information on its utilities in all classes as if
// Z were fixed. Where the classes are alike that is singular, so it is mixed with the information
// that we would have if each shopper's class were seen, which is the metric of EM.
// Steps keep each α_k centred: a shift of one changes only the penalty, for the worse.
func (x *MixedLoss) curvature(parameters []float64) func([]float64) {
	const seen = 0.3
	x.set(parameters)
	x.hessian.Reset()
	demand := x.gradE
	clear(demand.Data)
	for i := range x.Blocks {
		b := &x.Blocks[i]
		_, f, p := x.forward(b)
		weights := b.View(x.q, x.Products)
		kernels.ScaleColumns(weights, b.Offered, b.Totals)
		kernels.MulAddTB(demand, f, weights)
		kernels.Div(weights.Data, weights.Data, p.Data)
		x.hessian.Add(b, weights, f)
	}
	kernels.Mul(demand.Data, demand.Data, x.e.Data)
	for k := range x.count {
		for l := range k + 1 {
			entry := x.hessian.Entry(k, l)
			kernels.Mul(entry, entry, x.e.Row(k))
			kernels.Mul(entry, entry, x.e.Row(l))
			floats.AddConst(2*x.ridgeOnMean()/float64(x.count*x.count), entry)
		}
		kernels.AddScaled(x.hessian.Entry(k, k), seen, demand.Row(k))
	}
	floor := estimate.LeastCurvature * x.Transactions
	x.hessian.Factor(2*x.penalty + floor)
	sizes, onWeights := slices.Clone(x.w), 1.0
	if x.bold {
		onWeights = seen
	}
	return func(v []float64) {
		alpha, logits := AsClasses(v, x.Products)
		estimate.CentreRows(alpha)
		x.hessian.Solve(v)
		estimate.CentreRows(alpha)
		for k, w := range sizes {
			logits[k] /= onWeights*w*x.Transactions + floor
		}
	}
}
