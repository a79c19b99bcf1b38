package fitters

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/internal/kernels"
)

// Up to this many products, the best of all rankings can be found.
const maxExactProducts = 12

// rankingSearch is the typeFamily of rankings.
type rankingSearch struct {
	*cells
	random   *rand.Rand
	offering [][]int32 // per product: the assortments that offer it

	picks, others []byte
}

func newRankingSearch(c *cells, random *rand.Rand) *rankingSearch {
	r := &rankingSearch{cells: c, random: random, offering: make([][]int32, len(c.alpha)), picks: make([]byte, len(c.sets)), others: make([]byte, len(c.sets))}
	for s, set := range c.sets {
		for ; set != 0; set &= set - 1 {
			j := bits.TrailingZeros64(set)
			r.offering[j] = append(r.offering[j], int32(s))
		}
	}
	return r
}

// cover puts each product first once, before the rest in the MNL's order.
func (r *rankingSearch) cover() (codes [][]int) {
	order := rising(r.alpha)
	slices.Reverse(order)
	for place := range order {
		codes = append(codes, move(slices.Clone(order), place, 0))
	}
	return codes
}

// move takes the product at one place of a ranking to another.
func move(ranking []int, from, to int) []int {
	j := ranking[from]
	return slices.Insert(slices.Delete(ranking, from, from+1), to, j)
}

func (r *rankingSearch) choose(ranking []int, picks []byte) {
	for s, set := range r.sets {
		picks[s] = byte(firstOffered(ranking, set))
	}
}

// firstOffered returns len(ranking) if the set has none of it.
func firstOffered(ranking []int, set uint64) int {
	for _, j := range ranking {
		if set>>(j&63)&1 != 0 {
			return j
		}
	}
	return len(ranking)
}

// propose climbs from rankings in hand, which all earn the same at the weights' optimum so that any
// rise is a gain, and from rankings of MNL shoppers, which lead elsewhere.
func (r *rankingSearch) propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool) {
	const climbs = 20
	sweeps := 1 // longer climbs end on the same few peaks, and a variety of new types gains more
	if thorough {
		sweeps = 10
	}
	for k := range climbs {
		if k%2 == 1 && len(held) > 0 {
			codes = append(codes, r.climb(slices.Clone(held[r.random.IntN(len(held))].code), reward, sweeps))
		} else {
			codes = append(codes, r.climb(r.draw(), reward, sweeps))
		}
	}
	if thorough && len(r.alpha) <= maxExactProducts {
		return append(codes, r.best(reward)), true
	}
	return codes, false
}

// draw returns the ranking of a random MNL shopper: by falling utility, with Gumbel noise.
func (r *rankingSearch) draw() []int {
	regret := make([]float64, len(r.alpha))
	for j, alpha := range r.alpha {
		regret[j] = math.Log(r.random.ExpFloat64()) - alpha
	}
	return rising(regret)
}

// climb moves one product at a time to its best place in the ranking, until none gains by moving
// or each has had so many turns.
func (r *rankingSearch) climb(ranking []int, reward kernels.Matrix, sweeps int) []int {
	m := len(ranking)
	r.choose(ranking, r.picks)
	order := r.random.Perm(m)
	for turn, settled := 0, 0; settled < m && turn < sweeps*m; turn, settled = turn+1, settled+1 {
		j := order[turn%m]
		from := slices.Index(ranking, j)

		// wins[i] is what j earns over i, on the assortments where i is the first of the others.
		var wins [65]float64
		for k, s := range r.offering[j] {
			other := int(r.picks[s])
			if other == j {
				if other = firstOffered(ranking[from+1:], r.sets[s]); r.sets[s] == 1<<j {
					other = j
				}
			}
			r.others[k] = byte(other)
			row := reward.Data[int(s)*m:]
			wins[other] += row[j] - row[other]
		}

		ranking = move(ranking, from, m-1)
		earned, to, gain := make([]float64, m), from, 1e-9*r.transactions
		for place := m - 2; place >= 0; place-- {
			earned[place] = earned[place+1] + wins[ranking[place]]
		}
		for place := range m {
			if earned[place]-earned[from] > gain {
				to, gain = place, earned[place]-earned[from]+1e-9*r.transactions
			}
		}
		ranking = move(ranking, m-1, to)
		if to == from {
			continue
		}
		settled = 0
		var pick [64]byte
		for place, i := range ranking {
			if pick[i] = byte(j); place < to {
				pick[i] = byte(i)
			}
		}
		for k, s := range r.offering[j] {
			r.picks[s] = pick[r.others[k]&63]
		}
	}
	return ranking
}

// best finds the best ranking by dynamic programming over the set of products not yet placed.
// The next one, j, earns its reward on just the assortments that lie within that set.
func (r *rankingSearch) best(reward kernels.Matrix) []int {
	m := len(r.alpha)
	within := kernels.NewMatrix(1<<m, m)
	for s, set := range r.sets {
		copy(within.Row(int(set)), reward.Row(s))
	}
	for half := m; half < len(within.Data); half *= 2 { // sums over subsets, one product at a time
		for pair := range slices.Chunk(within.Data, 2*half) {
			kernels.AddScaled(pair[half:], 1, pair[:half])
		}
	}
	earned, next := make([]float64, 1<<m), make([]int, 1<<m)
	for left := 1; left < 1<<m; left++ {
		earned[left] = -1
		for rest := uint(left); rest != 0; rest &= rest - 1 {
			j := bits.TrailingZeros(rest)
			if total := within.Row(left)[j] + earned[left&^(1<<j)]; total > earned[left] {
				earned[left], next[left] = total, j
			}
		}
	}
	var ranking []int
	for left := 1<<m - 1; left != 0; left &^= 1 << next[left] {
		ranking = append(ranking, next[left])
	}
	return ranking
}
