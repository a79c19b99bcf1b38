package fitters

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

// The mixed, or latent-class, MNL (Kamakura & Russell, 1989):
//
//	P(· | S) = Σ_k w_k softmax_S(α_k).
//
// The fit minimises the summed loss plus penalty·Σ_k ‖α_k − ᾱ‖², which draws the classes toward one
// MNL, and the weak ridge on their mean ᾱ. A solution is each α_k, then the logits of w.
func mixedMNLModel() model {
	return model{
		name:        "mixed-mnl",
		summary:     "Classes of shoppers, each with a multinomial logit of its own",
		paper:       true,
		maxProducts: manyProducts,
		cost:        40,
		complexity:  7,
		settings: []setting{
			penaltySetting("ridge on the classes' departures from their mean", 0.1, 100, 10, 1, 0.1, 0.01, 0.001),
			wholeSetting("classes", "number of classes", 64, 3, 1, 2, 3, 5, 8, 12),
		},
		prepare: func(t *task) estimator {
			random := t.random()
			return func(ctx context.Context, a attempt) (solution, error) {
				f := newMixedLoss(t.layout(), a.whole("classes"), a.penalty())
				starts, err := f.starts(ctx, a, random)
				if err != nil {
					return solution{}, err
				}
				return minimizeBest(ctx, t, a, descent.Problem{Objective: f.objective, Curvature: f.curvature}, starts)
			}
		},
		restore: func(products []string, c config, s solution) (predictor, error) {
			if err := s.checkSize((len(products) + 1) * c.whole("classes")); err != nil {
				return nil, err
			}
			alpha, logits := asClasses(s.x, len(products))
			return mixed{alpha, shares(make([]float64, len(logits)), logits)}, nil
		},
	}
}

func asClasses(x []float64, m int) (alpha kernels.Matrix, logits []float64) {
	classes := len(x) / (m + 1)
	return kernels.View(x, classes, m), x[classes*m:]
}

// shares writes the softmax of all the logits to dst, and returns dst.
func shares(dst, logits []float64) []float64 {
	top := floats.Max(logits)
	for j, v := range logits {
		dst[j] = v - top
	}
	kernels.Exp(dst, dst)
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

type mixed struct {
	alpha   kernels.Matrix
	weights []float64
}

func (x mixed) predict(offered []bool, p, class []float64) {
	clear(p)
	for k, w := range x.weights {
		mnl(x.alpha.Row(k)).predict(offered, class, nil)
		kernels.AddScaled(p, w, class)
	}
}

func (x mixed) scratchSize() int { return x.alpha.Cols }

func (x mixed) parameters(products []string) (rows []Parameter) {
	for k, w := range x.weights {
		rows = append(rows, Parameter{Name: fmt.Sprint("weight", k+1), Value: w})
		rows = append(rows, perProduct(fmt.Sprint("alpha", k+1), products, x.alpha.Row(k))...)
	}
	return rows
}

type mixedLoss struct {
	*layout
	classes int
	penalty float64

	e, gradE      kernels.Matrix // softmax(α_k) over all products, and minus the gradient in it
	w, mean       []float64
	z, f, t, p, q []float64
	columns       *blockCurvature
}

func newMixedLoss(l *layout, classes int, penalty float64) *mixedLoss {
	m := l.products
	return &mixedLoss{
		layout: l, classes: classes, penalty: penalty,
		e: kernels.NewMatrix(classes, m), gradE: kernels.NewMatrix(classes, m),
		w: make([]float64, classes), mean: make([]float64, m),
		z: l.scratch(classes), f: l.scratch(classes), t: l.scratch(classes), p: l.scratch(m), q: l.scratch(m),
		columns: newBlockCurvature(l, classes),
	}
}

// set takes in the parameters. It refuses utilities so far apart that E would not hold their ratios.
func (x *mixedLoss) set(parameters []float64) bool {
	alpha, logits := asClasses(parameters, x.products)
	shares(x.w, logits)
	for k := range x.classes {
		shares(x.e.Row(k), alpha.Row(k))
	}
	return floats.Min(x.e.Data) > 1e-250
}

// forward returns Z = E a, f = w / Z and Eᵀ f, which is P where a product is offered.
// No assortment needs an exponential.
func (x *mixedLoss) forward(b *block) (z, f, p kernels.Matrix) {
	z, f, p = b.zeros(x.z, x.classes), b.view(x.f, x.classes), b.zeros(x.p, x.products)
	kernels.MulAdd(z, x.e, b.offered)
	kernels.Spread(f, x.w)
	kernels.Div(f.Data, f.Data, z.Data)
	kernels.MulAddTA(p, x.e, f)
	return z, f, p
}

// objective has, with q = counts / P and t = f ∘ E q, the transactions that each class explains,
// the gradient Σ (t/Z) aᵀ − f qᵀ in E and N w − Σ t in the logits.
func (x *mixedLoss) objective(parameters, grad []float64) (total float64) {
	if !x.set(parameters) {
		return math.Inf(1)
	}
	clear(grad)
	clear(x.gradE.Data)
	gradAlpha, gradLogits := asClasses(grad, x.products)
	for i := range x.blocks {
		b := &x.blocks[i]
		z, f, q := x.forward(b)
		total += kernels.LogLoss(q.Data, b.counts.Data)
		t := b.zeros(x.t, x.classes)
		kernels.MulAdd(t, x.e, q)
		kernels.Mul(t.Data, t.Data, f.Data)
		kernels.AddRowSums(gradLogits, t)
		kernels.Div(t.Data, t.Data, z.Data)
		kernels.MulAddTB(gradAlpha, t, b.offered)
		kernels.MulAddTB(x.gradE, f, q)
	}
	kernels.AddScaled(gradAlpha.Data, -1, x.gradE.Data)
	kernels.Mul(gradAlpha.Data, gradAlpha.Data, x.e.Data)
	for k, w := range x.w {
		gradLogits[k] = x.transactions*w - gradLogits[k]
	}

	// Σ ‖α_k − ᾱ‖² = Σ ‖α_k‖² − classes·‖ᾱ‖²
	alpha, _ := asClasses(parameters, x.products)
	clear(x.mean)
	for k := range x.classes {
		kernels.AddScaled(x.mean, 1/float64(x.classes), alpha.Row(k))
	}
	onMean := x.ridgeOnMean()
	for k := range x.classes {
		kernels.AddScaled(gradAlpha.Row(k), 2*onMean/float64(x.classes), x.mean)
	}
	return total + ridge(x.penalty, alpha.Data, gradAlpha.Data) + onMean*kernels.Dot(x.mean, x.mean)
}

// ridgeOnMean is the weight of ‖ᾱ‖² once the penalty is written as a ridge on every α_k.
func (x *mixedLoss) ridgeOnMean() float64 {
	return min(x.penalty, weakRidge) - x.penalty*float64(x.classes)
}

// curvature keeps, for each product, Fisher's information on its utilities in all classes as if
// Z were fixed. Where the classes are alike that is singular, so it is mixed with the information
// that we would have if each shopper's class were seen, which is the metric of EM.
// Steps keep each α_k centred: a shift of one changes only the penalty, for the worse.
func (x *mixedLoss) curvature(parameters []float64) func([]float64) {
	const seen = 0.3
	x.set(parameters)
	x.columns.reset()
	demand := x.gradE
	clear(demand.Data)
	for i := range x.blocks {
		b := &x.blocks[i]
		_, f, p := x.forward(b)
		weights := b.view(x.q, x.products)
		kernels.ScaleColumns(weights, b.offered, b.totals)
		kernels.MulAddTB(demand, f, weights)
		kernels.Div(weights.Data, weights.Data, p.Data)
		x.columns.add(b, weights, f)
	}
	kernels.Mul(demand.Data, demand.Data, x.e.Data)
	for k := range x.classes {
		for l := range k + 1 {
			entry := x.columns.entry(k, l)
			kernels.Mul(entry, entry, x.e.Row(k))
			kernels.Mul(entry, entry, x.e.Row(l))
			floats.AddConst(2*x.ridgeOnMean()/float64(x.classes*x.classes), entry)
		}
		kernels.AddScaled(x.columns.entry(k, k), seen, demand.Row(k))
	}
	floor := leastCurvature * x.transactions
	x.columns.factor(2*x.penalty + floor)
	sizes := slices.Clone(x.w)
	return func(v []float64) {
		alpha, logits := asClasses(v, x.products)
		centreRows(alpha)
		x.columns.solve(v)
		centreRows(alpha)
		for k, w := range sizes {
			logits[k] /= w*x.transactions + floor
		}
	}
}

// starts continues from a fit with any number of classes, or scatters classes around the MNL
// several times. The MNL itself is then a start too.
func (x *mixedLoss) starts(ctx context.Context, a attempt, random *rand.Rand) (starts [][]float64, err error) {
	const scatters, wide, narrow = 3, 1, 0.5
	if a.start != nil {
		starts = append(starts, x.resize(a.start.x, narrow, random))
	}
	if !a.needsMNLStart() {
		return starts, nil
	}
	alpha, err := mnlStart(ctx, x.layout, min(x.penalty, weakRidge))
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
func (x *mixedLoss) resize(from []float64, spread float64, random *rand.Rand) []float64 {
	parameters := make([]float64, x.classes*(x.products+1))
	alpha, logits := asClasses(parameters, x.products)
	oldAlpha, oldLogits := asClasses(from, x.products)
	kept := rising(oldLogits)[max(0, len(oldLogits)-x.classes):]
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
	centreRows(alpha)
	return parameters
}
