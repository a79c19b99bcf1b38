package shelf

import (
	"context"
	"runtime"
	"slices"
	"sync"
)

const (
	// mostEnumerated is twice the assortments of the paper's 19 products.
	mostEnumerated = 1 << 20
	listed         = 5
)

// fewEnough reports whether every way to flip the free products can be tried.
func (s *search) fewEnough() bool {
	total, ofSize := 1.0, 1.0
	for size := 1; size <= s.maxFlips && total <= mostEnumerated; size++ {
		ofSize = ofSize * float64(len(s.free)-size+1) / float64(size)
		total += ofSize
	}
	return total <= mostEnumerated
}

// enumerate returns the best few of all assortments. Each core walks them all, which costs
// little, and predicts only its own turns.
func (s *search) enumerate(ctx context.Context) (best []Answer, tried int, err error) {
	leaders := make([][]Answer, runtime.GOMAXPROCS(0))
	var workers sync.WaitGroup
	for worker := range leaders {
		workers.Go(func() {
			p, turn := make([]float64, len(s.base)), 0
			s.walk(slices.Clone(s.start), 0, s.maxFlips, func(offered []bool) bool {
				if s.added(offered) > s.room {
					return true
				}
				if turn++; turn%len(leaders) == worker {
					leaders[worker] = s.admit(leaders[worker], Answer{offered, s.revenue(offered, p)})
				}
				return turn%1024 != 0 || ctx.Err() == nil
			})
			if worker == 0 {
				tried = turn
			}
		})
	}
	workers.Wait()
	best = slices.SortedFunc(slices.Values(slices.Concat(leaders...)), s.rank)
	// The empty shelf is an answer only where nothing does better.
	if at := slices.IndexFunc(best, s.empty); at > 0 {
		best = slices.Delete(best, at, at+1)
	}
	return best[:min(len(best), listed)], tried, ctx.Err()
}

func (s *search) empty(a Answer) bool {
	return slices.Index(a.Offered, true) == s.outside && !slices.Contains(a.Offered[s.outside+1:], true)
}

// walk visits an assortment, and all that differ from it in up to so many of the free products from next on.
func (s *search) walk(offered []bool, next, flips int, visit func([]bool) bool) (more bool) {
	more = visit(offered)
	for k := next; more && flips > 0 && k < len(s.free); k++ {
		j := s.free[k]
		offered[j] = !offered[j]
		more = s.walk(offered, k+1, flips-1, visit)
		offered[j] = !offered[j]
	}
	return more
}

// admit keeps one answer more than is listed, in case the empty shelf is among them.
func (s *search) admit(leaders []Answer, a Answer) []Answer {
	if len(leaders) > listed && a.Revenue < leaders[listed].Revenue {
		return leaders
	}
	at, _ := slices.BinarySearchFunc(leaders, a, s.rank)
	a.Offered = slices.Clone(a.Offered)
	return slices.Insert(leaders, at, a)[:min(len(leaders)+1, listed+1)]
}
