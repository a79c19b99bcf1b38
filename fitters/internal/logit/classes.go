package logit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// classes is what both losses of mixed-mnl share: the penalty, and where to start.
type classes struct {
	*estimate.Layout
	count   int
	size    int // of one class's α and β
	penalty float64
	mean    []float64
}

func newClasses(l *estimate.Layout, count int, penalty float64) classes {
	return classes{l, count, linearSize(l.Design), penalty, make([]float64, linearSize(l.Design))}
}

// addRidge adds the penalty to a loss and to its gradient, using Σ ‖α_k − ᾱ‖² = Σ ‖α_k‖² − count·‖ᾱ‖².
func (c classes) addRidge(loss float64, rows, grad kernels.Matrix) float64 {
	clear(c.mean)
	for k := range c.count {
		kernels.AddScaled(c.mean, 1/float64(c.count), rows.Row(k))
	}
	onMean := c.ridgeOnMean()
	for k := range c.count {
		kernels.AddScaled(grad.Row(k), 2*onMean/float64(c.count), c.mean)
	}
	return loss + estimate.Ridge(c.penalty, rows.Data, grad.Data) + onMean*kernels.Dot(c.mean, c.mean)
}

func (c classes) minimize(ctx context.Context, a estimate.Attempt,
	p descent.Problem, random *rand.Rand) (estimate.Solution, error) {
	starts, err := c.starts(ctx, a, random)
	if err != nil {
		return estimate.Solution{}, err
	}
	return estimate.MinimizeBest(ctx, c.Layout, a, p, starts)
}

// ridgeOnMean is the weight of ‖ᾱ‖² once the penalty is written as a ridge on every α_k.
func (c classes) ridgeOnMean() float64 {
	return min(c.penalty, estimate.WeakRidge) - c.penalty*float64(c.count)
}

// starts continues from a fit with any number of classes, or scatters classes around the MNL
// several times. The MNL itself is then a start too.
func (c classes) starts(ctx context.Context, a estimate.Attempt, random *rand.Rand) (starts [][]float64, err error) {
	const scatters, wide, narrow = 3, 1, 0.5
	if a.Start != nil {
		starts = append(starts, c.resize(a.Start.X, narrow, random))
	}
	if !a.NeedsMNLStart() {
		return starts, nil
	}
	alpha, err := Start(ctx, c.Layout, min(c.penalty, estimate.WeakRidge))
	if err != nil {
		return nil, err
	}
	single := slices.Concat(alpha, []float64{0})
	starts = append(starts, c.resize(single, 0, random))
	for range scatters {
		starts = append(starts, c.resize(single, wide, random))
	}
	return starts, nil
}

// resize drops the smallest classes of a solution, or splits its largest into halves that lie
// spread apart, until it has the right number.
func (c classes) resize(from []float64, spread float64, random *rand.Rand) []float64 {
	parameters := make([]float64, c.count*(c.size+1))
	alpha, logits := AsClasses(parameters, c.size)
	oldAlpha, oldLogits := AsClasses(from, c.size)
	kept := estimate.Argsort(oldLogits)[max(0, len(oldLogits)-c.count):]
	for k, old := range kept {
		copy(alpha.Row(k), oldAlpha.Row(old))
		logits[k] = oldLogits[old]
	}
	for k := len(kept); k < c.count; k++ {
		largest := floats.MaxIdx(logits[:k])
		logits[largest] -= math.Ln2
		logits[k] = logits[largest]
		for j, v := range alpha.Row(largest) {
			apart := spread * random.NormFloat64()
			alpha.Row(largest)[j], alpha.Row(k)[j] = v-apart, v+apart
		}
	}
	for at := range alpha.Data { // classes that a stronger penalty merged sit on a saddle
		alpha.Data[at] += spread / 10 * random.NormFloat64()
	}
	for k := range c.count {
		centreConstants(c.Design, alpha.Row(k))
	}
	return parameters
}
