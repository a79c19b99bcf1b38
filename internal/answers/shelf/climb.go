package shelf

import (
	"cmp"
	"context"
	"slices"
)

// climb is a local search from three starts: the barest shelf, the best of those that offer the
// dearest products, and the one that would be best if the model were an MNL.
func (s *search) climb(ctx context.Context) (Answer, error) {
	ends := []Answer{s.answer(s.base), s.dearest(), s.solveMNL()}
	for i := range ends {
		for s.improve(ctx, &ends[i]) && ctx.Err() == nil {
			continue
		}
	}
	return slices.MinFunc(ends, s.rank), ctx.Err()
}

func (s *search) dearest() Answer {
	offered, best := slices.Clone(s.base), s.answer(s.base)
	for _, j := range slices.SortedStableFunc(slices.Values(s.free), func(a, b int) int { return cmp.Compare(s.revenues[b], s.revenues[a]) })[:s.room] {
		offered[j] = true
		if a := s.answer(offered); a.Revenue > best.Revenue {
			best = a
		}
	}
	return best
}

// improve makes the best single addition or removal, or if none helps, every swap that does.
func (s *search) improve(ctx context.Context, a *Answer) (improved bool) {
	p := make([]float64, len(s.base))
	flip := func(products ...int) {
		for _, j := range products {
			a.Offered[j] = !a.Offered[j]
		}
	}
	better := func(products ...int) bool {
		flip(products...)
		revenue := s.revenue(a.Offered, p)
		flip(products...)
		if !(revenue > a.Revenue) {
			return false
		}
		a.Revenue = revenue
		return true
	}

	best, full := -1, s.added(a.Offered) == s.room
	for _, j := range s.free {
		if (a.Offered[j] || !full) && better(j) {
			best = j
		}
	}
	if best >= 0 {
		flip(best)
		return true
	}
	for _, out := range s.free {
		for k := 0; a.Offered[out] && k < len(s.free) && ctx.Err() == nil; k++ {
			if in := s.free[k]; !a.Offered[in] && better(out, in) {
				flip(out, in)
				improved = true
			}
		}
	}
	return improved
}
