package halo

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// BenchmarkOptimisers takes halo-mnl from the MNL to its optimum: by package descent, and by gonum's L-BFGS, which has
// no preconditioner. gonum stops as soon as it is within the tolerance of the value that descent reached.
func BenchmarkOptimisers(b *testing.B) {
	f := newHaloLoss(estimate.NewLayout(modeltest.HaloTable(b, 1, 20, 2000, 50)), 10)
	start, err := f.start(b.Context(), nil)
	passes, tolerance := 0, estimate.ConvexTolerance*f.Transactions
	problem := descent.Problem{Curvature: f.curvature, Objective: func(x, grad []float64) float64 {
		passes++
		return f.objective(x, grad)
	}}
	best, descentErr := descent.Minimize(b.Context(), problem, slices.Clone(start), tolerance)
	if err = errors.Join(err, descentErr); err != nil {
		b.Fatal(err)
	}
	measure := func(name string, minimize func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				passes = 0
				if err := minimize(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(passes), "passes")
		})
	}
	measure("descent", func() error {
		_, err := descent.Minimize(b.Context(), problem, slices.Clone(start), tolerance)
		return err
	})
	measure("gonum", func() error {
		value, grad := 0.0, make([]float64, len(start))
		_, err := optimize.Minimize(optimize.Problem{
			Func: func(x []float64) float64 {
				value = problem.Objective(x, grad)
				return value
			},
			Grad: func(dst, _ []float64) { copy(dst, grad) }, // it is asked for right after the value
			Status: func() (optimize.Status, error) {
				if passes > 0 && value < best.Value+tolerance {
					return optimize.FunctionThreshold, nil
				}
				return optimize.NotTerminated, nil
			},
		}, start, nil, &optimize.LBFGS{Store: 20})
		return err
	})
}
