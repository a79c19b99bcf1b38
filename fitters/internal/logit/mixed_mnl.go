package logit

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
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
func MixedMNL() estimate.Model {
	return estimate.Model{
		Name:        "mixed-mnl",
		Summary:     "Classes of shoppers, each with a multinomial logit of its own",
		Paper:       true,
		MaxProducts: estimate.ManyProducts,
		Cost:        40,
		Complexity:  7,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the classes' departures from their mean", 0.1, 100, 10, 1, 0.1, 0.01, 0.001),
			estimate.WholeSetting("classes", "number of classes", 64, 3, 1, 2, 3, 5, 8, 12),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			random := t.Random()
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				f := NewMixedLoss(t.Layout(), a.Whole("classes"), a.Penalty())
				starts, err := f.starts(ctx, a, random)
				if err != nil {
					return estimate.Solution{}, err
				}
				return estimate.MinimizeBest(ctx, t.Layout(), a, descent.Problem{Objective: f.Objective, Curvature: f.curvature}, starts)
			}
		},
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize((len(d.Products) + 1) * c.Whole("classes")); err != nil {
				return nil, err
			}
			alpha, logits := AsClasses(s.X, len(d.Products))
			return Mixture{alpha, estimate.Shares(make([]float64, len(logits)), logits)}, nil
		},
	}
}

func AsClasses(x []float64, m int) (alpha kernels.Matrix, logits []float64) {
	classes := len(x) / (m + 1)
	return kernels.View(x, classes, m), x[classes*m:]
}

type Mixture struct {
	Alpha   kernels.Matrix
	Weights []float64
}

func (x Mixture) Predict(offered []bool, _, p, class []float64) {
	clear(p)
	for k, w := range x.Weights {
		Utilities(x.Alpha.Row(k)).Predict(offered, nil, class, nil)
		kernels.AddScaled(p, w, class)
	}
}

func (x Mixture) ScratchSize() int { return x.Alpha.Cols }

func (x Mixture) Parameters(products []string) (rows []estimate.Parameter) {
	for k, w := range x.Weights {
		rows = append(rows, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: w})
		rows = append(rows, estimate.PerProduct(fmt.Sprint("alpha", k+1), products, x.Alpha.Row(k))...)
	}
	return rows
}

type MixedLoss struct {
	*estimate.Layout
	classes int
	penalty float64

	e, gradE      kernels.Matrix // softmax(α_k) over all products, and minus the gradient in it
	w, mean       []float64
	z, f, t, p, q []float64
	hessian       *estimate.BlockCurvature
}

func NewMixedLoss(l *estimate.Layout, classes int, penalty float64) *MixedLoss {
	m := l.Products
	return &MixedLoss{
		Layout: l, classes: classes, penalty: penalty,
		e: kernels.NewMatrix(classes, m), gradE: kernels.NewMatrix(classes, m),
		w: make([]float64, classes), mean: make([]float64, m),
		z: l.Scratch(classes), f: l.Scratch(classes), t: l.Scratch(classes), p: l.Scratch(m), q: l.Scratch(m),
		hessian: estimate.NewBlockCurvature(l, classes, l.Products),
	}
}

// set takes in the parameters. It refuses utilities so far apart that E would not hold their ratios.
func (x *MixedLoss) set(parameters []float64) bool {
	alpha, logits := AsClasses(parameters, x.Products)
	estimate.Shares(x.w, logits)
	for k := range x.classes {
		estimate.Shares(x.e.Row(k), alpha.Row(k))
	}
	return floats.Min(x.e.Data) > 1e-250
}

// forward returns Z = E a, f = w / Z and Eᵀ f, which is P where a product is offered.
// No assortment needs an exponential.
func (x *MixedLoss) forward(b *estimate.Block) (z, f, p kernels.Matrix) {
	z, f, p = b.Zeros(x.z, x.classes), b.View(x.f, x.classes), b.Zeros(x.p, x.Products)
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
		t := b.Zeros(x.t, x.classes)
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

	// Σ ‖α_k − ᾱ‖² = Σ ‖α_k‖² − classes·‖ᾱ‖²
	alpha, _ := AsClasses(parameters, x.Products)
	clear(x.mean)
	for k := range x.classes {
		kernels.AddScaled(x.mean, 1/float64(x.classes), alpha.Row(k))
	}
	onMean := x.ridgeOnMean()
	for k := range x.classes {
		kernels.AddScaled(gradAlpha.Row(k), 2*onMean/float64(x.classes), x.mean)
	}
	return total + estimate.Ridge(x.penalty, alpha.Data, gradAlpha.Data) + onMean*kernels.Dot(x.mean, x.mean)
}

// ridgeOnMean is the weight of ‖ᾱ‖² once the penalty is written as a ridge on every α_k.
func (x *MixedLoss) ridgeOnMean() float64 {
	return min(x.penalty, estimate.WeakRidge) - x.penalty*float64(x.classes)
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
	for k := range x.classes {
		for l := range k + 1 {
			entry := x.hessian.Entry(k, l)
			kernels.Mul(entry, entry, x.e.Row(k))
			kernels.Mul(entry, entry, x.e.Row(l))
			floats.AddConst(2*x.ridgeOnMean()/float64(x.classes*x.classes), entry)
		}
		kernels.AddScaled(x.hessian.Entry(k, k), seen, demand.Row(k))
	}
	floor := estimate.LeastCurvature * x.Transactions
	x.hessian.Factor(2*x.penalty + floor)
	sizes := slices.Clone(x.w)
	return func(v []float64) {
		alpha, logits := AsClasses(v, x.Products)
		estimate.CentreRows(alpha)
		x.hessian.Solve(v)
		estimate.CentreRows(alpha)
		for k, w := range sizes {
			logits[k] /= w*x.Transactions + floor
		}
	}
}

// starts continues from a fit with any number of classes, or scatters classes around the MNL
// several times. The MNL itself is then a start too.
func (x *MixedLoss) starts(ctx context.Context, a estimate.Attempt, random *rand.Rand) (starts [][]float64, err error) {
	const scatters, wide, narrow = 3, 1, 0.5
	if a.Start != nil {
		starts = append(starts, x.resize(a.Start.X, narrow, random))
	}
	if !a.NeedsMNLStart() {
		return starts, nil
	}
	alpha, err := Start(ctx, x.Layout, min(x.penalty, estimate.WeakRidge))
	if err != nil {
		return nil, err
	}
	single := slices.Concat(alpha, []float64{0})
	starts = append(starts, x.resize(single, 0, random))
	for range scatters {
		starts = append(starts, x.resize(single, wide, random))
	}
	return starts, nil
}

// resize drops the smallest classes of a solution, or splits its largest into halves that lie
// spread apart, until it has the right number.
func (x *MixedLoss) resize(from []float64, spread float64, random *rand.Rand) []float64 {
	parameters := make([]float64, x.classes*(x.Products+1))
	alpha, logits := AsClasses(parameters, x.Products)
	oldAlpha, oldLogits := AsClasses(from, x.Products)
	kept := estimate.Argsort(oldLogits)[max(0, len(oldLogits)-x.classes):]
	for k, old := range kept {
		copy(alpha.Row(k), oldAlpha.Row(old))
		logits[k] = oldLogits[old]
	}
	for k := len(kept); k < x.classes; k++ {
		largest := floats.MaxIdx(logits[:k])
		logits[largest] -= math.Ln2
		logits[k] = logits[largest]
		for j, v := range alpha.Row(largest) {
			apart := spread * random.NormFloat64()
			alpha.Row(largest)[j], alpha.Row(k)[j] = v-apart, v+apart
		}
	}
	for at := range alpha.Data { // classes that a stronger penalty merged sit on a saddle
		alpha.Data[at] += spread / 10 * random.NormFloat64()
	}
	estimate.CentreRows(alpha)
	return parameters
}
