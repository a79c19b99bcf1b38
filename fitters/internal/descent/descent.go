// Package descent minimises smooth functions by preconditioned L-BFGS (Nocedal & Wright, Numerical
// Optimization, chapter 7), of which Newton's method is the case with no memory.
//
// Each step goes along −H⁻¹ times the gradient, where H stands for the Hessian. H starts as the problem's own rough
// guess, the preconditioner, and is corrected by how the gradient changed over the last twenty steps (history.go).
// A line search then shortens or lengthens the step until it gains about as much as the gradient promised.
//
// gonum's L-BFGS cannot take a preconditioner, which is what saves most of the steps of a fit.
package descent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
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

	// Brisk says that the gains fall off so fast that a few steps show the end of them as well as ten.
	Brisk bool
}

// The search has converged once window steps together gain less than the tolerance,
// or the next step promises less than negligible times it.
const (
	window      = 10
	briskWindow = 4
	negligible  = 1e-3
	maxSteps    = 20_000
	lastMove    = 1e-4
	maxMove     = 8 // of any one variable in a step's first trial; variables are on the scale of logits
)

// Status says why a search ended. Saved fits hold these numbers.
type Status int

// The ways in which a search ends.
const (
	OutOfSteps Status = iota
	Converged
	// LineSearchFailed means that there is more to gain and no step could be found that gains it: the
	// objective or its gradient is not finite, the gradient is wrong, or the curvature is singular.
	LineSearchFailed
)

// Result says where a search ended, and why.
type Result struct {
	Value  float64
	Status Status
}

// Minimize moves x to a local minimum. The value never rises. The only error is the context's.
func Minimize(ctx context.Context, p Problem, x []float64, tolerance float64) (Result, error) {
	s := newSearch(p, x)
	if !finite(s.value) {
		return Result{math.Inf(1), LineSearchFailed}, nil
	}
	past := make([]float64, window)
	if p.Brisk {
		past = past[:briskWindow]
	}
	refresh := 0
	for step := range maxSteps {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		if step >= len(past) && past[step%len(past)]-s.value < tolerance {
			return Result{s.value, Converged}, nil
		}
		past[step%len(past)] = s.value
		if p.Curvature != nil && (p.Newton || step >= refresh) {
			s.solve = p.Curvature(x)
			refresh = step + min(2*step+5, 100)
		}
		slope := s.aim()
		s.promised = -slope
		if -slope > negligible*tolerance && s.advance(slope) {
			continue
		}
		// Only the plain preconditioned gradient can show that there is nothing left to gain.
		if s.history.empty() {
			return s.finish(slope, tolerance), nil
		}
		s.history.forget()
	}
	return Result{s.value, OutOfSteps}, nil
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// finish ends a search that can take no step, and tells a minimum from a failure.
func (s *search) finish(slope, tolerance float64) Result {
	const sideways = 1e-3 // the cosine below which a direction has lost sight of the gradient
	astray := -slope <= sideways*floats.Norm(s.grad, 2)*floats.Norm(s.direction, 2)
	if !finite(slope) || s.promised > tolerance || astray && s.gradientGains(tolerance) {
		return Result{s.value, LineSearchFailed}
	}
	if s.Newton && floats.Norm(s.direction, math.Inf(1)) < lastMove {
		kernels.AddScaled(s.x, 1, s.direction) // too short for the value to tell, but it doubles x's correct digits
	}
	return Result{s.value, Converged}
}

// gradientGains reports whether a step straight down the gradient would gain more than the tolerance.
func (s *search) gradientGains(tolerance float64) bool {
	steepness := kernels.Dot(s.grad, s.grad)
	for length := 1 / floats.Norm(s.grad, math.Inf(1)); length*steepness > tolerance; length /= 10 {
		kernels.Combine(s.trial, s.x, -length, s.grad)
		if s.Objective(s.trial, s.trialGrad) < s.value-tolerance {
			return true
		}
	}
	return false
}

type search struct {
	Problem
	x, grad          []float64
	value            float64
	direction        []float64
	promised         float64 // the most that the direction could gain, as far as the gradients seen along it tell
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
		usable := finite(value + newSlope)
		if !usable || value >= s.value+enough*length*slope {
			if moved {
				break
			}
			if usable && newSlope > steep*slope { // the descent ends before this point, as at the corner of a ReLU
				s.promised = -slope * length
			}
			shrink := 0.1
			if usable { // to the minimum of the parabola through both points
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
