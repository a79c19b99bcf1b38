package stages

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/input"
)

// placebo replaces the shoppers by ones who follow MNL. Taking "offered" to mean "sold that week" makes
// every offered product a chosen one, which alone looks like a halo effect; whatever a model gains over MNL
// on the placebo is that artefact.
//
// MNL is fitted to the stores' shelves, and each store-week's transactions are drawn again from its store's shelf.
// Drawing from the week's own assortment would hide most of the artefact.
func placebo(ctx context.Context, source storeWeeks, products []string, seed uint64) (storeWeeks, error) {
	byStore, err := shelves(source, len(products))
	if err != nil || len(byStore) == 0 {
		return source, err
	}
	chances, err := shelfChances(ctx, byStore, products)
	if err != nil {
		return nil, fmt.Errorf("fitting MNL for the placebo: %w", err)
	}
	outside := slices.Index(products, choice.NoPurchase)
	return func(visit func(storeWeek) error) error {
		return source(func(s storeWeek) error {
			total := int64(0)
			for _, o := range s.offers {
				total += o.chosen
			}
			// Each store-week has a stream of its own, so that the order of visits changes no draw.
			key := sha256.Sum256(fmt.Appendln(nil, seed, s.week, s.store))
			s.offers = redraw(byStore[s.store], chances[s.store], total, rand.New(rand.NewChaCha8(key)))
			s.offers = slices.DeleteFunc(s.offers, func(o offer) bool { return o.chosen == 0 && o.column != outside })
			return visit(s)
		})
	}, nil
}

// shelfChances returns, by store, MNL's probability of each product on its shelf.
func shelfChances(ctx context.Context, byStore map[string][]offer, products []string) (map[string][]float64, error) {
	table, err := choice.NewTable(products...)
	if err != nil {
		return nil, err
	}
	for _, store := range slices.Sorted(maps.Keys(byStore)) {
		if err := addOffers(table, byStore[store]); err != nil {
			return nil, err
		}
	}
	mnl, err := fitters.Fit(ctx, "mnl", table, fitters.Options{Settings: map[string]string{"penalty": "0"}})
	if err != nil {
		return nil, err
	}
	chances := map[string][]float64{}
	offered, p := make([]bool, len(products)), make([]float64, len(products))
	for store, shelf := range byStore {
		clear(offered)
		for _, o := range shelf {
			offered[o.column] = true
		}
		mnl.Predict(offered, p)
		for _, o := range shelf {
			chances[store] = append(chances[store], p[o.column])
		}
	}
	return chances, nil
}

// redraw deals an amount of transactions out over a shelf, as a chain of binomial draws.
// A fraction of a transaction moves as one more.
func redraw(shelf []offer, chances []float64, total int64, random *rand.Rand) []offer {
	drawn := make([]offer, len(shelf))
	whole, fraction := total/input.One, total%input.One
	rest := floats.Sum(chances)
	for i, o := range shelf {
		n, share := whole, 1.0 // the last product takes what is left
		if chances[i] < rest && i < len(shelf)-1 {
			share = chances[i] / rest
			n = int64(distuv.Binomial{N: float64(whole), P: share, Src: random}.Rand())
		}
		drawn[i] = offer{o.column, n * input.One}
		if fraction > 0 && random.Float64() < share {
			drawn[i].chosen, fraction = drawn[i].chosen+fraction, 0
		}
		whole, rest = whole-n, rest-chances[i]
	}
	return drawn
}
