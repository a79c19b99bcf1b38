package network

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

func normals(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64() / 2
	}
	return x
}

func newPass(n *Net, x []float64, input kernels.Matrix) *Pass {
	return &Pass{n, x, input, slices.Repeat([]float64{math.NaN()}, n.ScratchSize(input.Cols))}
}

func TestLayersFollowTheirFormulas(t *testing.T) {
	const w, b = 1.5, -0.25
	z := []float64{-800, -2, -0.5, 0, 0.1, 1, 3, 800}
	for _, c := range []struct {
		layer Layer
		want  func(z float64) float64
	}{
		{Layer{}, func(z float64) float64 { return w*z + b }},
		{Layer{Activation: ReLU, Residual: true}, func(z float64) float64 { return z + max(w*z+b, 0) }},
		{Layer{Activation: ELU}, func(z float64) float64 { return max(w*z+b, 0) + math.Expm1(min(w*z+b, 0)) }},
		{Layer{Squares: true, Residual: true, NoBias: true}, func(z float64) float64 { return z + w*z*z }},
	} {
		c.layer.Units = 1
		for s, got := range newPass(New(1, c.layer), []float64{w, b}, kernels.View(z, 1, len(z))).Forward().Data {
			if want := c.want(z[s]); !(math.Abs(got-want) < 1e-14*(1+math.Abs(want))) {
				t.Errorf("%+v maps %v to %v, want %v", c.layer, z[s], got, want)
			}
		}
	}
}

func TestGradientsInParametersAndInput(t *testing.T) {
	const inputs, outputs, cols = 3, 2, 2 * kernels.Lanes
	random := rand.New(rand.NewPCG(1, 2))
	n := New(inputs,
		Layer{Units: 4, Activation: ELU},
		Layer{Units: 4, Squares: true, Residual: true, NoBias: true},
		Layer{Units: 4, Activation: ReLU, Residual: true},
		Layer{Units: outputs},
	)
	at, above := normals(random, n.Size()+inputs*cols), kernels.View(normals(random, outputs*cols), outputs, cols)
	pass := func(v []float64) *Pass { return newPass(n, v[:n.Size()], kernels.View(v[n.Size():], inputs, cols)) }
	want := fd.Gradient(nil, func(v []float64) float64 { return floats.Dot(pass(v).Forward().Data, above.Data) },
		at, &fd.Settings{Formula: fd.Central})

	p, grad := pass(at), make([]float64, n.Size())
	p.Forward()
	toInput := p.BackwardToInput(above, grad)
	if got := slices.Concat(grad, toInput.Data); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("gradient\n%v\nwant\n%v", got, want)
	}
}

// For one linear unit on one input, under a squared loss, nothing is approximate.
func TestCurvatureSolvesLeastSquares(t *testing.T) {
	z := []float64{3, 4, 4, 5, 6, 8, 9, 9}
	ones := slices.Repeat([]float64{1}, len(z))
	n := New(1, Layer{Units: 1})
	p, c := newPass(n, make([]float64, 2), kernels.View(z, 1, len(z))), NewCurvature(n, len(z))
	p.Forward()
	p.Backward(kernels.View(ones, 1, len(z)), make([]float64, 2))
	c.Add(p, ones)

	line, step := make([]float64, len(z)), make([]float64, 2)
	for s := range z {
		line[s] = 2*z[s] - 7
	}
	p.Backward(kernels.View(line, 1, len(z)), step)
	c.Solver(0, 0)(step)
	if want := []float64{2, -7}; !floats.EqualApprox(step, want, 1e-12) {
		t.Errorf("Newton's step is %v, want %v", step, want)
	}
}
