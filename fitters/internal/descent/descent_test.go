package descent

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize/functions"
)

func rosenbrock(x, grad []float64) float64 {
	functions.ExtendedRosenbrock{}.Grad(grad, x)
	return functions.ExtendedRosenbrock{}.Func(x)
}

func mustConverge(t *testing.T, p Problem, x, want []float64) {
	t.Helper()
	result, err := Minimize(t.Context(), p, x, 1e-12)
	if err != nil || result.Status != Converged || !floats.EqualApprox(x, want, 1e-5) {
		t.Errorf("ended at %v with %+v, %v; want %v", x, result, err, want)
	}
}

func TestFollowsACurvedValley(t *testing.T) {
	mustConverge(t, Problem{Objective: rosenbrock}, []float64{-1.2, 1, 0}, []float64{1, 1, 1})
}

func TestExactCurvatureSolvesAQuadraticInOneStep(t *testing.T) {
	scales := []float64{1e-4, 1, 1e6}
	for _, newton := range []bool{false, true} {
		evaluations := 0
		mustConverge(t, Problem{
			Objective: func(x, grad []float64) float64 {
				evaluations++
				return floats.Dot(floats.MulTo(grad, scales, x), x) / 2
			},
			Curvature: func([]float64) func([]float64) { return func(v []float64) { floats.Div(v, scales) } },
			Newton:    newton,
		}, []float64{3, -2, 1}, []float64{0, 0, 0})
		if evaluations != 2 {
			t.Errorf("Newton %v: %d evaluations, want 2", newton, evaluations)
		}
	}
}

func TestRejectsStepsOutOfTheDomain(t *testing.T) {
	barrier := Problem{Objective: func(x, grad []float64) float64 {
		grad[0] = 100 - 1/x[0]
		return 100*x[0] - math.Log(x[0])
	}}
	mustConverge(t, barrier, []float64{2}, []float64{0.01})
	if result, err := Minimize(t.Context(), barrier, []float64{-1}, 1e-12); err != nil || result.Status != LineSearchFailed {
		t.Errorf("from outside the domain: %+v, %v", result, err)
	}
}

func TestReportsTheLimitOnSteps(t *testing.T) {
	slope := Problem{Objective: func(x, grad []float64) float64 {
		grad[0] = 1
		return x[0]
	}}
	if result, err := Minimize(t.Context(), slope, []float64{0}, 1e-12); err != nil || result.Status != OutOfSteps {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Minimize(ctx, Problem{Objective: rosenbrock}, []float64{0, 0}, 1e-12); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAFailedLineSearchIsNotConvergence(t *testing.T) {
	bowl := func(gradientFactor float64) func(x, grad []float64) float64 {
		return func(x, grad []float64) float64 {
			floats.ScaleTo(grad, gradientFactor, x)
			return floats.Dot(x, x) / 2
		}
	}
	inverse := func(diagonal ...float64) func([]float64) func([]float64) {
		return func([]float64) func([]float64) { return func(v []float64) { floats.Mul(v, diagonal) } }
	}
	for name, p := range map[string]Problem{
		"gradient that is not a number": {Objective: bowl(math.NaN())},
		"gradient of the wrong sign":    {Objective: bowl(-1)},
		"curvature of zero":             {Objective: bowl(1), Curvature: inverse(math.Inf(1), math.Inf(1))},
		"inverse curvature of zero":     {Objective: bowl(1), Curvature: inverse(0, 0)},
		"one direction left out":        {Objective: bowl(1), Curvature: inverse(0.7, 0)},
		"negative curvature":            {Objective: bowl(1), Curvature: inverse(-1, -1)},
	} {
		for _, p.Newton = range []bool{false, true} {
			if result, err := Minimize(t.Context(), p, []float64{3, -2}, 1e-9); err != nil || result.Status != LineSearchFailed {
				t.Errorf("%s, Newton %v: got %+v, %v", name, p.Newton, result, err)
			}
		}
	}
}

func TestAMinimumAtACornerIsConvergence(t *testing.T) {
	corner := Problem{Objective: func(x, grad []float64) float64 {
		grad[0] = math.Copysign(1, x[0])
		return 1 + math.Abs(x[0])
	}}
	mustConverge(t, corner, []float64{0}, []float64{0})
}
