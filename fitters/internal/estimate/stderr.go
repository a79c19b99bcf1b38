package estimate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Errors are the standard errors of a predictor's first parameters, in their order. NaN marks one that has none.
type Errors struct {
	StdErr      []float64 // if the model is true and all transactions are independent
	ClusteredSE []float64 // if only whole clusters are; nil where each transaction is its own
}

// A Covariance gives standard errors at a fit.
//
// Let H be the observed information, which is the Hessian of the summed loss, and let B be Σ g gᵀ over the clusters,
// where g is the gradient of a cluster's own loss. The estimate has covariance H⁻¹ if transactions are independent,
// and H⁻¹ B H⁻¹, the sandwich, if only clusters are.
//
// H is singular where the data leaves a direction flat. So a trace of curvature is added to its diagonal, and the part
// of each variance that comes from that trace is measured. It is next to nothing, unless the parameter takes part in a
// flat direction: then it is nearly all, and the parameter has no standard error.
type Covariance struct {
	free     []bool
	kept     []int     // the free parameters that have any curvature
	diagonal []float64 // of H, for those
	factor   kernels.Matrix
	scores   kernels.Matrix // B, for those; empty without clusters
}

// addedCurvature is relative to the diagonal.
const addedCurvature = 1e-9

// NewCovariance takes H and B over the free parameters, with the others held fixed. B may be empty.
func NewCovariance(information, scores kernels.Matrix, free []bool) *Covariance {
	c := &Covariance{free: free}
	for i, isFree := range free {
		if curvature := information.Row(i)[i]; isFree && curvature > 0 {
			c.kept, c.diagonal = append(c.kept, i), append(c.diagonal, curvature)
		}
	}
	c.factor = c.restrict(information)
	for a := range c.kept {
		c.factor.Row(a)[a] *= 1 + addedCurvature
	}
	kernels.Cholesky(c.factor)
	if scores.Rows > 0 {
		c.scores = c.restrict(scores)
	}
	return c
}

func (c *Covariance) restrict(all kernels.Matrix) kernels.Matrix {
	part := kernels.NewMatrix(len(c.kept), len(c.kept))
	for a, i := range c.kept {
		for b, j := range c.kept {
			part.Row(a)[b] = all.Row(i)[j]
		}
	}
	return part
}

// OfParameters returns the errors of the parameters themselves.
func (c *Covariance) OfParameters() (e Errors) {
	gradient := make([]float64, len(c.free))
	for i := range gradient {
		gradient[i] = 1
		c.appendErrors(&e, gradient)
		gradient[i] = 0
	}
	return e
}

// OfRows returns the errors of the rows that a function makes of the parameters x, by the delta method.
// A row that depends on a parameter that is marked unknown has none.
func (c *Covariance) OfRows(rows func(x []float64) []Parameter, x []float64, unknown []bool) (e Errors) {
	const step, negligible = 1e-5, 1e-7
	jacobian, moved := kernels.NewMatrix(len(rows(x)), len(x)), slices.Clone(x)
	for i, value := range x {
		moved[i] = value + step
		above := rows(moved)
		moved[i] = value - step
		for r, below := range rows(moved) {
			jacobian.Row(r)[i] = (above[r].Value - below.Value) / (2 * step)
		}
		moved[i] = value
	}
	for r := range jacobian.Rows {
		gradient := jacobian.Row(r)
		noise := negligible * floats.Norm(gradient, math.Inf(1))
		for i, slope := range gradient {
			if math.Abs(slope) <= noise {
				gradient[i] = 0
			} else if unknown[i] {
				clear(gradient)
				break
			}
		}
		c.appendErrors(&e, gradient)
	}
	return e
}

// appendErrors adds those of a function of the parameters that has this gradient.
func (c *Covariance) appendErrors(e *Errors, gradient []float64) {
	const maxStdErr = 100 // parameters are on the scale of logits, where this says nothing
	slopes, unmeasured := make([]float64, 0, len(c.kept)), false
	for i, slope := range gradient {
		if len(slopes) < len(c.kept) && c.kept[len(slopes)] == i {
			slopes = append(slopes, slope)
		} else if slope != 0 && c.free[i] {
			unmeasured = true
		}
	}
	solved := slices.Clone(slopes)
	kernels.CholeskySolve(c.factor, solved)
	variance, fromAdded, sandwich := kernels.Dot(slopes, solved), 0.0, 0.0
	for a, v := range solved {
		fromAdded += addedCurvature * c.diagonal[a] * v * v
		if c.scores.Rows > 0 {
			sandwich += v * kernels.Dot(c.scores.Row(a), solved)
		}
	}
	stdErr, clustered := math.NaN(), math.NaN()
	if !unmeasured && variance > 0 && variance < maxStdErr*maxStdErr*kernels.Dot(slopes, slopes) && fromAdded < 0.01*variance {
		stdErr, clustered = math.Sqrt(variance+fromAdded), math.Sqrt(sandwich)
	}
	e.StdErr = append(e.StdErr, stdErr)
	if c.scores.Rows > 0 {
		e.ClusteredSE = append(e.ClusteredSE, clustered)
	}
}

// Differences says how a Hessian is taken from a gradient.
type Differences int

// Central differences take two passes over the data for each parameter, and are right to about ten digits.
// Forward ones take one, and are right to six.
const (
	Central Differences = iota
	Forward
)

// NumericInformation returns the Hessian of a loss in the free parameters, by differences of its gradient.
func NumericInformation(ctx context.Context, loss Sum, x []float64, free []bool, by Differences) (kernels.Matrix, error) {
	h, moved, below := kernels.NewMatrix(len(x), len(x)), slices.Clone(x), make([]float64, len(x))
	up, down := 1e-5, 1e-5
	if by == Forward {
		up, down = 1e-7, 0
		loss(x, below)
	}
	for i, value := range x {
		if err := ctx.Err(); err != nil {
			return h, err
		}
		if free[i] {
			moved[i] = value + up
			loss(moved, h.Row(i))
			if by == Central {
				moved[i] = value - down
				loss(moved, below)
			}
			moved[i] = value
			floats.Sub(h.Row(i), below)
			floats.Scale(1/(up+down), h.Row(i))
		}
	}
	for i := range x {
		for j := range i {
			mean := (h.Row(i)[j] + h.Row(j)[i]) / 2
			h.Row(i)[j], h.Row(j)[i] = mean, mean
		}
	}
	return h, nil
}
