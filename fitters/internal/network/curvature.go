package network

import (
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Curvature approximates the diagonal of a loss's Gauss–Newton matrix, as it would be if every layer's
// inputs were centred. A weight's entry is the variance of its input times the summed square of the
// gradient in its unit. It steers the descent, and does not change its end.
type Curvature struct {
	net      *Net
	layers   []moments
	weight   float64
	weighted []float64
}

type moments struct {
	sums, squares []float64 // of each input; the sums stay zero without a bias to take up the mean
	units         []float64 // each unit's summed squared gradient
}

// NewCurvature returns a curvature of zero, for passes over at most that many columns.
func NewCurvature(n *Net, cols int) *Curvature {
	c := &Curvature{net: n, weighted: make([]float64, cols)}
	for _, l := range n.layers {
		c.layers = append(c.layers, moments{make([]float64, l.inputs), make([]float64, l.inputs), make([]float64, l.Units)})
	}
	return c
}

// Add takes in a pass whose columns have the given weights. The pass has gone backward from a random
// gradient, whose covariance is the loss's Hessian in the output.
func (c *Curvature) Add(p *Pass, weights []float64) {
	c.weight += floats.Sum(weights)
	weighted := c.weighted[:len(weights)]
	for k, m := range c.layers {
		l := &c.net.layers[k]
		_, features := p.inputs(k)
		for j := range l.inputs {
			kernels.Mul(weighted, weights, features.Row(j))
			m.squares[j] += kernels.Dot(weighted, features.Row(j))
			if !l.NoBias {
				m.sums[j] += floats.Sum(weighted)
			}
		}
		for i := range l.Units {
			delta := p.delta(l).Row(i)
			m.units[i] += kernels.Dot(delta, delta)
		}
	}
}

// Solver returns the function that multiplies a vector of parameters by the inverse of the curvature,
// once lastShift is added to it for the last layer's biases and shift for all other parameters.
// A step δW comes with the step −δW·mean in the bias, which keeps the units' means.
func (c *Curvature) Solver(shift, lastShift float64) func(v []float64) {
	diagonal, means := make([]float64, c.net.size), make([][]float64, len(c.layers))
	for k, m := range c.layers {
		means[k] = floats.ScaleTo(make([]float64, len(m.sums)), 1/c.weight, m.sums)
		w, bias := c.net.Weights(diagonal, k)
		for j, mean := range means[k] {
			variance := max(m.squares[j]/c.weight-mean*mean, 0)
			for i, unit := range m.units {
				w.Row(i)[j] = unit*variance + shift
			}
		}
		for i := range bias {
			if bias[i] = m.units[i] + shift; k == len(c.layers)-1 {
				bias[i] = m.units[i] + lastShift
			}
		}
	}
	return func(v []float64) {
		for k, mean := range means {
			w, bias := c.net.Weights(v, k)
			for i, b := range bias {
				kernels.AddScaled(w.Row(i), -b, mean)
			}
		}
		kernels.Div(v, v, diagonal)
		for k, mean := range means {
			w, bias := c.net.Weights(v, k)
			for i := range bias {
				bias[i] -= kernels.Dot(w.Row(i), mean)
			}
		}
	}
}
