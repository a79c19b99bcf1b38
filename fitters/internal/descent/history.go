package descent

import (
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// memory is the number of steps that correct the preconditioner.
const memory = 20

// A secant is one step and the change of gradient that it caused.
type secant struct {
	step, change []float64
	curvature    float64 // step · change
}

// history is the L-BFGS estimate of the inverse Hessian.
type history struct {
	secants []secant // oldest first; those beyond its length are kept for their storage
	scratch []float64
}

func (h *history) empty() bool { return len(h.secants) == 0 }

func (h *history) forget() { h.secants = h.secants[:0] }

// remember adds the step from x to next, unless the objective was not convex along it.
func (h *history) remember(x, next, grad, nextGrad []float64) {
	if h.secants == nil {
		h.secants, h.scratch = make([]secant, 0, memory+1), make([]float64, len(x))
	}
	n := len(h.secants)
	all := h.secants[:n+1]
	s := &all[n]
	if s.step == nil {
		s.step, s.change = make([]float64, len(x)), make([]float64, len(x))
	}
	floats.SubTo(s.step, next, x)
	floats.SubTo(s.change, nextGrad, grad)
	s.curvature = kernels.Dot(s.step, s.change)
	switch {
	case s.curvature <= -1e-10*kernels.Dot(s.step, grad):
	case n < memory:
		h.secants = all
	default:
		oldest := all[0]
		copy(all, all[1:])
		all[n] = oldest
	}
}

// apply multiplies v by the estimate, by the two-loop recursion around the preconditioner solve,
// which is scaled to agree with the latest secant.
func (h *history) apply(v []float64, solve func([]float64)) {
	var weights [memory]float64
	for k := len(h.secants) - 1; k >= 0; k-- {
		s := &h.secants[k]
		weights[k] = kernels.Dot(s.step, v) / s.curvature
		kernels.AddScaled(v, -weights[k], s.change)
	}
	solve(v)
	if h.empty() {
		return
	}
	latest := &h.secants[len(h.secants)-1]
	copy(h.scratch, latest.change)
	solve(h.scratch)
	floats.Scale(latest.curvature/kernels.Dot(latest.change, h.scratch), v)
	for k := range h.secants {
		s := &h.secants[k]
		kernels.AddScaled(v, weights[k]-kernels.Dot(s.change, v)/s.curvature, s.step)
	}
}
