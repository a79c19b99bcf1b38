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

// A featureRumnet is the shape of RUMnet with features:
//
//	u_kl(i) = α_i + βᵀx_i + g(x_i, ε_ik + E_k(x_i), ν_l + N_l(z), z),
//
// where each E_k and N_l is a network with one hidden layer. What g's first layer makes of its inputs is the sum of a
// product's part and the shopper's. Each part is worked out K times, by a side, and only the rest of g K² times.
// The weights of a solution are the products' side, the shopper's, and the rest of g.
//
// A cell is one product on one occasion. Every matrix has a column for each, one product's after another's.
type featureRumnet struct {
	design                 *estimate.Design
	samples, latent, width int
	sides                  [2]side
	rest                   *network.Net
	size                   int
	firstPairRow, rows     int // of working space
}

// A side's weights are each sample's own latent vectors and network, and then its part of g's first layer.
type side struct {
	owners                 int // of latent vectors: the products, or the one shopper
	firstFeature, features int
	embed, layer           *network.Net // E or N, and its part of g
	first, perSample       int          // of the parameters
	firstRow, rows         int          // of working space; rows is for one sample
}

func newFeatureRumnet(d *estimate.Design, c estimate.Config) *featureRumnet {
	r := &featureRumnet{design: d, samples: c.Whole("samples"), latent: c.Whole("latent"), width: c.Whole("width")}
	hidden := network.Layer{Units: r.width, Activation: network.ELU}
	r.size, r.rows = len(d.Products)+d.Coefficients(), len(d.Features)
	r.sides = [2]side{
		{owners: len(d.Products), features: d.ProductFeatures()},
		{owners: 1, firstFeature: d.ProductFeatures(), features: d.ShopperFeatures()},
	}
	for n := range r.sides {
		s := &r.sides[n]
		s.embed, s.layer = network.New(0), network.New(r.latent+s.features, network.Layer{Units: r.width, NoBias: n == 0})
		if s.features > 0 {
			s.embed = network.New(s.features, hidden, network.Layer{Units: r.latent, NoBias: true})
		}
		s.first, s.perSample = r.size, r.latent*s.owners+s.embed.Size()
		s.firstRow, s.rows = r.rows, r.width+r.latent+s.features+s.embed.ScratchSize(1)+s.layer.ScratchSize(1)
		r.size, r.rows = r.size+r.samples*s.perSample+s.layer.Size(), r.rows+r.samples*s.rows
	}
	deeper := slices.Repeat([]network.Layer{hidden}, c.Whole("depth")-1)
	r.rest = network.New(r.width, append(deeper, network.Layer{Units: 1, NoBias: true})...)
	r.size, r.firstPairRow = r.size+r.rest.Size(), r.rows
	r.rows += r.pairs() * r.pairRows()
	return r
}

func (r *featureRumnet) pairs() int { return r.samples * r.samples }

func (r *featureRumnet) pairRows() int { return 2*r.width + r.rest.ScratchSize(1) }

// weights returns those that one sample of a side uses.
func (r *featureRumnet) weights(x []float64, s *side, k int) (latents, embed, layer []float64) {
	own := x[s.first+k*s.perSample:][:s.perSample]
	return own[:r.latent*s.owners], own[r.latent*s.owners:], x[s.first+r.samples*s.perSample:][:s.layer.Size()]
}

func (r *featureRumnet) restWeights(x []float64) []float64 { return x[r.size-r.rest.Size():] }

// A rumnetPass takes cols occasions through the networks.
type rumnetPass struct {
	*featureRumnet
	x, scratch  []float64
	cols, cells int
}

func (r *featureRumnet) pass(x, scratch []float64, cols int) rumnetPass {
	return rumnetPass{r, x, scratch, cols, kernels.Padded(len(r.design.Products) * cols)}
}

func (p *rumnetPass) part(from, rows int) kernels.Matrix {
	return kernels.View(p.scratch[from*p.cells:], rows, p.cells)
}

// sum is a sample's part of g's first layer, and later the gradient in that.
func (p *rumnetPass) sum(s *side, k int) kernels.Matrix { return p.part(s.firstRow+k*s.rows, p.width) }

func (p *rumnetPass) sample(s *side, k int) (embed, layer network.Pass) {
	_, embedWeights, layerWeights := p.weights(p.x, s, k)
	from := s.firstRow + k*s.rows + p.width
	input := p.part(from, p.latent+s.features)
	room := p.scratch[(from+input.Rows)*p.cells:]
	return network.Pass{Net: s.embed, X: embedWeights, Input: p.part(s.firstFeature, s.features), Scratch: room},
		network.Pass{Net: s.layer, X: layerWeights, Input: input, Scratch: room[s.embed.ScratchSize(p.cells):]}
}

// pair returns the pass through the rest of g, and the slopes of the first layer's units.
func (p *rumnetPass) pair(pair int) (rest network.Pass, slopes []float64) {
	from := p.firstPairRow + pair*p.pairRows()
	scratch := p.scratch[(from+2*p.width)*p.cells:]
	rest = network.Pass{Net: p.rest, X: p.restWeights(p.x), Input: p.part(from, p.width), Scratch: scratch}
	return rest, p.part(from+p.width, p.width).Data
}

// forwardSides takes the inputs, with a column for each occasion, as far as the sums.
func (p *rumnetPass) forwardSides(inputs []float64) {
	features := p.part(0, len(p.design.Features))
	clear(features.Data)
	for f := range features.Rows {
		for j := range p.design.Products {
			copy(features.Row(f)[j*p.cols:], inputs[p.design.Input(f, j)*p.cols:][:p.cols])
		}
	}
	for n := range p.sides {
		for s, k := &p.sides[n], 0; k < p.samples; k++ {
			latents, _, _ := p.weights(p.x, s, k)
			embed, layer := p.sample(s, k)
			vectors := layer.Input.Data[:p.latent*p.cells]
			if s.owners == 1 || p.cols > 1 {
				kernels.Spread(kernels.View(vectors, len(latents), p.cells/s.owners), latents)
			} else {
				clear(vectors)
				for c := range p.latent {
					copy(layer.Input.Row(c), latents[c*s.owners:][:s.owners])
				}
			}
			if s.features > 0 {
				kernels.AddScaled(vectors, 1, embed.Forward().Data)
				copy(layer.Input.Data[len(vectors):], embed.Input.Data)
			}
			copy(p.sum(s, k).Data, layer.Forward().Data)
		}
	}
}

// forwardPair returns g for each cell, for the caller to overwrite.
func (p *rumnetPass) forwardPair(pair int) []float64 {
	rest, slopes := p.pair(pair)
	kernels.Combine(rest.Input.Data, p.sum(&p.sides[0], pair/p.samples).Data, 1, p.sum(&p.sides[1], pair%p.samples).Data)
	kernels.ELU(rest.Input.Data, slopes)
	return rest.Forward().Data
}

// backward takes the gradient in each pair's g back to the weights.
func (p *rumnetPass) backward(above []kernels.Matrix, grad []float64) {
	for k := range p.samples {
		clear(p.sum(&p.sides[0], k).Data)
		clear(p.sum(&p.sides[1], k).Data)
	}
	for pair, r := range above {
		rest, slopes := p.pair(pair)
		back := rest.BackwardToInput(kernels.View(r.Data, 1, p.cells), p.restWeights(grad))
		kernels.AddMul(p.sum(&p.sides[0], pair/p.samples).Data, back.Data, slopes)
		kernels.AddMul(p.sum(&p.sides[1], pair%p.samples).Data, back.Data, slopes)
	}
	for n := range p.sides {
		for s, k := &p.sides[n], 0; k < p.samples; k++ {
			gradLatents, gradEmbed, gradLayer := p.weights(grad, s, k)
			embed, layer := p.sample(s, k)
			back := layer.BackwardToInput(p.sum(s, k), gradLayer).Data
			kernels.AddRowSums(gradLatents, kernels.View(back, len(gradLatents), p.cells/s.owners))
			embed.Backward(kernels.View(back, p.latent, p.cells), gradEmbed)
		}
	}
}

type fittedRumnet struct {
	*featureRumnet
	x []float64
}

func (r fittedRumnet) Predict(offered []bool, values, p, scratch []float64) {
	alpha, beta, _ := linearParts(r.design, r.x)
	linear, inputs := scratch[:len(p)], r.design.Inputs(scratch[len(p):], offered, values)
	copy(linear, alpha)
	r.design.AddTerm(linear, inputs, beta)
	pass := r.pass(r.x, scratch[len(p)+len(inputs):], 1)
	pass.forwardSides(inputs)
	clear(p)
	for pair := range r.pairs() {
		u := pass.forwardPair(pair)[:len(p)]
		kernels.AddScaled(u, 1, linear)
		estimate.Softmax(u, offered)
		kernels.AddScaled(p, 1/float64(r.pairs()), u)
	}
}

func (r fittedRumnet) ScratchSize() int {
	return len(r.design.Products) + r.design.AllInputs() + r.rows*kernels.Padded(len(r.design.Products))
}

func (r fittedRumnet) Parameters([]string) []estimate.Parameter {
	return linearParameters(r.design, r.x)
}

type featureRumnetLoss struct {
	occasionLoss
	*featureRumnet
}

func newFeatureRumnetLoss(l *estimate.Layout, c estimate.Config) networkLoss {
	r := newFeatureRumnet(l.Design, c)
	return featureRumnetLoss{newOccasionLoss(l, c.Penalty(), r.pairs()*r.width, func() blockPass { return r.newBlockPass(l) }), r}
}

func (r *featureRumnet) newBlockPass(l *estimate.Layout) blockPass {
	scratch, utility, mix, column := l.Scratch(r.rows*l.Products), l.Scratch(l.Products), l.Scratch(l.Products), l.Scratch(1)
	logits, weight := make([]kernels.Matrix, r.pairs()), 1/float64(r.pairs())
	return func(b *estimate.Block, x, grad []float64, noise *rand.Rand) (loss float64) {
		pass := r.pass(x, scratch, len(b.Totals))
		linear, q := logit.BlockUtilities(r.design, b, x, utility), b.Zeros(mix, l.Products)
		pass.forwardSides(b.Inputs.Data)
		for pair := range logits {
			logits[pair] = b.View(pass.forwardPair(pair), l.Products)
			kernels.AddScaled(logits[pair].Data, 1, linear.Data)
			kernels.Softmax(logits[pair], b.Offered)
			kernels.AddScaled(q.Data, weight, logits[pair].Data)
		}
		if noise == nil {
			loss = kernels.LogLoss(q.Data, b.Counts.Data)
		} else {
			for at, p := range q.Data { // the loss's Hessian in the mixture's probabilities is diag(n / P)
				q.Data[at] = math.Copysign(math.Sqrt(b.Totals[at%q.Cols]/(p+1e-12)), noise.Float64()-0.5)
			}
		}
		clear(linear.Data)
		for _, p := range logits {
			logit.BackThroughMixture(p, q, weight, column[:q.Cols])
			kernels.AddScaled(linear.Data, 1, p.Data)
		}
		logit.AddBlockGradient(r.design, b, linear, grad)
		pass.backward(logits, grad)
		return loss
	}
}

func (f featureRumnetLoss) fresh(mnl []float64, random *rand.Rand) []float64 {
	x := append(slices.Clone(mnl), make([]float64, f.size-len(mnl))...)
	for n := range f.sides {
		for s, k := &f.sides[n], 0; k < f.samples; k++ {
			latents, embed, layer := f.weights(x, s, k)
			fillNormal(latents, 1, random)
			randomizeLayers(s.embed, embed, random)
			randomizeLayers(s.layer, layer, random)
		}
	}
	randomizeLayers(f.rest, f.restWeights(x), random)
	output, _ := f.rest.Weights(f.restWeights(x), f.rest.Depth()-1)
	floats.Scale(0.3, output.Data)
	return x
}

// revive starts again if g has vanished.
func (f featureRumnetLoss) revive(x, fresh []float64) {
	if renew(f.restWeights(x), f.restWeights(fresh)) {
		copy(x, fresh)
	}
}
