package logit

import (
	"context"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// logitEstimator fits the MNL with features.
func logitEstimator(t *estimate.Task) estimate.Estimator {
	l := t.Layout()
	return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
		var start []float64
		if a.Start != nil {
			start = a.Start.X
		}
		s, err := fitLogit(ctx, l, start, a.Penalty(), l.Tolerance(a, estimate.ConvexTolerance))
		if err != nil || !a.Final {
			return s, err
		}
		rows := func(x []float64) []estimate.Parameter { return linearLogit{newLinearPart(t.Design, x)}.Parameters(nil) }
		err = newLinearLoss(l, newLogitLink, 0, 0).addErrors(ctx, t, &s, rows, nil)
		return s, err
	}
}

// fitLogit fits α and β by Newton's method, or by L-BFGS if they are many. Given no start and much data, it
// takes the first steps on a sample.
func fitLogit(ctx context.Context, l *estimate.Layout, start []float64, penalty, tolerance float64) (estimate.Solution, error) {
	const manyBlocks, sampled = 512, 16
	x := make([]float64, linearSize(l.Design))
	if start == nil && len(l.Blocks) < manyBlocks {
		start = logShares(l)
	} else if start == nil {
		// A ridge of 1 holds back what is too rare for the sample to measure.
		rough, err := fitLogit(ctx, l.Sample(sampled), nil, max(1, penalty/sampled), 1)
		if err != nil {
			return rough, err
		}
		start = rough.X
	}
	copy(x, start)
	centreConstants(l.Design, x)
	return estimate.Minimize(ctx, descent.Problem{
		Objective: newLinearLoss(l, newLogitLink, 0, penalty).objective,
		Curvature: func(x []float64) func([]float64) {
			return logitCurvature(l, x, 1, penalty, min(penalty, estimate.WeakRidge))
		},
		Newton: len(x) <= maxNewtonParameters,
	}, x, tolerance)
}

type logitLink struct{}

func newLogitLink(int, int) link { return logitLink{} }

func (logitLink) loss(b *estimate.Block, u kernels.Matrix, _ []float64, _ kernels.Matrix) float64 {
	return kernels.SoftmaxLoss(u, b.Offered, b.Counts)
}

type linearLogit struct{ linearPart }

func (l linearLogit) Predict(offered []bool, values, p, scratch []float64) {
	l.utilities(p, l.design.Inputs(scratch, offered, values))
	estimate.Softmax(p, offered)
}

func (l linearLogit) ScratchSize() int { return l.design.AllInputs() }

func (l linearLogit) Parameters([]string) []estimate.Parameter { return l.rows("alpha", "beta") }
