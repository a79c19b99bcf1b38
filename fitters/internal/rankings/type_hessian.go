package rankings

import (
	"math"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file holds the Hessian of a weigher's objective, and the Newton step that it gives.

// A cellCurvature is counts / P², and that times the MNL's probability. The Hessian only steers, so it may be rough.
type cellCurvature struct{ stiffness, withLogit float32 }

// refresh computes the Hessian at the current P. It costs a pass over the assortments for every
// pair of types, so it is kept, and extended to new types, for as long as it predicts well.
func (m *weigher) refresh() {
	const most = 1e30 // so that sums stay finite in single precision
	ofLogit := 0.0
	for at, count := range m.counts.Data {
		if logit := m.logit.Data[at]; count > 0 {
			stiffness := min(m.reward.Data[at]*m.reward.Data[at]/count, most)
			m.curvatures[at] = cellCurvature{float32(stiffness), float32(stiffness * logit)}
			ofLogit += stiffness * logit * logit
		}
	}
	m.hessian = [][]float64{{ofLogit}}
	m.extendHessian()
}

// extendHessian adds the rows and columns of the types that it lacks.
func (m *weigher) extendHessian() {
	const chunk = 32 * kernels.MatchLanes // assortments whose picks, of all types, stay in cache
	known := len(m.hessian)
	for k := known; k < len(m.types); k++ {
		m.hessian = append(m.hessian, make([]float64, k+1))
	}
	stiffness := make([]float32, min(chunk, m.padded)) // at one type's picks
	for first := 0; first < m.padded; first += chunk {
		last := min(first+chunk, m.padded)
		stiffness = stiffness[:last-first]
		clear(stiffness)
		for k := known; k < len(m.types); k++ {
			row, picks := m.hessian[k], m.picks[k][first:last]
			withLogit := 0.0
			for s, pick := range picks[:min(last, len(m.sets))-first] {
				cell := m.curvatures[(first+s)*m.p.Cols+int(pick)]
				stiffness[s], withLogit = cell.stiffness, withLogit+float64(cell.withLogit)
			}
			row[0] += withLogit
			for l := 1; l <= k; l++ {
				row[l] += kernels.SumWhereEqual(stiffness, picks, m.picks[l][first:last])
			}
		}
	}
	for k := known; k < len(m.types); k++ {
		for l := range k {
			m.hessian[l] = append(m.hessian[l], m.hessian[k][l])
		}
	}
}

// boundedNewtonStep minimises grad·d + d·hessian·d/2 over weights + d ≥ 0 by coordinate descent.
// It returns d and the fall of that quadratic. The first weight, the MNL's, moves only if smoothed.
func boundedNewtonStep(hessian [][]float64, grad, weights []float64, smoothed, rough bool) (step []float64, fall float64) {
	const maxSweeps = 300
	// A sweep is the last if it adds less than this share to the fall. With hundreds of types, a sweep costs
	// more than finding better ones.
	enough := 1e-2
	if !rough {
		enough = min(max(1e-4, 1e-4*math.Pow(float64(len(grad))/100, 4)), enough)
	}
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
