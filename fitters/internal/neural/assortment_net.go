package neural

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// An architecture is a network that maps the 0/1 vector a of an assortment to its products' utilities:
//
//	P(· | S) = softmax_S(net(a))
//
// The last layer's bias holds plain utilities, and has utilityRidge. All other parameters have the
// penalty as a ridge: a hidden bias that was spared could stand in for those utilities at no cost.
// A solution is the net's parameters.
//
// With features, all of a design's inputs take the place of a, and βᵀx_i joins the utility. β comes last in a solution.
type architecture struct {
	layers func(products int, c estimate.Config) []network.Layer
	// start changes random weights, whose units are centred on the mean assortment, so that the net
	// predicts about as the MNL with utilities alpha does.
	start func(net *network.Net, x, alpha []float64)
}

func (a architecture) net(d *estimate.Design, c estimate.Config) *network.Net {
	return network.New(d.AllInputs(), a.layers(len(d.Products), c)...)
}

func (a architecture) prepare(t *estimate.Task) estimate.Estimator { return trainNetwork(a.loss, 0)(t) }

func (a architecture) loss(t *estimate.Task, c estimate.Config) networkLoss {
	f := &assortmentNetLoss{Layout: t.Layout(), architecture: a, net: a.net(t.Design, c), penalty: c.Penalty()}
	f.sum = f.Sum(1+f.net.Size()/(4*t.Design.AllInputs()), f.newSummand)
	return f
}

func (a architecture) restore(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
	net := a.net(d, c)
	return assortmentNet{net, s.X, d}, s.CheckSize(net.Size() + d.Coefficients())
}

// startAtOutput is the start of a net whose last layer is linear: small weights, and alpha as its bias.
func startAtOutput(net *network.Net, x, alpha []float64) {
	w, bias := net.Weights(x, net.Depth()-1)
	floats.Scale(0.1, w.Data)
	copy(bias, alpha)
}

type assortmentNet struct {
	net    *network.Net
	x      []float64
	design *estimate.Design
}

// Predict fills every lane of the kernels with the one assortment, which costs no more than one lane would.
func (n assortmentNet) Predict(offered []bool, values, p, scratch []float64) {
	inputs := n.design.Inputs(scratch, offered, values)
	lanes := kernels.View(scratch[len(inputs):], len(inputs), kernels.Lanes)
	kernels.Spread(lanes, inputs)
	pass := network.Pass{Net: n.net, X: n.x, Input: lanes, Scratch: scratch[len(inputs)+len(lanes.Data):]}
	utility := pass.Forward()
	for j := range p {
		p[j] = utility.Data[j*kernels.Lanes]
	}
	n.design.AddTerm(p, inputs, n.x[n.net.Size():])
	estimate.Softmax(p, offered)
}

func (n assortmentNet) ScratchSize() int {
	return n.design.AllInputs()*(1+kernels.Lanes) + n.net.ScratchSize(kernels.Lanes)
}

// Parameters gives the last layer's bias and a summary of the weights, which mean nothing one by one.
func (n assortmentNet) Parameters(products []string) []estimate.Parameter {
	_, bias := n.net.Weights(n.x, n.net.Depth()-1)
	first, _ := n.net.Weights(n.x, 0)
	influence := make([]float64, len(products))
	for i := range first.Rows {
		for j, w := range first.Row(i)[:len(products)] {
			influence[j] = math.Hypot(influence[j], w)
		}
	}
	return slices.Concat(estimate.PerProduct("bias", products, bias), n.design.CoefficientParameters("beta", n.x[n.net.Size():]),
		estimate.PerProduct("input-norm", products, influence), layerNorms(n.net, n.x))
}

// layerNorms returns the Frobenius norm of each layer's weights.
func layerNorms(net *network.Net, x []float64) []estimate.Parameter {
	rows := make([]estimate.Parameter, net.Depth())
	for k := range rows {
		w, _ := net.Weights(x, k)
		rows[k] = estimate.Parameter{Name: fmt.Sprintf("layer%d-norm", k+1), Value: floats.Norm(w.Data, 2)}
	}
	return rows
}

type assortmentNetLoss struct {
	*estimate.Layout
	architecture
	net     *network.Net
	penalty float64
	sum     estimate.Sum
}

// forward returns a block's utilities, and the pass that made them.
func (f *assortmentNetLoss) forward(b *estimate.Block, x, scratch []float64) (kernels.Matrix, network.Pass) {
	pass := network.Pass{Net: f.net, X: x, Input: b.Inputs, Scratch: scratch}
	utility := pass.Forward()
	f.Design.AddBlockTerm(utility, b, x[f.net.Size():])
	return utility, pass
}

func (f *assortmentNetLoss) newSummand() estimate.Summand[*estimate.Block] {
	scratch := make([]float64, f.net.ScratchSize(f.Width))
	return func(b *estimate.Block, x, grad []float64) float64 {
		residual, pass := f.forward(b, x, scratch)
		loss := kernels.SoftmaxLoss(residual, b.Offered, b.Counts)
		pass.Backward(residual, grad)
		f.Design.AddBlockGradient(grad[f.net.Size():], b, residual)
		return loss
	}
}

func (f *assortmentNetLoss) objective(x, grad []float64) float64 {
	total, bias, beta := f.sum(x, grad), f.net.Size()-f.Products, f.net.Size()
	return total + estimate.Ridge(f.penalty, x[:bias], grad[:bias]) + utilityRidge(f.penalty, x[bias:beta], grad[bias:beta]) +
		estimate.CoefficientRidge(f.penalty, x[beta:], grad[beta:])
}

func (f *assortmentNetLoss) curvature(x []float64) func([]float64) {
	c, ignored := network.NewCurvature(f.net, f.Width), make([]float64, len(x))
	random, scratch := rand.New(rand.NewPCG(0, 0)), make([]float64, f.net.ScratchSize(f.Width))
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, pass := f.forward(b, x, scratch)
		kernels.Softmax(p, b.Offered)
		sampleResiduals(p, b.Totals, random)
		pass.Backward(p, ignored)
		c.Add(&pass, b.Totals)
	}
	solveNet, solveBeta := c.Solver(networkShifts(f.Layout, f.penalty)), f.CoefficientSolve(f.penalty)
	return func(v []float64) {
		solveNet(v[:f.net.Size()])
		solveBeta(v[f.net.Size():])
	}
}

// sampleResiduals replaces the probabilities p of a block by random residuals whose covariance is that of
// the counts, n (diag(P) − P Pᵀ): the loss's Hessian in the utilities.
func sampleResiduals(p kernels.Matrix, totals []float64, random *rand.Rand) {
	var signs uint64
	draws := make([]float64, p.Rows)
	for s, n := range totals {
		sum := 0.0
		for j := range draws {
			if j%64 == 0 {
				signs = random.Uint64()
			}
			draws[j] = math.Sqrt(n*p.Row(j)[s]) * (float64(signs>>(j%64)&1)*2 - 1)
			sum += draws[j]
		}
		for j, draw := range draws {
			p.Row(j)[s] = draw - sum*p.Row(j)[s]
		}
	}
}

func (f *assortmentNetLoss) fresh(mnl []float64, random *rand.Rand) []float64 {
	x := make([]float64, f.net.Size())
	randomizeLayers(f.net, x, random)
	w, bias := f.net.Weights(x, 0)
	mean := meanAssortment(f.Layout)
	for i := range bias {
		bias[i] = -kernels.Dot(w.Row(i)[:len(mean)], mean)
	}
	f.start(f.net, x, mnl[:f.Products])
	return append(x, mnl[f.Products:]...)
}

// revive leaves the last layer alone: it has a gradient as soon as the units below it are alive.
func (f *assortmentNetLoss) revive(x, fresh []float64) {
	for k := range f.net.Depth() - 1 {
		w, bias := f.net.Weights(x, k)
		freshW, freshBias := f.net.Weights(fresh, k)
		for i := range w.Rows {
			if renew(w.Row(i), freshW.Row(i)) && len(bias) > 0 {
				bias[i] = freshBias[i]
			}
		}
	}
}
