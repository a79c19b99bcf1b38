package neural

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// A featureHead is the shape of self-attention with features. Its tokens are the products, and then the shopper if she
// has features. A token's traits are its query, key and value: its own, plus a linear function of its features.
// The weights of a solution are the own traits, with a column per token, and then the function, with one per feature.
type featureHead struct {
	design            *estimate.Design
	dimension, tokens int
	normalize         bool
}

func newFeatureHead(d *estimate.Design, c estimate.Config) featureHead {
	return featureHead{d, c.Whole("dimension"), len(d.Products) + min(1, d.ShopperFeatures()), c.On("normalize")}
}

func (h featureHead) traits() int { return 2*h.dimension + 1 }

func (h featureHead) size() int {
	return len(h.design.Products) + h.design.Coefficients() + h.traits()*(h.tokens+len(h.design.Features))
}

func (h featureHead) weights(x []float64) (own, slopes kernels.Matrix) {
	_, _, weights := linearParts(h.design, x)
	own = kernels.View(weights, h.traits(), h.tokens)
	return own, kernels.View(weights[len(own.Data):], h.traits(), len(h.design.Features))
}

func (h featureHead) scale() float64 { return 1 / math.Sqrt(float64(h.dimension)) }

// gather turns the inputs of cols occasions into a row that says which tokens are there, and a row for each feature.
// In a row, one token's occasions follow another's.
func (h featureHead) gather(scratch, inputs []float64, cols int) (present []float64, features kernels.Matrix) {
	d, cells := h.design, len(h.design.Products)*cols
	all := kernels.View(scratch, 1+len(d.Features), kernels.Padded(h.tokens*cols))
	clear(all.Data)
	for row := range 1 + d.ProductFeatures() {
		copy(all.Row(row), inputs[row*cells:][:cells])
	}
	estimate.Fill(all.Data[cells:h.tokens*cols], 1)
	for f := d.ProductFeatures(); f < len(d.Features); f++ {
		copy(all.Row(1 + f)[cells:], inputs[d.Input(f, 0)*cols:][:cols])
	}
	return all.Row(0), kernels.View(all.Data[all.Cols:], len(d.Features), all.Cols)
}

// weigh turns scores, with a row for each token attended to, into attention.
func (h featureHead) weigh(scores, present kernels.Matrix) {
	if h.normalize {
		kernels.Softmax(scores, present)
	} else {
		kernels.Mul(scores.Data, scores.Data, present.Data)
	}
}

type featureAttention struct {
	featureHead
	x []float64
}

// Predict has a column for each token.
func (a featureAttention) Predict(offered []bool, values, p, scratch []float64) {
	d, n := a.design, kernels.Padded(a.tokens)
	alpha, beta, _ := linearParts(d, a.x)
	own, slopes := a.weights(a.x)
	traits, attention := kernels.View(scratch, a.traits(), n), kernels.View(scratch[a.traits()*n:], n, n)
	mask := kernels.View(scratch[(a.traits()+n)*n:], n, n)
	inputs := d.Inputs(scratch[(a.traits()+2*n)*n:], offered, values)
	present, features := a.gather(scratch[(a.traits()+2*n)*n+len(inputs):], inputs, 1)

	clear(scratch[:(a.traits()+n)*n])
	for r := range own.Rows {
		copy(traits.Row(r), own.Row(r))
	}
	kernels.MulAdd(traits, slopes, features)
	q := kernels.View(traits.Data, a.dimension, n)
	k, v := kernels.View(traits.Data[a.dimension*n:], a.dimension, n), traits.Row(2*a.dimension)
	floats.Scale(a.scale(), q.Data)
	kernels.MulAddTA(attention, k, q)
	kernels.Spread(mask, present)
	a.weigh(attention, mask)
	for i := range p {
		attention.Row(i)[i] = 0
	}
	u := kernels.View(mask.Data, 1, n)
	copy(u.Data, alpha)
	kernels.MulAdd(u, kernels.View(v, 1, n), attention)
	copy(p, u.Data)
	d.AddTerm(p, inputs, beta)
	estimate.Softmax(p, offered)
}

func (a featureAttention) ScratchSize() int {
	n := kernels.Padded(a.tokens)
	return (a.traits()+2*n+1+len(a.design.Features))*n + a.design.AllInputs()
}

// Parameters gives the products' traits at their mean features, and each feature's slopes.
func (a featureAttention) Parameters(products []string) []estimate.Parameter {
	rows := linearParameters(a.design, a.x)
	own, slopes := a.weights(a.x)
	for r := range own.Rows {
		name := "value"
		if r < 2*a.dimension {
			name = fmt.Sprint([]string{"query", "key"}[r/a.dimension], r%a.dimension+1)
		}
		rows = append(rows, estimate.PerProduct(name, products, own.Row(r))...)
		for f, slope := range slopes.Row(r) {
			rows = append(rows, a.design.TermParameter(name, estimate.Term{Feature: f, Product: -1}, slope))
		}
	}
	return rows
}

type featureAttentionLoss struct {
	occasionLoss
	featureHead
}

func newFeatureAttentionLoss(l *estimate.Layout, c estimate.Config) networkLoss {
	h := newFeatureHead(l.Design, c)
	return featureAttentionLoss{newOccasionLoss(l, c.Penalty(), h.tokens, func() blockPass {
		return (&attentionPass{
			featureHead: h, gathered: l.Scratch((1 + len(l.Design.Features)) * h.tokens),
			forward: l.Scratch(h.traits() * h.tokens), backward: l.Scratch(h.traits() * h.tokens),
			attention: l.Scratch(l.Products * h.tokens), utility: l.Scratch(l.Products),
			shift: l.Scratch(l.Products), ownValue: l.Scratch(1),
		}).run
	}), h}
}

// An attentionPass has a column for each occasion.
type attentionPass struct {
	featureHead
	forward, backward                             []float64 // the traits, and the gradient in them
	gathered, attention, utility, shift, ownValue []float64
}

// nth returns the n-th of the matrices in some storage that have a row per token.
func (t *attentionPass) nth(b *estimate.Block, storage []float64, n int) kernels.Matrix {
	return b.View(storage[n*t.tokens*len(b.Totals):], t.tokens)
}

// withoutOwn runs use while product i's value is zero, since no product takes anything from itself.
func (t *attentionPass) withoutOwn(v kernels.Matrix, i int, use func()) {
	copy(t.ownValue, v.Row(i))
	clear(v.Row(i))
	use()
	copy(v.Row(i), t.ownValue)
}

func (t *attentionPass) run(b *estimate.Block, x, grad []float64, noise *rand.Rand) (loss float64) {
	dim, cells := t.dimension, t.tokens*len(b.Totals)
	there, features := t.gather(t.gathered, b.Inputs.Data, len(b.Totals))
	present, v, shift := b.View(there, t.tokens), t.nth(b, t.forward, 2*dim), b.Zeros(t.shift, b.Offered.Rows)
	own, slopes := t.weights(x)
	kernels.Spread(b.View(t.forward, len(own.Data)), own.Data)
	kernels.MulAdd(kernels.View(t.forward, own.Rows, cells), slopes, features)
	floats.Scale(t.scale(), t.forward[:dim*cells])
	for i := range shift.Rows {
		attention := t.nth(b, t.attention, i)
		kernels.ScaleColumns(attention, t.nth(b, t.forward, dim), t.nth(b, t.forward, 0).Row(i))
		for c := 1; c < dim; c++ {
			kernels.AddScaledColumns(attention, t.nth(b, t.forward, dim+c), t.nth(b, t.forward, c).Row(i))
		}
		t.weigh(attention, present)
		t.withoutOwn(v, i, func() { kernels.AddColumnDots(shift.Row(i), attention, v) })
	}
	r := logit.BlockUtilities(t.design, b, x, t.utility)
	kernels.AddScaled(r.Data, 1, shift.Data)
	if noise == nil {
		loss = kernels.SoftmaxLoss(r, b.Offered, b.Counts)
	} else {
		kernels.Softmax(r, b.Offered)
		sampleResiduals(r, b.Totals, noise)
	}

	logit.AddBlockGradient(t.design, b, r, grad)
	floats.Scale(-1, shift.Data)
	back, gradV := b.Zeros(t.backward, len(own.Data)), t.nth(b, t.backward, 2*dim)
	for i := range shift.Rows {
		scores := t.nth(b, t.attention, i) // becomes the gradient in them
		kernels.ScaleColumns(scores, scores, r.Row(i))
		t.withoutOwn(gradV, i, func() { kernels.AddScaled(gradV.Data, 1, scores.Data) })
		if t.normalize {
			t.withoutOwn(v, i, func() { kernels.ScaleByGaps(scores, shift.Row(i), 1, v) })
		} else {
			t.withoutOwn(v, i, func() { kernels.Mul(scores.Data, v.Data, there) })
			kernels.ScaleColumns(scores, scores, r.Row(i))
		}
		for c := range dim {
			kernels.AddColumnDots(t.nth(b, t.backward, c).Row(i), scores, t.nth(b, t.forward, dim+c))
			kernels.AddScaledColumns(t.nth(b, t.backward, dim+c), scores, t.nth(b, t.forward, c).Row(i))
		}
	}
	floats.Scale(t.scale(), back.Data[:dim*cells])
	gradOwn, gradSlopes := t.weights(grad)
	kernels.AddRowSums(gradOwn.Data, back)
	kernels.MulAddTB(gradSlopes, kernels.View(back.Data, own.Rows, cells), features)
	return loss
}

// fresh has small values, so that the head adds little to the MNL, and queries and keys that differ enough to learn from.
func (f featureAttentionLoss) fresh(mnl []float64, random *rand.Rand) []float64 {
	x := append(slices.Clone(mnl), make([]float64, f.size()-len(mnl))...)
	own, slopes := f.weights(x)
	fillNormal(own.Data, 0.5, random)
	fillNormal(slopes.Data, 0.2, random)
	if !f.normalize {
		floats.Scale(1/math.Sqrt(float64(f.tokens)), own.Data)
	}
	return x
}

func (f featureAttentionLoss) revive(x, fresh []float64) {
	own, _ := f.weights(x)
	spare, _ := f.weights(fresh)
	for r := range own.Rows {
		renew(own.Row(r), spare.Row(r))
	}
}
