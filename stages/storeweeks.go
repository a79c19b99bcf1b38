package stages

import (
	"math/bits"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
)

// storeWeek is what one store offered and sold in one week.
type storeWeek struct {
	store  string
	week   int
	test   bool
	offers []offer // by column
}

type offer struct {
	column int   // of the count table
	chosen int64 // in millionths, so that sums are exact
}

func (o offer) transactions() float64 { return float64(o.chosen) / input.One }

// storeWeeks visits store-weeks, which are valid only during the visit. Weeks ascend, and a week's
// training part comes before its test part. Every call visits the same ones, but stores come in no set order.
type storeWeeks func(visit func(storeWeek) error) error

// sparseRow sums offers that come in any order, and gives them back by column.
type sparseRow struct {
	chosen  []int64
	offered []uint64 // a bit for each column
}

func newSparseRow(columns int) *sparseRow {
	return &sparseRow{make([]int64, columns), make([]uint64, (columns+63)/64)}
}

func (r *sparseRow) add(o offer) {
	r.chosen[o.column] += o.chosen
	r.offered[o.column/64] |= 1 << (o.column % 64)
}

// drain appends the offers, and empties the row.
func (r *sparseRow) drain(offers []offer) []offer {
	for i, word := range r.offered {
		for ; word != 0; word &= word - 1 {
			column := 64*i + bits.TrailingZeros64(word)
			offers, r.chosen[column] = append(offers, offer{column, r.chosen[column]}), 0
		}
		r.offered[i] = 0
	}
	return offers
}

// shelves returns, by store, every product that it offered in the window and all that it sold of each.
func shelves(source storeWeeks, columns int) (map[string][]offer, error) {
	byStore, row := map[string][]offer{}, newSparseRow(columns)
	return byStore, source(func(s storeWeek) error {
		for _, o := range slices.Concat(byStore[s.store], s.offers) {
			row.add(o)
		}
		byStore[s.store] = row.drain(byStore[s.store][:0])
		return nil
	})
}

// offerShelves makes a store's whole shelf its assortment in every week.
func offerShelves(source storeWeeks, columns int) (storeWeeks, error) {
	byStore, err := shelves(source, columns)
	return func(visit func(storeWeek) error) error {
		row := newSparseRow(columns)
		return source(func(s storeWeek) error {
			for _, o := range byStore[s.store] {
				row.add(offer{column: o.column})
			}
			for _, o := range s.offers {
				row.add(o)
			}
			s.offers = row.drain(nil)
			return visit(s)
		})
	}, err
}

// addOffers adds one row to a count table.
func addOffers(t *choice.Table, offers []offer) error {
	offered, counts := make([]bool, len(t.Products())), make([]float64, len(t.Products()))
	for _, o := range offers {
		offered[o.column], counts[o.column] = true, o.transactions()
	}
	return t.AddRow(offered, counts)
}
