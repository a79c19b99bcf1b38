package rankings

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A weigher holds the types in hand and their weights. It minimises
//
//	−Σ counts · ln P − penalty · ln w₀ + (N + penalty) Σ w   over w ≥ 0,
//
// where w₀ is the MNL's weight. The last term makes the weights sum to one at the optimum.
//
// A round takes one Newton step. The step that keeps every weight at or above zero is found one weight at a time, and
// is halved until it gains. Types that it leaves with no weight are dropped, so the problem stays small.
type weigher struct {
	*bitTable
	family  typeFamily
	penalty float64
	rough   bool    // the fit only ranks settings
	haste   float64 // how many times more a round must gain here than on a small table

	// Entry 0 of each is the MNL's, whose weight stays zero without a penalty.
	types   []shopperType
	picks   []*picks
	hessian [][]float64 // Σ stiffness · P_k P_l

	p, reward kernels.Matrix // P, and counts / P
	curvature curvature      // at the P of the last refresh
	value     float64
	change    kernels.Matrix
}

func newWeigher(c *bitTable, family typeFamily, a estimate.Attempt) (*weigher, error) {
	rows, cols := c.counts.Rows, c.counts.Cols
	m := &weigher{
		bitTable: c,
		types:    []shopperType{{}}, picks: []*picks{nil},
		p: kernels.NewMatrix(rows, cols), reward: kernels.NewMatrix(rows, cols),
		change: kernels.NewMatrix(rows, cols),
	}
	m.aim(family, a)
	var types []shopperType
	switch {
	case a.Start != nil:
		from, err := asTypeMix(a.Start.X, cols)
		if err != nil {
			return nil, err
		}
		m.types[0].weight, types = from.smoothing, from.types
	case m.penalty > 0:
		m.types[0].weight = 1
	}
	if m.penalty == 0 { // a start from other data may rule out a choice made here
		for _, code := range family.cover() {
			types = append(types, shopperType{1 / float64(cols), code})
		}
	}
	for _, t := range types {
		m.types, m.picks = append(m.types, t), append(m.picks, m.picksOf(t.code))
	}
	weights := m.weights()
	floats.Scale(1/floats.Sum(weights), weights)
	for k, w := range weights {
		m.types[k].weight = w
	}
	m.mix(m.p, weights)
	m.value = m.evaluate(weights, 0)
	m.refresh()
	return m, nil
}

// retarget readies the weigher to go on from where it stands, for another attempt.
func (m *weigher) retarget(family typeFamily, a estimate.Attempt) {
	m.aim(family, a)
	m.value = m.evaluate(m.weights(), 0)
}

func (m *weigher) aim(family typeFamily, a estimate.Attempt) {
	m.family, m.penalty, m.rough = family, a.Penalty(), !a.Final
	m.haste = math.Pow(a.Haste(len(m.sets)), 0.25) // one round does the work of many steps
}

func (m *weigher) picksOf(code []int) *picks {
	all := make([]byte, len(m.sets))
	m.family.choose(code, all)
	return m.newPicks(all)
}

func (m *weigher) weights() []float64 {
	weights := make([]float64, len(m.types))
	for k, t := range m.types {
		weights[k] = t.weight
	}
	return weights
}

// mix sets p to the probabilities under the given weights.
func (m *weigher) mix(p kernels.Matrix, weights []float64) {
	floats.ScaleTo(p.Data, weights[0], m.logit.Data)
	m.addPicks(p, m.picks[1:], weights[1:])
}

// evaluate returns the objective at the weights that give P + step·change, and sets the reward there.
func (m *weigher) evaluate(weights []float64, step float64) float64 {
	kernels.Combine(m.reward.Data, m.p.Data, step, m.change.Data)
	value := kernels.LogLoss(m.reward.Data, m.counts.Data) + (m.transactions+m.penalty)*floats.Sum(weights)
	if m.penalty > 0 {
		value -= m.penalty * math.Log(weights[0])
	}
	return value
}

// admit takes in the types that would gain more than threshold per transaction and pick unlike any
// in hand. It returns the greatest such gain of any of them, a bound on what is left to gain.
func (m *weigher) admit(codes [][]int, threshold float64) (best float64) {
	proposed := make([]*picks, len(codes))
	for k, code := range codes {
		proposed[k] = m.picksOf(code)
	}
	for k, earned := range m.earnings(m.reward, proposed) {
		gain := (earned - m.transactions - m.penalty) / m.transactions
		best = max(best, gain)
		if gain > threshold && !slices.ContainsFunc(m.picks[1:], proposed[k].equal) {
			m.types, m.picks = append(m.types, shopperType{code: codes[k]}), append(m.picks, proposed[k])
		}
	}
	m.extendHessian()
	return best
}

// reweigh takes one Newton step on the weights, and drops the types that it leaves with none.
func (m *weigher) reweigh() {
	const stale = 0.3 // error in the promised gain that calls for a new Hessian
	weights := m.weights()
	grad := append([]float64{kernels.Dot(m.reward.Data, m.logit.Data)}, m.earnings(m.reward, m.picks[1:])...)
	for k, earned := range grad {
		grad[k] = m.transactions + m.penalty - earned
	}
	own := m.hessian[0][0]
	if m.penalty > 0 {
		grad[0] -= m.penalty / weights[0]
		m.hessian[0][0] += m.penalty / (weights[0] * weights[0])
	}
	step, promised := boundedNewtonStep(m.hessian, grad, weights, m.penalty > 0, m.enough())
	m.hessian[0][0] = own

	// P at the step's end is summed afresh, so that a choice which no type makes there gets exactly zero.
	trial, length := make([]float64, len(weights)), 1.0
	kernels.Combine(trial, weights, 1, step)
	m.mix(m.change, trial)
	kernels.AddScaled(m.change.Data, -1, m.p.Data)
	before := m.value
	for ; length > 1e-9; length /= 2 {
		kernels.Combine(trial, weights, length, step)
		if m.value = m.evaluate(trial, length); before-m.value >= 0.1*length*promised {
			break
		}
	}
	if length <= 1e-9 { // what is left to gain is lost in rounding
		length, trial, m.value = 0, weights, m.evaluate(weights, 0)
	}
	kernels.AddScaled(m.p.Data, length, m.change.Data)
	for k, w := range trial {
		m.types[k].weight = w
	}
	m.dropWeightless()
	if gained := before - m.value; length > 0 && math.Abs(gained-promised) > stale*promised {
		m.refresh()
	}
}

func (m *weigher) dropWeightless() {
	var kept []int
	for k, t := range m.types {
		if k == 0 || t.weight > 0 {
			kept = append(kept, k)
		}
	}
	m.types, m.picks, m.hessian = keep(m.types, kept), keep(m.picks, kept), keep(m.hessian, kept)
	for k, row := range m.hessian {
		m.hessian[k] = keep(row, kept)
	}
}

// keep moves the items at the rising indices to the front, and cuts off the rest.
func keep[T any](items []T, indices []int) []T {
	for to, from := range indices {
		items[to] = items[from]
	}
	return items[:len(indices)]
}

func (m *weigher) solution(status descent.Status) estimate.Solution {
	total := floats.Sum(m.weights())
	mix := typeMix{alpha: m.alpha, smoothing: m.types[0].weight / total}
	for _, t := range m.types[1:] {
		if t.weight > 0 {
			mix.types = append(mix.types, shopperType{t.weight / total, t.code})
		}
	}
	return estimate.Solution{X: mix.encode(), Status: status}
}
