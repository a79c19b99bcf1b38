package shelf

import (
	"cmp"
	"context"
	"slices"
)

// climb is a local search from up to three starts: the barest shelf or today's, the best of those that offer the
// dearest products, and the one that would be best if the model were an MNL. It skips a start that breaks a limit.
func (s *search) climb(ctx context.Context) (Answer, error) {
	starts := []Answer{s.trimmedStart(), s.dearest(), s.solveMNL()}
	ends := slices.DeleteFunc(starts, func(a Answer) bool { return !s.allows(a.Offered) })
	for i := range ends {
		for s.improve(ctx, &ends[i]) && ctx.Err() == nil {
			continue
		}
	}
	return slices.MinFunc(ends, s.rank), ctx.Err()
}

// dearestFirst returns the free products by falling revenue.
func (s *search) dearestFirst() []int {
	return slices.SortedStableFunc(slices.Values(s.free), func(a, b int) int { return cmp.Compare(s.revenues[b], s.revenues[a]) })
}

// trimmedStart is the start, less as many of its cheapest products as there is no room for.
func (s *search) trimmedStart() Answer {
	offered := slices.Clone(s.start)
	for _, j := range slices.Backward(s.dearestFirst()) {
		if s.added(offered) > s.room {
			offered[j] = false
		}
	}
	return s.answer(offered)
}

// dearest is the best of the assortments that offer the k dearest free products, for any k.
func (s *search) dearest() Answer {
	offered, best := slices.Clone(s.base), s.answer(s.base)
	for _, j := range s.dearestFirst()[:s.room] {
		offered[j] = true
		if a := s.answer(offered); a.Revenue > best.Revenue {
			best = a
		}
	}
	return best
}

// improve makes the best single addition or removal. If none helps, it makes every exchange that does:
// of an offered product for a missing one, or of a change from the start for another change.
func (s *search) improve(ctx context.Context, a *Answer) (improved bool) {
	p := make([]float64, len(s.base))
	flip := func(products ...int) {
		for _, j := range products {
			a.Offered[j] = !a.Offered[j]
		}
	}
	// gains reports whether flipping some products is allowed and beats the best revenue so far, which it then becomes.
	gains := func(products ...int) bool {
		flip(products...)
		defer flip(products...)
		if !s.allows(a.Offered) {
			return false
		}
		revenue := s.revenue(a.Offered, p)
		if revenue > a.Revenue {
			a.Revenue = revenue
			return true
		}
		return false
	}

	best := -1
	for _, j := range s.free {
		if gains(j) {
			best = j
		}
	}
	if best >= 0 {
		flip(best)
		return true
	}
	changed := func(j int) bool { return a.Offered[j] != s.start[j] }
	for _, out := range s.free {
		for _, in := range s.free {
			exchange := a.Offered[out] && !a.Offered[in] || changed(out) && !changed(in)
			if exchange && ctx.Err() == nil && gains(out, in) {
				flip(out, in)
				improved = true
			}
		}
	}
	return improved
}
