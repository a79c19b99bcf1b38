// Package network holds the layers that the neural choice models share: their forward pass, their
// gradients and an approximation of their curvature.
//
// As in package kernels, a matrix of activity has a row per unit and a column per example, and
// its columns are a multiple of kernels.Lanes. Parameters and working space belong to the caller,
// so a Net may be shared and no pass allocates.
package network

import "github.com/choicelab/choicelab/fitters/internal/kernels"

// A Layer maps its input z to f(W z + b).
type Layer struct {
	Units      int
	Activation Activation // f
	Squares    bool       // W acts on z ∘ z
	Residual   bool       // z, or as many of its first rows as there are units, is added to the result
	NoBias     bool
}

// A Net is a stack of layers. Its parameters are each layer's W, row after row, and then its b.
type Net struct {
	layers []placed
	size   int
	rows   int // of working space
}

// A placed layer knows its part of the parameters and of the working space.
type placed struct {
	Layer
	inputs   int
	first    int // parameter
	firstRow int
}

// New stacks layers on that many inputs.
func New(inputs int, layers ...Layer) *Net {
	n := &Net{}
	for _, l := range layers {
		p := placed{l, inputs, n.size, n.rows}
		n.layers = append(n.layers, p)
		n.size += l.Units*inputs + p.biases()
		n.rows += 3*l.Units + 2*inputs
		inputs = l.Units
	}
	return n
}

// Size returns the number of parameters.
func (n *Net) Size() int { return n.size }

// Depth returns the number of layers.
func (n *Net) Depth() int { return len(n.layers) }

// ScratchSize returns the working space that a pass over that many columns needs.
func (n *Net) ScratchSize(cols int) int { return n.rows * cols }

// Weights returns layer k's W and b, shared with the parameters x.
func (n *Net) Weights(x []float64, k int) (w kernels.Matrix, b []float64) {
	l := &n.layers[k]
	w = kernels.View(x[l.first:], l.Units, l.inputs)
	return w, x[l.first+len(w.Data):][:l.biases()]
}

func (l *placed) biases() int {
	if l.NoBias {
		return 0
	}
	return l.Units
}

// A Pass takes some examples through a net and back.
type Pass struct {
	Net     *Net
	X       []float64 // parameters
	Input   kernels.Matrix
	Scratch []float64
}

// The working space of a layer is, in this order, the following matrices.

func (p *Pass) output(l *placed) kernels.Matrix  { return p.part(l, 0, l.Units) }
func (p *Pass) slope(l *placed) kernels.Matrix   { return p.part(l, l.Units, l.Units) }             // f′
func (p *Pass) delta(l *placed) kernels.Matrix   { return p.part(l, 2*l.Units, l.Units) }           // ∂loss/∂(W z + b)
func (p *Pass) squares(l *placed) kernels.Matrix { return p.part(l, 3*l.Units, l.inputs) }          // z ∘ z
func (p *Pass) back(l *placed) kernels.Matrix    { return p.part(l, 3*l.Units+l.inputs, l.inputs) } // ∂loss/∂z

func (p *Pass) part(l *placed, from, rows int) kernels.Matrix {
	return kernels.View(p.Scratch[(l.firstRow+from)*p.Input.Cols:], rows, p.Input.Cols)
}

// inputs returns layer k's z, and what its W acts on.
func (p *Pass) inputs(k int) (z, features kernels.Matrix) {
	z = p.Input
	if k > 0 {
		z = p.output(&p.Net.layers[k-1])
	}
	if l := &p.Net.layers[k]; l.Squares {
		return z, p.squares(l)
	}
	return z, z
}

// Forward returns the last layer's output, which the caller may overwrite.
func (p *Pass) Forward() (out kernels.Matrix) {
	for k := range p.Net.layers {
		l := &p.Net.layers[k]
		z, features := p.inputs(k)
		if l.Squares {
			kernels.Mul(features.Data, z.Data, z.Data)
		}
		w, b := p.Net.Weights(p.X, k)
		if out = p.output(l); l.NoBias {
			clear(out.Data)
		} else {
			kernels.Spread(out, b)
		}
		kernels.MulAdd(out, w, features)
		l.Activation.apply(out.Data, p.slope(l).Data)
		if l.Residual {
			kernels.AddScaled(out.Data, 1, z.Data[:len(out.Data)])
		}
	}
	return out
}

// Backward follows Forward. Given a loss's gradient in the output, it adds its gradient in the parameters to grad.
func (p *Pass) Backward(above kernels.Matrix, grad []float64) { p.backward(above, grad, false) }

// BackwardToInput is Backward, and also returns the gradient in the input.
func (p *Pass) BackwardToInput(above kernels.Matrix, grad []float64) kernels.Matrix {
	return p.backward(above, grad, true)
}

func (p *Pass) backward(above kernels.Matrix, grad []float64, toInput bool) kernels.Matrix {
	for k := len(p.Net.layers) - 1; k >= 0; k-- {
		l := &p.Net.layers[k]
		delta := p.delta(l)
		if l.Activation == Identity {
			copy(delta.Data, above.Data)
		} else {
			kernels.Mul(delta.Data, above.Data, p.slope(l).Data)
		}
		z, features := p.inputs(k)
		gradW, gradB := p.Net.Weights(grad, k)
		kernels.MulAddTB(gradW, delta, features)
		if !l.NoBias {
			kernels.AddRowSums(gradB, delta)
		}
		if k == 0 && !toInput {
			break
		}

		w, _ := p.Net.Weights(p.X, k)
		back := p.back(l)
		clear(back.Data)
		kernels.MulAddTA(back, w, delta)
		if l.Squares {
			kernels.Mul(back.Data, back.Data, z.Data)
			kernels.AddScaled(back.Data, 1, back.Data)
		}
		if l.Residual {
			kernels.AddScaled(back.Data[:len(above.Data)], 1, above.Data)
		}
		above = back
	}
	return above
}
