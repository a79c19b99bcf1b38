// Package iri reads the store files, panel files and product stubs of the IRI Academic Dataset.
package iri

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/sales"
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

// Read reads a store or panel file. The sums must be closed.
func Read(ctx context.Context, job input.Job) (*sales.Sums, error) {
	return sales.Gather(ctx, job, func(file *reader.Reader, sums *sales.Sums) error { return (&fileReader{file}).read(sums) })
}

func (r *fileReader) read(sums *sales.Sums) error {
	layout := &r.Columns
	if layout.Kind != input.IRI && layout.Kind != input.Panel {
		return errors.New("the file holds no sales in IRI's layout")
	}
	r.Report.Scale = calendar.IRI
	features, err := sums.Start(sales.Contents{Dollars: true, Promotions: layout.HasPromotions(), Shoppers: layout.Has(input.Shopper)})
	if err != nil {
		return err
	}
	categories := r.CategoryColumn()
	products := &productRule{by: r.Options.ProductRole(), brands: map[uint64]uint64{}}
	// Only brands are needed to read the rows. Labels can arrive while the fast path runs.
	var stubs errgroup.Group
	stubs.Go(func() error { return r.readStubs(products, sums.Labels) })
	if products.by == input.Brand && stubs.Wait() != nil {
		return stubs.Wait()
	}
	err = errIrregular
	if r.Table.HeaderLine == 1 && layout.HasPromotions() && !r.Table.Typed && r.Options.Decimal != "comma" &&
		!features.NeedsRow && !layout.Has(input.Category) {
		err = r.readFixed(sums, products, features)
	}
	if err = cmp.Or(stubs.Wait(), err); !errors.Is(err, errIrregular) {
		return err
	}
	if err := sums.Reset(); err != nil {
		return err
	}
	return r.readRows(sums.Writer(), categories, products, features)
}

// readRows is the general reader, for any separators and any format.
func (r *fileReader) readRows(writer *sales.Writer, categories *reader.CategoryColumn,
	products *productRule, features *sales.FeatureReader,
) error {
	at := r.Columns.At
	storeAt, weekAt, unitsAt, dollarsAt := at(input.Store), at(input.Week), at(input.Units), at(input.Dollars)
	readUPC, readShelf, readShopper := r.upcColumns(), r.shelfColumns(), r.Shoppers()
	sale := &sales.Sale{}
	err := r.EachRow(func(row *table.Row) error {
		store, storeErr := r.Number(row, storeAt, 7)
		week, weekErr := r.Number(row, weekAt, 4)
		upc, upcErr := readUPC(row)
		units, unitsErr := r.Amount(row, unitsAt)
		dollars, dollarsErr := r.Amount(row, dollarsAt)
		shelf, shelfErr := readShelf(row)
		shopper, shopperErr := readShopper(row)
		category, categoryErr := categories.Code(row)
		if err := cmp.Or(storeErr, weekErr, upcErr, unitsErr, dollarsErr, shelfErr, shopperErr, categoryErr); err != nil {
			return err
		}
		product, known := products.of(upc)
		sale.Group = tally.Group{Category: category, Week: int(week)}
		sale.Cell = tally.Cell{Store: store, Product: product, Units: units, Dollars: dollars}
		sale.PricedUnits, sale.Shopper, sale.Item = units, shopper, upc
		if shelf.Advertised || shelf.Displayed || shelf.Reduced {
			sale.Promoted = 1
		}
		if !writer.Takes(sale) {
			return nil
		}
		if !known {
			r.Report.Dropped[input.NotInStub]++
			return nil
		}
		if err := features.Read(row, sale, shelf); err != nil {
			return err
		}
		writer.Add(sale)
		return nil
	})
	return errors.Join(err, writer.Flush())
}

// upcColumns returns the function that reads a row's UPC, from one column or from four.
func (r *fileReader) upcColumns() func(*table.Row) (uint64, error) {
	if whole := r.Columns.At(input.UPC); whole >= 0 {
		return func(row *table.Row) (uint64, error) { return r.Number(row, whole, 13) }
	}
	at := r.Columns.At
	systemAt, generationAt, vendorAt, itemAt := at(input.System), at(input.Generation), at(input.Vendor), at(input.Item)
	return func(row *table.Row) (uint64, error) {
		system, systemErr := r.Number(row, systemAt, 2)
		generation, generationErr := r.Number(row, generationAt, 2)
		vendor, vendorErr := r.Number(row, vendorAt, 5)
		item, itemErr := r.Number(row, itemAt, 5)
		return upcParts{system, generation, vendor, item}.number(), cmp.Or(systemErr, generationErr, vendorErr, itemErr)
	}
}

// adverts are the kinds of advertisement in IRI's F column.
var adverts = []string{"NONE", "A", "A+", "B", "C"}

// shelfColumns returns the function that reads a row's advertisement, display and price reduction.
func (r *fileReader) shelfColumns() func(*table.Row) (sales.Shelf, error) {
	if !r.Columns.HasPromotions() {
		return func(*table.Row) (sales.Shelf, error) { return sales.Shelf{Price: math.NaN()}, nil }
	}
	advertAt, displayAt, reductionAt := r.Columns.At(input.Advert), r.Columns.At(input.Display), r.Columns.At(input.Reduction)
	return func(row *table.Row) (sales.Shelf, error) {
		advert := slices.IndexFunc(adverts, func(kind string) bool { return strings.EqualFold(kind, string(row.Cells[advertAt])) })
		display, displayErr := r.Number(row, displayAt, 1)
		reduced, err := r.Flag(row, reductionAt)
		switch {
		case advert < 0:
			err = r.BadCell(row, advertAt, errors.New("want NONE, A, A+, B or C"))
		case displayErr != nil || display > 2:
			err = r.BadCell(row, displayAt, errors.New("want 0, 1 or 2"))
		}
		return sales.Shelf{Price: math.NaN(), Advertised: advert > 0, Displayed: display > 0, Reduced: reduced}, err
	}
}
