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
	random   *rand.Rand
	offering [][]int32   // per product: the assortments that offer it
	rewardOf [][]float64 // and its reward in each

	// The state of a climb.
	picks  []byte    // per assortment
	earned []float64 // by each pick
	rivals []byte    // per assortment that offers the product being moved
}

func newRankingSearch(c *bitTable, random *rand.Rand) *rankingSearch {
	m, rows := len(c.alpha), len(c.sets)
	r := &rankingSearch{
		bitTable: c, random: random, offering: make([][]int32, m), rewardOf: make([][]float64, m),
		picks: make([]byte, rows), earned: make([]float64, rows), rivals: make([]byte, rows),
	}
	for s, set := range c.sets {
		for ; set != 0; set &= set - 1 {
			j := bits.TrailingZeros64(set)
			r.offering[j], r.rewardOf[j] = append(r.offering[j], int32(s)), append(r.rewardOf[j], 0)
		}
	}
	return r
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

func (r *rankingSearch) choose(ranking []int, picks []byte) {
	for s, set := range r.sets {
		picks[s] = byte(firstOffered(ranking, set, 0))
	}
}

func firstOffered(ranking []int, set uint64, otherwise int) int {
	for _, j := range ranking {
		if set>>(j&63)&1 != 0 {
			return j
		}
	}
	return otherwise
}

// propose climbs from rankings in hand, which all earn the same at the weights' optimum so that any
// rise is a gain, and from rankings of MNL shoppers, which lead elsewhere.
func (r *rankingSearch) propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool) {
	const climbs = 20
	sweeps := 1 // longer climbs end on the same few peaks, and a variety of new types gains more
	if thorough {
		sweeps = 10
	}
	for j, assortments := range r.offering {
		for k, s := range assortments {
			r.rewardOf[j][k] = reward.Data[int(s)*reward.Cols+j]
		}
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
	return estimate.Argsort(regret)
}

// climb moves one product at a time to its best place in the ranking, until none gains by moving
// or each has had so many turns.
func (r *rankingSearch) climb(ranking []int, reward kernels.Matrix, sweeps int) []int {
	m := len(ranking)
	r.choose(ranking, r.picks)
	for s, pick := range r.picks {
		r.earned[s] = reward.Data[s*m+int(pick)]
	}
	order := r.random.Perm(m)
	for turn, settled := 0, 0; settled < m && turn < sweeps*m; turn, settled = turn+1, settled+1 {
		j := order[turn%m]
		from := slices.Index(ranking, j)
		wins := r.contest(j, ranking[from+1:], reward)
		if to := r.reposition(ranking, from, &wins); to != from {
			r.settle(j, ranking[:to], reward)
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
// the product picked if j is left out. after is what follows j in the ranking.
func (r *rankingSearch) contest(j int, after []int, reward kernels.Matrix) (wins [maxTypeProducts]float64) {
	var sums [4][maxTypeProducts]float64 // neighbours often have the same rival, and would wait on one sum
	picks, earned, rivals, own := r.picks, r.earned, r.rivals, r.rewardOf[j]
	for k, s := range r.offering[j] {
		rival, theirs := picks[s], earned[s]
		if int(rival) == j {
			rival = byte(firstOffered(after, r.sets[s], j))
			theirs = reward.Data[int(s)*reward.Cols+int(rival)]
		}
		rivals[k] = rival
		sums[k&3][rival%maxTypeProducts] += own[k] - theirs
	}
	for i := range reward.Cols {
		wins[i] = sums[0][i] + sums[1][i] + sums[2][i] + sums[3][i]
	}
	return wins
}

// settle updates the picks after a contest, now that j has moved to just behind the given products.
func (r *rankingSearch) settle(j int, before []int, reward kernels.Matrix) {
	var winner [maxTypeProducts]byte // by rival
	for i := range winner {
		winner[i] = byte(j)
	}
	for _, i := range before {
		winner[i] = byte(i)
	}
	picks, rivals := r.picks, r.rivals
	for k, s := range r.offering[j] {
		if pick := winner[rivals[k]%maxTypeProducts]; pick != picks[s] {
			picks[s], r.earned[s] = pick, reward.Data[int(s)*reward.Cols+int(pick)]
		}
	}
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
