package shelf

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// solveMNL uses Dinkelbach's method. With weights w, an assortment earns more than z exactly when
// Σ w_j (r_j − z) over its products is positive, and that sum is largest for the free products with
// the largest positive terms. So each round earns more than the last, until none can.
func (s *search) solveMNL() Answer {
	weights := make([]float64, len(s.base))
	s.fit.Predict(slices.Repeat([]bool{true}, len(weights)), weights)
	for best := s.answer(s.base); ; {
		gain := func(j int) float64 { return weights[j] * (s.revenues[j] - best.Revenue) }
		offered := slices.Clone(s.base)
		byGain := slices.SortedStableFunc(slices.Values(s.free), func(a, b int) int { return cmp.Compare(gain(b), gain(a)) })
		for _, j := range byGain[:s.room] {
			offered[j] = gain(j) > 0
		}
		next := s.answer(offered)
		if next.Revenue <= best.Revenue {
			return best
		}
		best = next
	}
}

// solveChain solves the Markov chain's problem with no size limit, which is one of optimal stopping
// (Blanchet, Gallego & Goyal, 2016): a shopper at product i is worth r_i if it is offered, and
// Σ_j ρ_ij worth_j if not. Policy iteration starts with everything offered, and drops the products
// whose shoppers are worth more if they move on. Worth only rises, so none ever comes back.
func (s *search) solveChain() (best Answer, solved bool) {
	m := len(s.base)
	rho := s.fit.Transitions()
	offered := slices.Clone(s.base)
	for _, j := range s.free {
		offered[j] = true
	}
	for dropped := true; dropped; {
		system, earned := mat.NewDense(m, m, nil), mat.NewVecDense(m, nil)
		for i, on := range offered {
			if on {
				earned.SetVec(i, s.revenues[i])
			} else {
				floats.ScaleTo(system.RawRowView(i), -1, rho[i])
			}
			system.Set(i, i, 1)
		}
		var worth mat.VecDense
		if worth.SolveVec(system, earned) != nil || floats.HasNaN(worth.RawVector().Data) {
			return Answer{}, false // missing products form a closed cycle
		}
		dropped = false
		for _, i := range s.free {
			if offered[i] && floats.Dot(rho[i], worth.RawVector().Data) > s.revenues[i] {
				offered[i], dropped = false, true
			}
		}
	}
	return s.answer(offered), true
}
