package rankings

import (
	"math"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file holds the Hessian of a weigher's objective, and the Newton step that it gives.

// curvature is what the Hessian is worked out from. Its entry for two types is the stiffness, counts / P², summed over
// the cells that both pick. It only steers, so it may be rough: it is in single precision, and a hurried fit
// takes only a sample of the assortments, unless it is to prove its optimum.
type curvature struct {
	sample  []int
	cells   []cellCurvature // a row for each of the sample
	damping float64         // added to the diagonal: two types that differ only outside the sample would seem the same
}

// A cellCurvature is the stiffness, and that times the MNL's probability.
type cellCurvature struct{ stiffness, withLogit float32 }

// refresh computes the Hessian at the current P. It costs a pass over the sample for every
// pair of types, so it is kept, and extended to new types, for as long as it predicts well.
func (m *weigher) refresh() {
	const (
		sampleSize = 1000
		most       = 1e30 // so that sums stay finite in single precision
		damping    = 0.02 // per transaction; the diagonal itself is at least 1, and mostly near the number of products
	)
	stiffness := m.change // free between steps
	sizes := make([]float64, len(m.sets))
	for s := range sizes {
		row, reward := stiffness.Row(s), m.reward.Row(s)
		for j, count := range m.counts.Row(s) {
			row[j] = 0
			if count > 0 {
				row[j] = min(reward[j]*reward[j]/count, most)
			}
			sizes[s] += row[j]
		}
	}
	c, ofLogit := &m.curvature, 0.0
	step := 0.0
	c.cells, c.damping = c.cells[:0], 0
	if m.haste > 1 && m.p.Cols > maxExactProducts && len(sizes) > sampleSize {
		step, c.damping = estimate.StepForSample(sizes, sampleSize), damping*m.transactions
	}
	var standsFor []float64
	c.sample, standsFor = estimate.SampleBySize(sizes, step)
	for i, s := range c.sample {
		for j, logit := range m.logit.Row(s) {
			scaled := standsFor[i] * stiffness.Row(s)[j]
			c.cells = append(c.cells, cellCurvature{float32(scaled), float32(scaled * logit)})
			ofLogit += scaled * logit * logit
		}
	}
	m.hessian = [][]float64{{ofLogit}}
	m.extendHessian()
}

// extendHessian adds the rows and columns of the types that it lacks.
func (m *weigher) extendHessian() {
	known, c := len(m.hessian), &m.curvature
	padded := (len(c.sample) + kernels.MatchLanes - 1) / kernels.MatchLanes * kernels.MatchLanes
	stiffness := make([]float32, padded) // at one type's picks
	for k := known; k < len(m.types); k++ {
		t, row, withLogit := m.picks[k], make([]float64, k+1, len(m.types)), 0.0
		t.sampled = make([]byte, padded)
		for i, s := range c.sample {
			cell := c.cells[i*m.p.Cols+int(t.all[s])]
			t.sampled[i], stiffness[i], withLogit = t.all[s], cell.stiffness, withLogit+float64(cell.withLogit)
		}
		for l := 1; l <= k; l++ {
			row[l] = kernels.SumWhereEqual(stiffness, t.sampled, m.picks[l].sampled)
		}
		row[0], row[k] = withLogit, row[k]+c.damping
		m.hessian = append(m.hessian, row)
	}
	for k := known; k < len(m.types); k++ {
		for l := range k {
			m.hessian[l] = append(m.hessian[l], m.hessian[k][l])
		}
	}
}

// enough says how closely to work out a Newton step. With hundreds of types, a sweep costs more than finding better ones.
func (m *weigher) enough() float64 {
	switch {
	case m.rough && m.curvature.damping > 0: // the Hessian itself is no closer
		return 4e-2
	case m.rough:
		return 1e-2
	}
	return min(max(1e-4, 1e-4*math.Pow(float64(len(m.types))/100, 4)), 1e-2)
}

// boundedNewtonStep minimises grad·d + d·hessian·d/2 over weights + d ≥ 0 by coordinate descent.
// It returns d and the fall of that quadratic. The first weight, the MNL's, moves only if smoothed.
// A sweep is the last if it adds less to the fall than the share enough.
func boundedNewtonStep(hessian [][]float64, grad, weights []float64, smoothed bool, enough float64) (step []float64, fall float64) {
	const maxSweeps = 300
	step, slope := make([]float64, len(grad)), slices.Clone(grad)
	for range maxSweeps {
		swept := 0.0
		for k, row := range hessian {
			least := -weights[k]
			if k == 0 {
				if !smoothed {
					continue
				}
				least *= 0.9 // the penalty is infinite at zero
			}
			next := max(step[k]-slope[k]/row[k], least)
			if move := next - step[k]; move != 0 {
				swept -= move * (slope[k] + move*row[k]/2)
				step[k] = next
				kernels.AddScaled(slope, move, row)
			}
		}
		if fall += swept; swept <= enough*fall {
			break
		}
	}
	return step, fall
}
