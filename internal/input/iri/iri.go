// Package iri reads the store files, panel files and product stubs of the IRI Academic Dataset.
package iri

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// upcParts is the four parts of a UPC in IRI's files.
type upcParts struct{ system, generation, vendor, item uint64 }

// number returns the UPC as the panel files' COLUPC has it. That has one digit for the generation,
// so a generation of two digits is set apart by a leading 1.
func (u upcParts) number() uint64 {
	if u.generation > 9 {
		return 1e14 + u.system*1e12 + u.generation*1e10 + u.vendor*1e5 + u.item
	}
	return u.system*1e11 + u.generation*1e10 + u.vendor*1e5 + u.item
}

// productRule says which product a UPC is. It is safe for concurrent use.
type productRule struct {
	by     input.Role
	brands map[uint64]uint64 // by UPC
}

func (p *productRule) of(upc uint64) (product uint64, known bool) {
	switch p.by {
	case input.Vendor:
		return cells.VendorOf(upc), true
	case input.Item:
		return upc, true
	}
	product, known = p.brands[upc]
	return product, known
}

// fileReader reads one of IRI's files.
type fileReader struct{ *reader.Reader }

// Read adds the rows of a store or panel file to sums, and its products' names to labels.
func Read(file *reader.Reader, sums *tally.Tally, labels map[uint64]string) error {
	r := &fileReader{file}
	r.Report.Scale = calendar.IRI
	category := r.IDs.Verbatim(r.File.Category)
	products := &productRule{by: r.Options.ProductRole(), brands: map[uint64]uint64{}}
	// Only brands are needed to read the rows. Labels can arrive while the fast path runs.
	var stubs errgroup.Group
	stubs.Go(func() error { return r.readStubs(products, labels) })
	if products.by == input.Brand && stubs.Wait() != nil {
		return stubs.Wait()
	}
	err := errIrregular
	if r.Table.HeaderLine == 1 && r.Columns.HasPromotions() && !r.Table.Typed && r.Options.Decimal != "comma" {
		err = r.readFixed(sums, category, products)
	}
	if err = cmp.Or(stubs.Wait(), err); !errors.Is(err, errIrregular) {
		return err
	}
	if err := sums.Reset(); err != nil {
		return err
	}

	writer := sums.Writer()
	storeAt, weekAt, unitsAt, dollarsAt := r.Columns.At(input.Store), r.Columns.At(input.Week), r.Columns.At(input.Units), r.Columns.At(input.Dollars)
	readUPC, readPromotion := r.upcColumns(), r.promotionColumns()
	err = r.EachRow(func(row *table.Row) error {
		cell, amountErr := r.Amounts(row, unitsAt, dollarsAt)
		store, storeErr := r.Number(row, storeAt, 7)
		week, weekErr := r.Number(row, weekAt, 4)
		upc, upcErr := readUPC(row)
		promoted, promotionErr := readPromotion(row)
		if err := cmp.Or(storeErr, weekErr, upcErr, amountErr, promotionErr); err != nil {
			return err
		}
		product, known := products.of(upc)
		switch {
		case cell.Units <= 0:
			r.Report.Dropped[input.NoUnits]++
		case !known:
			r.Report.Dropped[input.NotInStub]++
		default:
			cell.Store, cell.Product, cell.Promoted = store, product, promoted
			writer.Add(tally.Group{Category: category, Week: int(week)}, cell)
		}
		return nil
	})
	return errors.Join(err, writer.Flush())
}

// upcColumns returns the function that reads a row's UPC, from one column or from four.
func (r *fileReader) upcColumns() func(*table.Row) (uint64, error) {
	if whole := r.Columns.At(input.UPC); whole >= 0 {
		return func(row *table.Row) (uint64, error) { return r.Number(row, whole, 13) }
	}
	systemAt, generationAt, vendorAt, itemAt := r.Columns.At(input.System), r.Columns.At(input.Generation), r.Columns.At(input.Vendor), r.Columns.At(input.Item)
	return func(row *table.Row) (uint64, error) {
		system, systemErr := r.Number(row, systemAt, 2)
		generation, generationErr := r.Number(row, generationAt, 2)
		vendor, vendorErr := r.Number(row, vendorAt, 5)
		item, itemErr := r.Number(row, itemAt, 5)
		return upcParts{system, generation, vendor, item}.number(), cmp.Or(systemErr, generationErr, vendorErr, itemErr)
	}
}

// features are the kinds of advertisement in IRI's F column.
var features = []string{"NONE", "A", "A+", "B", "C"}

// promotionColumns returns the function that gives 1 for a row with a feature, a display or a price reduction.
func (r *fileReader) promotionColumns() func(*table.Row) (int32, error) {
	if !r.Columns.HasPromotions() {
		return func(*table.Row) (int32, error) { return 0, nil }
	}
	featureAt, displayAt, reductionAt := r.Columns.At(input.Advert), r.Columns.At(input.Display), r.Columns.At(input.Reduction)
	return func(row *table.Row) (int32, error) {
		featured := slices.IndexFunc(features, func(f string) bool { return strings.EqualFold(f, string(row.Cells[featureAt])) })
		displayed, displayErr := r.Number(row, displayAt, 1)
		reduced, err := r.Flag(row, reductionAt)
		switch {
		case featured < 0:
			return 0, r.BadCell(row, featureAt, errors.New("want NONE, A, A+, B or C"))
		case displayErr != nil || displayed > 2:
			return 0, r.BadCell(row, displayAt, errors.New("want 0, 1 or 2"))
		case featured > 0 || displayed > 0 || reduced:
			return 1, err
		}
		return 0, err
	}
}
