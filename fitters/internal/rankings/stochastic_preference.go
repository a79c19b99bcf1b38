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
			return columnEstimator(t, func(c *bitTable, _ estimate.Config, random *rand.Rand) typeFamily { return newRankingSearch(c, random) })
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			mix, err := asTypeMix(s.X, len(d.Products))
			if slices.ContainsFunc(mix.types, func(t shopperType) bool { return !isRanking(t.code, len(d.Products)) }) {
				return nil, errors.New("a type of the fit is not a ranking of its d.Products")
			}
			return rankingMix{mix}, err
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

type rankingMix struct{ typeMix }

func (r rankingMix) Predict(offered []bool, _, p, _ []float64) {
	r.smooth(offered, p)
	for _, t := range r.types {
		for _, j := range t.code {
			if offered[j] {
				p[j] += t.weight
				break
			}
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
			rows = append(rows, estimate.Parameter{Name: fmt.Sprint("place", k+1), Product: products[j], Value: float64(place + 1)})
			if products[j] == choice.NoPurchase {
				break
			}
		}
	}
	return rows
}
