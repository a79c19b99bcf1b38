package rankings

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// StochasticPreference (Block & Marschak, 1960; Farias, Jagabathula & Shah, 2013) is a
// distribution w over rankings of the products, each of which picks its first offered one:
//
//	P(i | S) = Σ_σ w_σ [i is the first of S in σ].
//
// It holds every random utility model, the smoothing MNL among them. It is fitted by column
// generation. A solution is a typeMix whose codes list all the products, best first.
func StochasticPreference() estimate.Model {
	return estimate.Model{
		Name:        "stochastic-preference",
		Summary:     "A distribution over rankings, each of which picks its first offered product",
		Paper:       true,
		MaxProducts: maxTypeProducts,
		Cost:        70,
		Complexity:  10,
		Settings:    []estimate.Setting{smoothingPenalty()},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return columnEstimator(t, func(c *bitTable, _ estimate.Config, random *rand.Rand) typeFamily {
				return newRankingSearch(c, random)
			})
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			mix, err := asTypeMix(s.X, len(d.Products))
			if slices.ContainsFunc(mix.types, func(t shopperType) bool { return !isRanking(t.code, len(d.Products)) }) {
				return nil, errors.New("a type of the fit is not a ranking of its products")
			}
			return newRankingMix(mix), err
		},
	}
}

func isRanking(code []int, m int) bool {
	for place, j := range slices.Sorted(slices.Values(code)) {
		if j != place {
			return false
		}
	}
	return len(code) == m
}

// rankingMix predicts by a tree of the rankings' beginnings, so that those which begin alike are followed together.
type rankingMix struct {
	typeMix
	tree []beginning // each is followed by those that continue it
}

// A beginning is the first few products of some rankings.
type beginning struct {
	last   int32   // product
	end    int32   // the place in the tree after all that continue it
	weight float64 // of those rankings
}

func newRankingMix(mix typeMix) rankingMix {
	r := rankingMix{typeMix: mix}
	var path []int // the places of the latest ranking's beginnings
	byCode := func(a, b shopperType) int { return slices.Compare(a.code, b.code) }
	for _, t := range slices.SortedStableFunc(slices.Values(mix.types), byCode) {
		for depth, j := range t.code {
			if depth == len(path) || int(r.tree[path[depth]].last) != j {
				path, r.tree = append(path[:depth], len(r.tree)), append(r.tree, beginning{last: int32(j)})
			}
		}
		for _, at := range path {
			r.tree[at].weight, r.tree[at].end = r.tree[at].weight+t.weight, int32(len(r.tree))
		}
	}
	return r
}

func (r rankingMix) Predict(offered []bool, _, p, _ []float64) {
	r.smooth(offered, p)
	for at := 0; at < len(r.tree); {
		if b := &r.tree[at]; offered[b.last] {
			p[b.last] += b.weight
			at = int(b.end)
		} else {
			at++
		}
	}
}

// Parameters gives the heaviest rankings, each down to no-purchase, since what follows is never picked.
func (r rankingMix) Parameters(products []string) []estimate.Parameter {
	const logged = 10
	rows := r.summary()
	for k, t := range r.types[:min(logged, len(r.types))] {
		rows = append(rows, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: t.weight})
		for place, j := range t.code {
			rows = append(rows, placeParameter(k, products[j], place))
			if products[j] == choice.NoPurchase {
				break
			}
		}
	}
	return rows
}
