package stages

import (
	"cmp"
	"crypto/sha256"
	"database/sql/driver"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/duckdb/duckdb-go/v2"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/input"
)

// drawPlacebo replaces the shoppers by ones who follow MNL. Taking "offered" to mean "sold that week" makes
// every offered product a chosen one, which alone looks like a halo effect; whatever a model gains over MNL
// on the placebo is that artefact.
//
// MNL is fitted to the stores' shelves, and each occasion's transactions are drawn again from its store's shelf.
// Drawing from the week's own assortment would hide most of the artefact.
func (a *assorting) drawPlacebo() error {
	if a.job.PlaceboSeed == 0 {
		return nil
	}
	chances, err := a.shelfChances()
	if err != nil {
		return fmt.Errorf("fitting MNL for the placebo: %w", err)
	}
	type occasion struct {
		store, shopper string
		week           int32
		millionths     int64
	}
	var all []occasion
	var o occasion
	err = a.query(step{name: "placebo_occasions"}, func() { all = append(all, o) }, &o.store, &o.week, &o.shopper, &o.millionths)
	if err != nil {
		return err
	}
	return a.conn.Raw(func(conn any) error {
		redrawn, err := duckdb.NewAppender(conn.(driver.Conn), "temp", "main", "redrawn")
		if err != nil {
			return err
		}
		for i := 0; i < len(all) && err == nil; i++ {
			// Each occasion has a stream of its own, so that their order changes no draw.
			o, shelf := all[i], chances[all[i].store]
			key := sha256.Sum256(append(fmt.Appendln(nil, a.job.PlaceboSeed, o.week, o.store), o.shopper...))
			for k, millionths := range redraw(shelf.chances, o.millionths, rand.New(rand.NewChaCha8(key))) {
				if millionths > 0 {
					err = cmp.Or(err, a.ctx.Err(),
						redrawn.AppendRow(o.store, o.week, o.shopper, int32(a.first+shelf.products[k]), millionths))
				}
			}
		}
		return cmp.Or(err, redrawn.Close())
	})
}

// storeShelf is all the products that a store sold in the window, with their sales and MNL's probability of each.
type storeShelf struct {
	products       []int
	sales, chances []float64
}

func (a *assorting) shelfChances() (map[string]storeShelf, error) {
	var (
		store      string
		number     int
		millionths int64
	)
	byStore := map[string]storeShelf{}
	err := a.query(step{name: "placebo_shelves"}, func() {
		s := byStore[store]
		s.products, s.sales = append(s.products, number-a.first), append(s.sales, float64(millionths)/input.One)
		byStore[store] = s
	}, &store, &number, &millionths)
	if err != nil || len(byStore) == 0 {
		return nil, err
	}
	table, err := choice.NewTable(productIDs(a.result.Products)...)
	if err != nil {
		return nil, err
	}
	row := func(s storeShelf) ([]bool, []float64) {
		offered, counts := make([]bool, len(a.result.Products)), make([]float64, len(a.result.Products))
		for k, j := range s.products {
			offered[j], counts[j] = true, s.sales[k]
		}
		return offered, counts
	}
	for _, store := range slices.Sorted(maps.Keys(byStore)) {
		if err := table.AddRow(row(byStore[store])); err != nil {
			return nil, err
		}
	}
	mnl, err := fitters.Fit(a.ctx, "mnl", table, fitters.Options{Settings: map[string]string{"penalty": "0"}})
	if err != nil {
		return nil, err
	}
	for store, s := range byStore {
		offered, p := row(s)
		mnl.Predict(offered, p)
		for _, j := range s.products {
			s.chances = append(s.chances, p[j])
		}
		byStore[store] = s
	}
	return byStore, nil
}

// redraw deals so many millionths of transactions out by their chances, as a chain of binomial draws.
// A fraction of a transaction moves as one more.
func redraw(chances []float64, total int64, random *rand.Rand) []int64 {
	drawn := make([]int64, len(chances))
	whole, fraction := total/input.One, total%input.One
	rest := floats.Sum(chances)
	for i, chance := range chances {
		n, share := whole, 1.0 // the last product takes what is left
		if chance < rest && i < len(chances)-1 {
			share = chance / rest
			n = int64(distuv.Binomial{N: float64(whole), P: share, Src: random}.Rand())
		}
		drawn[i] = n * input.One
		if fraction > 0 && random.Float64() < share {
			drawn[i], fraction = drawn[i]+fraction, 0
		}
		whole, rest = whole-n, rest-chance
	}
	return drawn
}
