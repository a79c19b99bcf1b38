package stages

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/apache/arrow-go/v18/parquet/file"
	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/tally"
)

// storeWeek is what one store offered and sold in one week.
type storeWeek struct {
	store, week int
	test        bool
	offers      []offer // by column
}

type offer struct {
	column int   // of the count table
	chosen int64 // in millionths, so that sums are exact
}

func (o offer) transactions() float64 { return float64(o.chosen) / input.One }

// storeWeeks visits store-weeks, which are valid only during the visit. Weeks ascend, and a week's
// training part comes before its test part. Every call visits the same.
type storeWeeks func(visit func(storeWeek) error) error

// loadStoreWeeks sorts the output of pool.sql by week. No-purchase, where there is one, is offered in every store-week.
func loadStoreWeeks(ctx context.Context, pooled string, products []string, sums *tally.Tally, threads int) (storeWeeks, error) {
	stores, err := tallyPooled(ctx, pooled, sums, threads)
	if err != nil {
		return nil, err
	}
	firstRank := 1
	if slices.Contains(products, choice.NoPurchase) {
		firstRank = 0
	}
	return func(visit func(storeWeek) error) error {
		last := make([]int32, stores+1) // each store's last cell, plus one; previous leads on to its others
		var previous, present []int32
		var offers []offer
		row := newSparseRow(len(products))
		return sums.Sum(func(group tally.Group, cells []tally.Cell) error {
			previous, present = previous[:0], present[:0]
			for i := range cells {
				store := cells[i].Store
				if last[store] == 0 {
					present = append(present, int32(store))
				}
				previous, last[store] = append(previous, last[store]), int32(i+1)
			}
			for _, store := range present {
				if firstRank == 0 {
					row.add(offer{})
				}
				for i := last[store]; i > 0; i = previous[i-1] {
					row.add(offer{int(cells[i-1].Product) - firstRank, cells[i-1].Units})
				}
				last[store], offers = 0, row.drain(offers[:0])
				if err := visit(storeWeek{int(store), group.Week, group.Category == testPart, offers}); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}, nil
}

// testPart is the tally's category for the test part of a given split. Only data without weeks has one.
const testPart = 1

// tallyPooled shares the file's row groups among some threads. It returns the highest store number.
func tallyPooled(ctx context.Context, path string, sums *tally.Tally, threads int) (int, error) {
	reader, err := file.OpenParquetFile(path, false)
	if err != nil {
		return 0, err
	}
	defer reader.Close()
	highest := make([]int32, max(1, min(threads, reader.NumRowGroups())))
	var group errgroup.Group
	for thread := range highest {
		group.Go(func() error {
			var rows pooledRows
			writer := sums.Writer()
			for i := thread; i < reader.NumRowGroups(); i += len(highest) {
				if err := cmp.Or(ctx.Err(), rows.read(reader.RowGroup(i))); err != nil {
					return err
				}
				highest[thread] = max(highest[thread], rows.addTo(writer))
			}
			return writer.Flush()
		})
	}
	err = group.Wait()
	return int(slices.Max(highest)), err
}

// pooledRows is a row group of pool.sql's output.
type pooledRows struct {
	weeks, stores, ranks []int32
	tests                []bool
	transactions         []int64
	levels               []int16
}

func (p *pooledRows) read(rows *file.RowGroupReader) error {
	p.levels = slices.Grow(p.levels[:0], int(rows.NumRows()))[:rows.NumRows()]
	return cmp.Or(readColumn(rows, 0, &p.weeks, p.levels), readColumn(rows, 1, &p.tests, p.levels), readColumn(rows, 2, &p.stores, p.levels),
		readColumn(rows, 3, &p.ranks, p.levels), readColumn(rows, 4, &p.transactions, p.levels))
}

func (p *pooledRows) addTo(writer *tally.Writer) (highestStore int32) {
	for i, store := range p.stores {
		group := tally.Group{Week: int(p.weeks[i])}
		if p.tests[i] {
			group.Category = testPart
		}
		writer.Add(group, tally.Cell{Store: uint64(store), Product: uint64(p.ranks[i]), Units: p.transactions[i]})
		highestStore = max(highestStore, store)
	}
	return highestStore
}

type batchReader[T number] interface {
	ReadBatch(size int64, values []T, defLevels, repLevels []int16) (rows int64, valuesRead int, err error)
}

// readColumn reads a row group's column that has no nulls.
func readColumn[T number](rows *file.RowGroupReader, place int, into *[]T, levels []int16) error {
	column, err := rows.Column(place)
	if err != nil {
		return err
	}
	defer column.Close()
	size := int(rows.NumRows())
	*into = slices.Grow((*into)[:0], size)[:size]
	_, read, err := column.(batchReader[T]).ReadBatch(rows.NumRows(), *into, levels, nil)
	if err == nil && read != size {
		return fmt.Errorf("column %s has %d values in %d rows", column.Descriptor().Name(), read, size)
	}
	return err
}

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
func shelves(source storeWeeks, columns int) (map[int][]offer, error) {
	byStore, row := map[int][]offer{}, newSparseRow(columns)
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
