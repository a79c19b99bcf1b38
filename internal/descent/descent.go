// Package descent minimises smooth functions by preconditioned L-BFGS (Nocedal & Wright, Numerical
// Optimization, chapter 7), of which Newton's method is the case with no memory.
//
// gonum's L-BFGS cannot take a preconditioner, which is what saves most of the steps of a fit.
package descent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/kernels"
)

// Problem is a function to minimise, with what is known of its curvature.
type Problem struct {
	// Objective returns the value at x and writes the gradient there to grad.
	// A value that is not finite rejects the step that led to x.
	Objective func(x, grad []float64) float64

	// Curvature, which may be nil, approximates the Hessian at x by a positive semi-definite M,
	// and returns the function that replaces v by M⁻¹ v. It is called ever more rarely.
	Curvature func(x []float64) (solve func(v []float64))

	// Newton says that Curvature is the Hessian itself and cheap enough to call at every step.
	Newton bool
}

// The search has converged once window steps together gain less than the tolerance,
// or the next step promises less than negligible times it.
const (
	window     = 10
	negligible = 1e-3
	maxSteps   = 20_000
	lastMove   = 1e-4
	maxMove    = 8 // of any one variable in a step's first trial; variables are on the scale of logits
)

// Result says where a search ended.
type Result struct {
	Value     float64
	Converged bool // false if it ran out of steps, or started where the objective is not finite
}

// Minimize moves x to a local minimum. The value never rises. The only error is the context's.
func Minimize(ctx context.Context, p Problem, x []float64, tolerance float64) (Result, error) {
	s := newSearch(p, x)
	if math.IsNaN(s.value) || math.IsInf(s.value, 0) {
		return Result{Value: math.Inf(1)}, nil
	}
	var past [window]float64
	refresh := 0
	for step := range maxSteps {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		if step >= window && past[step%window]-s.value < tolerance {
			return Result{s.value, true}, nil
		}
		past[step%window] = s.value
		if p.Curvature != nil && (p.Newton || step >= refresh) {
			s.solve = p.Curvature(x)
			refresh = step + min(2*step+5, 100)
		}
		slope := s.aim()
		if -slope > negligible*tolerance && s.advance(slope) {
			continue
		}
		if p.Newton && floats.Norm(s.direction, math.Inf(1)) < lastMove {
			kernels.AddScaled(x, 1, s.direction) // too short for the value to tell, but it doubles x's correct digits
		}
		// Only the plain preconditioned gradient can show that there is nothing left to gain.
		if s.history.empty() {
			return Result{s.value, true}, nil
		}
		s.history.forget()
	}
	return Result{s.value, false}, nil
}

type search struct {
	Problem
	x, grad          []float64
	value            float64
	direction        []float64
	trial, trialGrad []float64
	solve            func(v []float64)
	history          history
}

func newSearch(p Problem, x []float64) *search {
	s := &search{
		Problem: p, x: x, solve: func([]float64) {},
		grad: slices.Clone(x), direction: slices.Clone(x), trial: slices.Clone(x), trialGrad: slices.Clone(x),
	}
	s.value = p.Objective(x, s.grad)
	return s
}

// aim sets the direction of the next step and returns the objective's slope along it.
func (s *search) aim() float64 {
	floats.ScaleTo(s.direction, -1, s.grad)
	s.history.apply(s.direction, s.solve)
	if longest := floats.Norm(s.direction, math.Inf(1)); longest > maxMove {
		floats.Scale(maxMove/longest, s.direction)
	}
	return kernels.Dot(s.direction, s.grad)
}

// advance steps along the direction to a point that gains enough (Armijo's condition), going
// further while the slope stays steep (Wolfe's). It reports whether it found one.
func (s *search) advance(slope float64) bool {
	const (
		enough, steep = 1e-4, 0.9
		maxTrials     = 30
	)
	length, moved, shortened := 1.0, false, false
	for range maxTrials {
		copy(s.trial, s.x)
		kernels.AddScaled(s.trial, length, s.direction)
		value := s.Objective(s.trial, s.trialGrad)
		newSlope := kernels.Dot(s.direction, s.trialGrad)
		finite := !math.IsNaN(value+newSlope) && !math.IsInf(value+newSlope, 0)
		if !finite || value >= s.value+enough*length*slope {
			if moved {
				break
			}
			shrink := 0.1
			if finite { // to the minimum of the parabola through both points
				shrink = min(max(-slope*length/(2*(value-s.value-slope*length)), 0.1), 0.5)
			}
			length, shortened = length*shrink, true
			continue
		}
		if !s.Newton {
			s.history.remember(s.x, s.trial, s.grad, s.trialGrad)
		}
		copy(s.x, s.trial)
		s.grad, s.trialGrad, s.value, moved = s.trialGrad, s.grad, value, true
		length *= 3
		if shortened || newSlope > steep*slope || length*floats.Norm(s.direction, math.Inf(1)) > maxMove {
			break
		}
	}
	return moved
}
