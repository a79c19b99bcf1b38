package modeltest

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
)

// Features returns one of each kind: with one coefficient, with one per product, and the shopper's.
func Features() []choice.Feature {
	return []choice.Feature{
		{Name: "income", Column: "income", Shopper: true},
		{Name: "price", Column: "price"},
		{Name: "display", Column: "display", PerProduct: true},
		{Name: "log(size)", Column: "size", Log: true},
	}
}

// Plain returns features that have one coefficient each.
func Plain(names ...string) (features []choice.Feature) {
	for _, name := range names {
		features = append(features, choice.Feature{Name: name, Column: name})
	}
	return features
}

// RandomOccasions returns occasions without choices, in twenty stores. Each product has its own mean features.
func RandomOccasions(random *rand.Rand, count, m int, features []choice.Feature) []choice.Occasion {
	means, occasions := Normals(random, m*len(features), 0.5), make([]choice.Occasion, count)
	for i, offered := range RandomAssortments(random, count, m) {
		values := Normals(random, m*len(features), 0.6)
		floats.Add(values, means)
		for at := range values {
			if j, k := at/len(features), at%len(features); features[k].Shopper {
				values[at] = values[k]
			} else if j == 0 || !offered[j] {
				values[at] = 0
			}
		}
		occasions[i] = choice.Occasion{ID: i + 1, Store: fmt.Sprint("store", i%20), Offered: offered, Values: values}
	}
	return occasions
}

// DrawChoices draws that many choices from truth on each occasion.
func DrawChoices(random *rand.Rand, truth choice.FeatureModel, occasions []choice.Occasion, each int) {
	for i := range occasions {
		c := &occasions[i]
		p, left := make([]float64, len(c.Offered)), float64(each)
		truth.PredictWith(c.Offered, c.Values, p)
		c.Chosen = nil
		for j, share := range p {
			count := left
			if rest := floats.Sum(p[j:]); share < rest && left > 0 {
				count = distuv.Binomial{N: left, P: share / rest, Src: random}.Rand()
			}
			c.Chosen, left = append(c.Chosen, choice.Count{Product: j, Transactions: count}), left-count
		}
	}
}

// Observe returns the observations of some occasions.
func Observe(tb testing.TB, features []choice.Feature, occasions []choice.Occasion) *choice.Observations {
	tb.Helper()
	o, err := choice.NewObservations(ProductIDs(len(occasions[0].Offered)), features)
	for i := 0; i < len(occasions) && err == nil; i++ {
		err = o.Add(occasions[i])
	}
	if err != nil {
		tb.Fatal(err)
	}
	return o
}

// HaloOccasions draws occasions from a random halo model. Each shopper has that many, and zero means no shoppers.
func HaloOccasions(tb testing.TB, m, count, each, perShopper int, features []choice.Feature) *choice.Observations {
	tb.Helper()
	random := Seeded(1)
	occasions := RandomOccasions(random, count, m, features)
	DrawChoices(random, NewWorld(random, m, len(features)).Halo(), occasions, each)
	for i := 0; i < count && perShopper > 0; i++ {
		occasions[i].Shopper = fmt.Sprint("shopper", i%(count/perShopper))
	}
	return Observe(tb, features, occasions)
}

// FeatureDivergence is Divergence over occasions with features.
func FeatureDivergence(truth, fit choice.FeatureModel, occasions []choice.Occasion) (mean float64) {
	p, q := make([]float64, len(occasions[0].Offered)), make([]float64, len(occasions[0].Offered))
	for _, c := range occasions {
		truth.PredictWith(c.Offered, c.Values, p)
		fit.PredictWith(c.Offered, c.Values, q)
		mean += stat.KullbackLeibler(p, q) / float64(len(occasions))
	}
	return mean
}
