package fitters

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
)

// The stochastic preference model (Block & Marschak, 1960; Farias, Jagabathula & Shah, 2013) is a
// distribution w over rankings of the products, each of which picks its first offered one:
//
//	P(i | S) = Σ_σ w_σ [i is the first of S in σ].
//
// It holds every random utility model, the smoothing MNL among them. It is fitted by column
// generation. A solution is a typeMix whose codes list all the products, best first.
func stochasticPreferenceModel() model {
	return model{
		name:        "stochastic-preference",
		summary:     "A distribution over rankings, each of which picks its first offered product",
		paper:       true,
		maxProducts: maxTypeProducts,
		cost:        70,
		complexity:  10,
		settings:    []setting{smoothingPenalty()},
		prepare: func(t *task) estimator {
			return columnEstimator(t, func(c *cells, _ config, random *rand.Rand) typeFamily { return newRankingSearch(c, random) })
		},
		restore: func(products []string, _ config, s solution) (predictor, error) {
			mix, err := asTypeMix(s.x, len(products))
			if slices.ContainsFunc(mix.types, func(t shopperType) bool { return !isRanking(t.code, len(products)) }) {
				return nil, errors.New("a type of the fit is not a ranking of its products")
			}
			return rankings{mix}, err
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

type rankings struct{ typeMix }

func (r rankings) predict(offered []bool, p, _ []float64) {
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

// parameters gives the heaviest rankings, each down to no-purchase, since what follows is never picked.
func (r rankings) parameters(products []string) []Parameter {
	const logged = 10
	rows := r.summary()
	for k, t := range r.types[:min(logged, len(r.types))] {
		rows = append(rows, Parameter{Name: fmt.Sprint("weight", k+1), Value: t.weight})
		for place, j := range t.code {
			rows = append(rows, Parameter{Name: fmt.Sprint("place", k+1), Product: products[j], Value: float64(place + 1)})
			if products[j] == choice.NoPurchase {
				break
			}
		}
	}
	return rows
}
