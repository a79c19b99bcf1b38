package fitters

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/kernels"
	"github.com/choicelab/choicelab/internal/network"
)

// An architecture is a network that maps the 0/1 vector a of an assortment to its products' utilities:
//
//	P(· | S) = softmax_S(net(a))
//
// The last layer's bias holds plain utilities, and has utilityRidge. All other parameters have the
// penalty as a ridge: a hidden bias that was spared could stand in for those utilities at no cost.
// A solution is the net's parameters.
type architecture struct {
	layers func(products int, c config) []network.Layer
	// start changes random weights, whose units are centred on the mean assortment, so that the net
	// predicts about as the MNL with utilities alpha does.
	start func(net *network.Net, x, alpha []float64)
}

func (a architecture) net(products int, c config) *network.Net {
	return network.New(products, a.layers(products, c)...)
}

func (a architecture) prepare(t *task) estimator { return trainNetwork(a.loss, 0)(t) }

func (a architecture) loss(l *layout, c config) networkLoss {
	net := a.net(l.products, c)
	return &assortmentNetLoss{l, a, net, c.penalty(), make([]float64, net.ScratchSize(l.width))}
}

func (a architecture) restore(products []string, c config, s solution) (predictor, error) {
	net := a.net(len(products), c)
	return assortmentNet{net, s.x, len(products)}, s.checkSize(net.Size())
}

// startAtOutput is the start of a net whose last layer is linear: small weights, and alpha as its bias.
func startAtOutput(net *network.Net, x, alpha []float64) {
	w, bias := net.Weights(x, net.Depth()-1)
	floats.Scale(0.1, w.Data)
	copy(bias, alpha)
}

type assortmentNet struct {
	net      *network.Net
	x        []float64
	products int
}

// predict fills every lane of the kernels with the one assortment, which costs no more than one lane would.
func (n assortmentNet) predict(offered []bool, p, scratch []float64) {
	input := kernels.View(scratch, n.products, kernels.Lanes)
	indicate(p, offered)
	kernels.Spread(input, p)
	pass := network.Pass{Net: n.net, X: n.x, Input: input, Scratch: scratch[len(input.Data):]}
	utility := pass.Forward()
	for j := range p {
		p[j] = utility.Data[j*kernels.Lanes]
	}
	softmax(p, offered)
}

func (n assortmentNet) scratchSize() int {
	return n.products*kernels.Lanes + n.net.ScratchSize(kernels.Lanes)
}

// parameters gives the last layer's bias and a summary of the weights, which mean nothing one by one.
func (n assortmentNet) parameters(products []string) []Parameter {
	_, bias := n.net.Weights(n.x, n.net.Depth()-1)
	first, _ := n.net.Weights(n.x, 0)
	influence := make([]float64, n.products)
	for i := range first.Rows {
		for j, w := range first.Row(i) {
			influence[j] = math.Hypot(influence[j], w)
		}
	}
	rows := append(perProduct("bias", products, bias), perProduct("input-norm", products, influence)...)
	return append(rows, layerNorms(n.net, n.x)...)
}

// layerNorms returns the Frobenius norm of each layer's weights.
func layerNorms(net *network.Net, x []float64) []Parameter {
	rows := make([]Parameter, net.Depth())
	for k := range rows {
		w, _ := net.Weights(x, k)
		rows[k] = Parameter{Name: fmt.Sprintf("layer%d-norm", k+1), Value: floats.Norm(w.Data, 2)}
	}
	return rows
}

type assortmentNetLoss struct {
	*layout
	architecture
	net     *network.Net
	penalty float64
	scratch []float64
}

func (f *assortmentNetLoss) pass(x []float64, input kernels.Matrix) network.Pass {
	return network.Pass{Net: f.net, X: x, Input: input, Scratch: f.scratch}
}

func (f *assortmentNetLoss) objective(x, grad []float64) (total float64) {
	clear(grad)
	for i := range f.blocks {
		b := &f.blocks[i]
		pass := f.pass(x, b.offered)
		residual := pass.Forward()
		total += kernels.SoftmaxLoss(residual, b.offered, b.counts)
		pass.Backward(residual, grad)
	}
	last := len(x) - f.products
	return total + ridge(f.penalty, x[:last], grad[:last]) + utilityRidge(f.penalty, x[last:], grad[last:])
}

func (f *assortmentNetLoss) curvature(x []float64) func([]float64) {
	c, ignored := network.NewCurvature(f.net, f.width), make([]float64, len(x))
	random := rand.New(rand.NewPCG(0, 0))
	for i := range f.blocks {
		b := &f.blocks[i]
		pass := f.pass(x, b.offered)
		p := pass.Forward()
		kernels.Softmax(p, b.offered)
		sampleResiduals(p, b.totals, random)
		pass.Backward(p, ignored)
		c.Add(&pass, b.totals)
	}
	return c.Solver(networkShifts(f.layout, f.penalty))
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

func (f *assortmentNetLoss) fresh(alpha []float64, random *rand.Rand) []float64 {
	x := make([]float64, f.net.Size())
	randomizeLayers(f.net, x, random)
	w, bias := f.net.Weights(x, 0)
	mean := meanAssortment(f.layout)
	for i := range bias {
		bias[i] = -kernels.Dot(w.Row(i), mean)
	}
	f.start(f.net, x, alpha)
	return x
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
