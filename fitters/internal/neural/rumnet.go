package neural

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// RUMnet (Aouad & Désir, "Representing Random Utility Choice Models with Neural Networks", 2022).
// Without features, it learns K samples ε_ik of each product's latent vector and K samples ν_l of the
// customer's, and passes every pair through one ELU network g:
//
//	u_kl(i) = α_i + g(ε_ik, ν_l) − ḡ_i,  P(· | S) = Σ_kl softmax_S(u_kl) / K²
//
// where ḡ_i is the mean over the pairs, so that α_i is the product's mean utility. No utility depends on S,
// which makes this a random utility model. The fit minimises the summed loss plus a ridge on ε, ν and
// g's parameters, and utilityRidge on α. A solution is α, ε, ν and g's parameters.
//
// With features it is as they define it: see featureRumnet.
func RUMnet() estimate.Model {
	return estimate.Model{
		Name:        "rumnet",
		Summary:     "Aouad & Désir's random utility network on sampled latent vectors of products and customers",
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        70,
		Complexity:  17,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the latent vectors and the weights",
				0.1, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001).WithFeatures(networkPenalty()),
			estimate.WholeSetting("samples", "latent vectors of each product, and of the customer; not tuned with features",
				16, 3, 2, 3, 4, 6).WithFeatures(estimate.Setting{Name: "samples", Initial: "3"}),
			estimate.WholeSetting("latent", "length of a latent vector", 64, 4),
			estimate.WholeSetting("width", "units in each hidden layer", 256, 8),
			estimate.WholeSetting("depth", "hidden layers", 8, 1),
		},
		Prepare: trainNetwork(newRumnetLoss, 3),
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if d.HasFeatures() {
				r := newFeatureRumnet(d, c)
				return fittedRumnet{r, s.X}, s.CheckSize(r.size)
			}
			r := newRumnet(len(d.Products), c)
			if err := s.CheckSize(r.size()); err != nil {
				return nil, err
			}
			r.forward(s.X)
			pairs := r.utility.Rows
			return sampledLogits{logit.NewMixture(r.utility, slices.Repeat([]float64{1 / float64(pairs)}, pairs))}, nil
		},
	}
}

// sampledLogits is a fitted RUMnet: once the network has run, a mixed MNL with equal weights.
type sampledLogits struct{ logit.Mixture }

// Parameters gives the mean and the standard deviation of each product's utility over the pairs.
func (s sampledLogits) Parameters(products []string) []estimate.Parameter {
	mean, spread := make([]float64, len(products)), make([]float64, len(products))
	meanRow(mean, s.Alpha)
	for k, w := range s.Weights {
		for j, u := range s.Alpha.Row(k) {
			spread[j] = math.Hypot(spread[j], math.Sqrt(w)*(u-mean[j]))
		}
	}
	return append(estimate.PerProduct("alpha", products, mean), estimate.PerProduct("spread", products, spread)...)
}

func meanRow(dst []float64, a kernels.Matrix) {
	clear(dst)
	for k := range a.Rows {
		kernels.AddScaled(dst, 1/float64(a.Rows), a.Row(k))
	}
}

// rumnet runs g on every pair and product at once: column (l·K + k)·m + i holds (ε_ik, ν_l).
type rumnet struct {
	m, samples, latent int
	pass               network.Pass
	classes            []float64      // a solution of mixed-mnl: utility, and logits of zero
	utility            kernels.Matrix // a row per pair
	mean               []float64
}

func newRumnet(m int, c estimate.Config) *rumnet {
	samples, latent := c.Whole("samples"), c.Whole("latent")
	hidden := slices.Repeat([]network.Layer{{Units: c.Whole("width"), Activation: network.ELU}}, c.Whole("depth"))
	net := network.New(2*latent, append(hidden, network.Layer{Units: 1, NoBias: true})...)
	cols, classes := kernels.Padded(samples*samples*m), make([]float64, samples*samples*(m+1))
	utility, _ := logit.AsClasses(classes, m)
	pass := network.Pass{Net: net, Input: kernels.NewMatrix(2*latent, cols), Scratch: make([]float64, net.ScratchSize(cols))}
	return &rumnet{m, samples, latent, pass, classes, utility, make([]float64, m)}
}

type rumnetParts struct {
	alpha, latents, weights []float64
	product, customer       kernels.Matrix // the latents, with a row per coordinate
}

func (r *rumnet) size() int { return r.m + r.latent*r.samples*(r.m+1) + r.pass.Net.Size() }

func (r *rumnet) parts(x []float64) rumnetParts {
	product := kernels.View(x[r.m:], r.latent, r.samples*r.m)
	customer := kernels.View(x[r.m+len(product.Data):], r.latent, r.samples)
	end := r.m + len(product.Data) + len(customer.Data)
	return rumnetParts{x[:r.m], x[r.m:end], x[end:], product, customer}
}

// forward sets the utilities, and returns g's output for the caller to overwrite.
func (r *rumnet) forward(x []float64) kernels.Matrix {
	p, run := r.parts(x), r.samples*r.m
	for c := range r.latent {
		for l, nu := range p.customer.Row(c) {
			copy(r.pass.Input.Row(c)[l*run:], p.product.Row(c))
			estimate.Fill(r.pass.Input.Row(r.latent + c)[l*run:][:run], nu)
		}
	}
	r.pass.X = p.weights
	out := r.pass.Forward()
	copy(r.utility.Data, out.Data)
	meanRow(r.mean, r.utility)
	kernels.Combine(r.mean, p.alpha, -1, r.mean)
	for pair := range r.utility.Rows {
		kernels.AddScaled(r.utility.Row(pair), 1, r.mean)
	}
	return out
}

// gather adds each entry of g's input to that of the latent vector which it holds.
func (r *rumnet) gather(to rumnetParts, input kernels.Matrix) {
	run := r.samples * r.m
	for c := range r.latent {
		for l := range r.samples {
			kernels.AddScaled(to.product.Row(c), 1, input.Row(c)[l*run:][:run])
			to.customer.Row(c)[l] += floats.Sum(input.Row(r.latent + c)[l*run:][:run])
		}
	}
}

type rumnetLoss struct {
	*rumnet
	mix         *logit.MixedLoss
	penalty     float64
	gradClasses []float64
}

func newRumnetLoss(t *estimate.Task, c estimate.Config) networkLoss {
	if t.Design.HasFeatures() {
		return newFeatureRumnetLoss(t.NarrowLayout(), c)
	}
	l := t.Layout()
	r := newRumnet(l.Products, c)
	return &rumnetLoss{r, logit.NewMixedLoss(l, r.utility.Rows, 0), c.Penalty(), make([]float64, len(r.classes))}
}

// objective takes the mixed MNL's gradient in the utilities back through g.
func (f *rumnetLoss) objective(x, grad []float64) float64 {
	clear(grad)
	p, g, above := f.parts(x), f.parts(grad), f.forward(x)
	loss := f.mix.Objective(f.classes, f.gradClasses)
	gradUtility, _ := logit.AsClasses(f.gradClasses, f.m)
	meanRow(f.mean, gradUtility)
	floats.ScaleTo(g.alpha, float64(gradUtility.Rows), f.mean)
	clear(above.Data)
	for pair := range gradUtility.Rows {
		kernels.Combine(above.Data[pair*f.m:][:f.m], gradUtility.Row(pair), -1, f.mean)
	}
	f.gather(g, f.pass.BackwardToInput(above, g.weights))
	return loss + utilityRidge(f.penalty, p.alpha, g.alpha) + estimate.Ridge(f.penalty, x[f.m:], grad[f.m:])
}

// curvature takes the information on a pair's utility of a product to be the purchases that the pair
// explains, times the share of it that is left when nobody sees which pair a shopper was.
func (f *rumnetLoss) curvature(x []float64) func([]float64) {
	const left = 0.1
	l, above := f.mix.Layout, f.forward(x)
	weights, random := make([]float64, above.Cols), rand.New(rand.NewPCG(0, 0))
	explained := kernels.View(weights, f.utility.Rows, f.m)
	for pair := range explained.Rows {
		estimate.Shares(explained.Row(pair), f.utility.Row(pair))
	}
	meanRow(f.mean, explained)
	for at := range explained.Data {
		weights[at] *= left * l.Chosen[at%f.m] / (f.mean[at%f.m] * float64(explained.Rows))
	}
	for at, w := range weights {
		above.Data[at] = math.Copysign(math.Sqrt(w), random.Float64()-0.5)
	}

	diagonal := make([]float64, len(x))
	d := f.parts(diagonal)
	input := f.pass.BackwardToInput(above, d.weights)
	kernels.Mul(input.Data, input.Data, input.Data)
	f.gather(d, input)
	weightShift, utilityShift := networkShifts(l, f.penalty)
	floats.AddConst(weightShift, d.latents)
	copy(d.alpha, l.Chosen)
	floats.AddConst(utilityShift, d.alpha)
	layers := network.NewCurvature(f.pass.Net, above.Cols)
	layers.Add(&f.pass, weights)
	solveLayers := layers.Solver(weightShift, utilityShift)
	return func(v []float64) {
		p := f.parts(v)
		kernels.Div(p.alpha, p.alpha, d.alpha)
		kernels.Div(p.latents, p.latents, d.latents)
		solveLayers(p.weights)
	}
}

func (f *rumnetLoss) fresh(alpha []float64, random *rand.Rand) []float64 {
	x := make([]float64, f.size())
	p := f.parts(x)
	copy(p.alpha, alpha)
	fillNormal(p.latents, 2, random) // wide, so that the pairs begin far apart
	randomizeLayers(f.pass.Net, p.weights, random)
	return x
}

// revive starts again if the pairs have become alike: the latents and the weights vanish together.
func (f *rumnetLoss) revive(x, fresh []float64) {
	if renew(f.parts(x).product.Data, f.parts(fresh).product.Data) {
		copy(x, fresh)
	}
}
