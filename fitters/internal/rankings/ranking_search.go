package rankings

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Up to this many products, the best of all rankings can be found.
const maxExactProducts = 12

// rankingSearch is the typeFamily of rankings.
type rankingSearch struct {
	*bitTable
	random *rand.Rand

	// A row per product.
	rewardOf kernels.Matrix // a column per assortment
	beside   kernels.Matrix // each other product's reward on the assortments that offer it

	undecided []word // room for a contest
}

// A word is 64 neighbouring assortments, as bits.
type word struct {
	at   int
	bits uint64
}

func newRankingSearch(c *bitTable, random *rand.Rand) *rankingSearch {
	m := len(c.alpha)
	return &rankingSearch{
		bitTable: c, random: random, rewardOf: kernels.NewMatrix(m, c.offered.Cols), beside: kernels.NewMatrix(m, m),
	}
}

// setReward readies the climbs.
func (r *rankingSearch) setReward(reward kernels.Matrix) {
	for s := range reward.Rows {
		for j, earned := range reward.Row(s) {
			r.rewardOf.Data[j*r.rewardOf.Cols+s] = earned
		}
	}
	clear(r.beside.Data)
	kernels.MulAddTB(r.beside, r.offered, r.rewardOf)
}

// cover puts each product first once, before the rest in the MNL's order.
func (r *rankingSearch) cover() (codes [][]int) {
	order := estimate.Argsort(r.alpha)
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

// choose gives every assortment the first product, and then mends the few that lack it.
func (r *rankingSearch) choose(ranking []int, picks []byte) {
	for s := range picks {
		picks[s] = byte(ranking[0])
	}
	for at, offering := range r.offering[ranking[0]] {
		left := ^offering
		for _, j := range ranking[1:] {
			for picked := left & r.offering[j][at]; picked != 0; picked &= picked - 1 {
				picks[64*at+bits.TrailingZeros64(picked)] = byte(j)
			}
			if left &^= r.offering[j][at]; left == 0 {
				break
			}
		}
	}
}

// propose climbs from rankings in hand, which all earn the same at the weights' optimum so that any
// rise is a gain, and from rankings of MNL shoppers, which lead elsewhere.
func (r *rankingSearch) propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool) {
	const climbs = 20
	sweeps := 1 // longer climbs end on the same few peaks, and a variety of new types gains more
	if thorough {
		sweeps = 10
	}
	r.setReward(reward)
	for k := range climbs {
		if k%2 == 1 && len(held) > 0 {
			codes = append(codes, r.climb(slices.Clone(held[r.random.IntN(len(held))].code), sweeps))
		} else {
			codes = append(codes, r.climb(r.draw(), sweeps))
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
	return estimate.Argsort(regret)
}

// climb moves one product at a time to its best place in the ranking, until none gains by moving
// or each has had so many turns.
func (r *rankingSearch) climb(ranking []int, sweeps int) []int {
	m := len(ranking)
	order := r.random.Perm(m)
	for turn, settled := 0, 0; settled < m && turn < sweeps*m; turn, settled = turn+1, settled+1 {
		j := order[turn%m]
		from, wins := slices.Index(ranking, j), r.contest(j, ranking)
		if r.reposition(ranking, from, &wins) != from {
			settled = 0
		}
	}
	return ranking
}

// reposition moves the product at one place of a ranking to its best place, which it returns.
// Standing just before i rather than just after it earns the product wins[i].
func (r *rankingSearch) reposition(ranking []int, from int, wins *[maxTypeProducts]float64) (to int) {
	m, negligible := len(ranking), 1e-9*r.transactions
	move(ranking, from, m-1)
	var worth [maxTypeProducts]float64 // of each place, over the last
	for place := m - 2; place >= 0; place-- {
		worth[place] = worth[place+1] + wins[ranking[place]]
	}
	to = from
	for place := range m {
		if worth[place] > worth[to]+negligible {
			to = place
		}
	}
	move(ranking, m-1, to)
	return to
}

// contest returns, for each product i, what j earns over i on the assortments where i is j's rival:
// the product picked if j is left out.
//
// The first of the others is the rival in all that offer both. Those are most of the assortments, and their sum is known.
func (r *rankingSearch) contest(j int, ranking []int) (wins [maxTypeProducts]float64) {
	undecided, own, first := r.undecided[:0], r.rewardOf.Row(j), true
	for _, i := range ranking {
		offering, theirs := r.offering[i], r.rewardOf.Row(i)
		switch {
		case i == j:
		case first:
			wins[i], first = r.beside.Row(i)[j]-r.beside.Row(j)[i], false
			for at, left := range r.offering[j] {
				if left &^= offering[at]; left != 0 {
					undecided = append(undecided, word{at, left})
				}
			}
		default:
			left, sum := undecided[:0], 0.0
			for _, w := range undecided {
				for both := w.bits & offering[w.at]; both != 0; both &= both - 1 {
					s := 64*w.at + bits.TrailingZeros64(both)
					sum += own[s] - theirs[s]
				}
				if w.bits &^= offering[w.at]; w.bits != 0 {
					left = append(left, w)
				}
			}
			wins[i], undecided = sum, left
		}
	}
	r.undecided = undecided
	return wins
}

// best finds the best ranking. Of the set of products not yet placed, the next one earns its reward
// on just the assortments that lie within that set.
func (r *rankingSearch) best(reward kernels.Matrix) []int { return bestOrder(r.subsetSums(reward)) }

// subsetSums returns, for every set of products, the rewards summed over the assortments within it.
func (r *rankingSearch) subsetSums(reward kernels.Matrix) kernels.Matrix {
	m := len(r.alpha)
	within := kernels.NewMatrix(1<<m, m)
	for s, set := range r.sets {
		copy(within.Row(int(set)), reward.Row(s))
	}
	for half := m; half < len(within.Data); half *= 2 { // one product at a time
		for pair := range slices.Chunk(within.Data, 2*half) {
			kernels.AddScaled(pair[half:], 1, pair[:half])
		}
	}
	return within
}

// bestOrder finds, by dynamic programming, the ranking that earns most. Entry (left, j) of gains
// is what j earns by coming first among the set of products left.
func bestOrder(gains kernels.Matrix) []int {
	m := gains.Cols
	earned, next := make([]float64, 1<<m), make([]int, 1<<m)
	for left := 1; left < 1<<m; left++ {
		earned[left] = -1
		for rest := uint(left); rest != 0; rest &= rest - 1 {
			j := bits.TrailingZeros(rest)
			if total := gains.Row(left)[j] + earned[left&^(1<<j)]; total > earned[left] {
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
