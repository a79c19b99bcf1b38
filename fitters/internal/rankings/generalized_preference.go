package rankings

import (
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// GeneralizedPreference (Berbeglia, 2018) is a distribution w over pairs of a
// ranking σ and a position k, here 1 or 2:
//
//	P(i | S) = Σ_{σ,k} w_σk [i is the k-th of S in σ, or the last if S has fewer].
//
// A shopper who takes her second choice can turn to a product because another was added. It is fitted
// by column generation. A solution is a typeMix whose codes are k and then all the products, best first.
func GeneralizedPreference() estimate.Model {
	return estimate.Model{
		Name:        "generalized-preference",
		Summary:     "A distribution over rankings, each of which picks its first or its second offered product",
		MaxProducts: maxTypeProducts,
		Cost:        220,
		Complexity:  11,
		Settings:    []estimate.Setting{smoothingPenalty()},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return columnEstimator(t, newPositionSearch)
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			mix, err := asTypeMix(s.X, len(d.Products))
			for _, t := range mix.types {
				if len(t.code) == 0 || t.code[0] < 1 || t.code[0] > 2 || !isRanking(t.code[1:], len(d.Products)) {
					return nil, errors.New("a type of the fit is not a position and a ranking of its products")
				}
			}
			return positionedRankings{mix}, err
		},
	}
}

type positionedRankings struct{ typeMix }

func (r positionedRankings) Predict(offered []bool, _, p, _ []float64) {
	r.smooth(offered, p)
	set := asBits(offered)
	for _, t := range r.types {
		p[pickAt(t.code[0], t.code[1:], set)] += t.weight
	}
}

func asBits(offered []bool) (set uint64) {
	for j, on := range offered {
		if on {
			set |= 1 << j
		}
	}
	return set
}

// pickAt returns the first or second product of a set in a ranking. It reads the ranking a stretch at
// a time, as a branch at each product could not be predicted.
func pickAt(position int, ranking []int, set uint64) int {
	const stretch = 6
	var places uint64
	for from := 0; from < len(ranking) && bits.OnesCount64(places) < position; from += stretch {
		for k, j := range ranking[from:min(from+stretch, len(ranking))] {
			places |= set >> (j & 63) & 1 << ((from + k) & 63)
		}
	}
	if rest := places & (places - uint64(position-1)); rest != 0 {
		places = rest
	}
	return ranking[bits.TrailingZeros64(places)]
}

// Parameters gives the weight of all who take their second choice, and the heaviest types,
// each as far down as it can pick.
func (r positionedRankings) Parameters(products []string) []estimate.Parameter {
	const logged = 10
	second := estimate.Parameter{Name: "second-choosers"}
	for _, t := range r.types {
		second.Value += float64(t.code[0]-1) * t.weight
	}
	rows := append(r.summary(), second)
	for k, t := range r.types[:min(logged, len(r.types))] {
		position, ranking := t.code[0], t.code[1:]
		rows = append(rows, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: t.weight},
			estimate.Parameter{Name: fmt.Sprint("position", k+1), Value: float64(position)})
		for place, j := range ranking {
			rows = append(rows, placeParameter(k, products[j], place))
			if position == 1 && products[j] == choice.NoPurchase {
				break
			}
		}
	}
	return rows
}

// positionSearch is the typeFamily of rankings with a position.
type positionSearch struct {
	first  *rankingSearch
	places []uint64 // each assortment, as bits in the order of the ranking being improved
}

func newPositionSearch(c *bitTable, _ estimate.Config, random *rand.Rand) typeFamily {
	return &positionSearch{newRankingSearch(c, random), make([]uint64, len(c.sets))}
}

func withPosition(position int, rankings ...[]int) (codes [][]int) {
	for _, ranking := range rankings {
		codes = append(codes, append([]int{position}, ranking...))
	}
	return codes
}

func (g *positionSearch) cover() [][]int { return withPosition(1, g.first.cover()...) }

func (g *positionSearch) choose(code []int, picks []byte) {
	for s, set := range g.first.sets {
		picks[s] = byte(pickAt(code[0], code[1:], set))
	}
}

// propose adds, to the rankings found for shoppers who take their first choice, as many for those who take their second.
func (g *positionSearch) propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool) {
	var at [3][]shopperType // by position
	for _, t := range held {
		at[t.code[0]] = append(at[t.code[0]], shopperType{t.weight, t.code[1:]})
	}
	firsts, exact := g.first.propose(reward, at[1], thorough)
	sweeps := 1
	if thorough {
		sweeps = 10
	}
	seconds := make([][]int, len(firsts))
	for k := range seconds {
		if k%2 == 1 && len(at[2]) > 0 {
			seconds[k] = slices.Clone(at[2][g.first.random.IntN(len(at[2]))].code)
		} else {
			seconds[k] = g.first.draw()
		}
		g.climbSecond(seconds[k], reward, sweeps)
	}
	if exact {
		seconds = append(seconds, g.bestSecond(reward))
	}
	return append(withPosition(1, firsts...), withPosition(2, seconds...)...), exact
}

// climbSecond is rankingSearch.climb for a shopper who takes her second choice. Let f and g be the
// first two others in an assortment. The product j being moved yields f while it stands before f,
// itself between them, and g after that.
func (g *positionSearch) climbSecond(ranking []int, reward kernels.Matrix, sweeps int) {
	m := len(ranking)
	clear(g.places)
	for place, j := range ranking {
		for s, set := range g.first.sets {
			g.places[s] |= set >> (j & 63) & 1 << (place & 63)
		}
	}
	order := g.first.random.Perm(m)
	for turn, settled := 0, 0; settled < m && turn < sweeps*m; turn, settled = turn+1, settled+1 {
		j := order[turn%m]
		from := slices.Index(ranking, j)
		var wins [maxTypeProducts]float64
		for s := range setBits(g.first.offering[j]) {
			others, row := g.places[s]&^(1<<from), reward.Data[s*m:]
			if others == 0 {
				continue
			}
			first := ranking[bits.TrailingZeros64(others)]
			wins[first] += row[first] - row[j]
			if others &= others - 1; others != 0 {
				second := ranking[bits.TrailingZeros64(others)]
				wins[second] += row[j] - row[second]
			}
		}
		if to := g.first.reposition(ranking, from, &wins); to != from {
			settled = 0
			moveBit(g.places, from, to)
		}
	}
}

// setBits yields the places of the bits that are set.
func setBits(words []uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for at, left := range words {
			for ; left != 0; left &= left - 1 {
				if !yield(64*at + bits.TrailingZeros64(left)) {
					return
				}
			}
		}
	}
}

// moveBit does to the bits of each set what move does to a ranking.
func moveBit(sets []uint64, from, to int) {
	belowFrom, belowTo := uint64(1)<<from-1, uint64(1)<<to-1
	for s, set := range sets {
		rest := set&belowFrom | set>>1&^belowFrom
		sets[s] = rest&belowTo | set>>(from&63)&1<<(to&63) | rest&^belowTo<<1
	}
}

// bestSecond finds the best ranking for a shopper who takes her second choice. Of the set of products
// not yet placed, the next one earns its reward on the assortments with just one product outside that set.
// That leaves out assortments of one, which earn the same under every ranking.
func (g *positionSearch) bestSecond(reward kernels.Matrix) []int {
	within := g.first.subsetSums(reward)
	gains := kernels.NewMatrix(within.Rows, within.Cols)
	for left := range within.Rows {
		for placed := uint((within.Rows - 1) &^ left); placed != 0; placed &= placed - 1 {
			kernels.AddScaled(gains.Row(left), 1, within.Row(left|1<<bits.TrailingZeros(placed)))
			kernels.AddScaled(gains.Row(left), -1, within.Row(left))
		}
	}
	return bestOrder(gains)
}
