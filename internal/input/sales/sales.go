// Package sales reads sales tables. It sums their rows, and those of IRI's files, to store × week × product.
package sales

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Read reads a sales table. The sums must be closed.
func Read(ctx context.Context, job input.Job) (*Sums, error) {
	s, err := Gather(ctx, job, readTable)
	if err != nil {
		return nil, err
	}
	// A year that turned out to be long moves the weeks after it, some of which may have been read by then.
	known := len(job.LongYears)
	job.LongYears = slices.Compact(slices.Sorted(slices.Values(slices.Concat(job.LongYears, s.reader.Report.LongYears))))
	if len(job.LongYears) == known {
		return s, nil
	}
	if err := s.Close(); err != nil {
		return nil, err
	}
	job.Progress = nil // it has all been reported
	return Gather(ctx, job, readTable)
}

// tableReader reads the rows of a sales table.
type tableReader struct {
	*reader.Reader
	stores, items          *reader.IDColumn // nil if there are none
	categories             *reader.CategoryColumn
	weeks                  *reader.WeekColumn
	product, shopper       func(*table.Row) (uint64, error)
	prices, costs, bundles *reader.MoneyColumn
	features               *FeatureReader
	unitsAt, dollarsAt     int
	onlyStore              uint64
}

// onlyStore is the id of the store in a table that has no column for it.
const onlyStore = "shop"

func readTable(file *reader.Reader, s *Sums) (err error) {
	layout := &file.Columns
	if layout.Kind != input.Sales {
		return errors.New("the file holds no sales")
	}
	r := &tableReader{
		Reader: file, stores: file.IDColumn(input.Store), items: file.IDsAt(layout.Items), categories: file.CategoryColumn(),
		weeks: file.WeekColumn(), shopper: file.Shoppers(), onlyStore: file.IDs.Verbatim(onlyStore),
		prices: file.MoneyColumn(layout.At(input.Price)), costs: file.MoneyColumn(layout.At(input.Cost)),
		bundles: file.MoneyColumn(layout.At(input.Bundle)), unitsAt: layout.At(input.Units), dollarsAt: layout.At(input.Dollars),
	}
	if r.product, err = r.productColumn(); err != nil {
		return err
	}
	hasDollars := layout.Has(input.Dollars) || layout.Has(input.Price)
	r.features, err = s.Start(Contents{
		Dollars: hasDollars, Unpriced: hasDollars, Costs: r.costs != nil, Shoppers: layout.Has(input.Shopper),
	})
	if err != nil {
		return err
	}
	r.Report.MaybeUnits, r.Report.RowsAreTotals = layout.MaybeUnits, r.unitsAt >= 0 && layout.OneRowForEachProduct()
	totals := r.Totals(
		[]input.Role{input.Category, input.Store, input.Date, input.Week, r.Options.ProductRole(), input.UPC},
		[]input.Role{input.Units, input.Dollars})
	labelAt := max(layout.At(input.VendorName), layout.At(input.ItemName))

	writer, sale := s.Writer(), &Sale{}
	err = r.EachRow(func(row *table.Row) error {
		fault := r.readKeys(row, sale)
		if isTotal, err := totals.Drop(row, fault); isTotal || err != nil {
			return err
		}
		if err := cmp.Or(r.readUnits(row, sale), fault, r.readMoney(row, sale)); err != nil {
			return err
		}
		if !writer.Takes(sale) {
			return nil
		}
		if err := r.readDetails(row, sale); err != nil {
			return err
		}
		if labelAt >= 0 {
			s.label(sale.Product, row.Cells[labelAt])
		}
		writer.Add(sale)
		return nil
	})
	return errors.Join(err, writer.Flush())
}

// readKeys reads what a row is of.
func (r *tableReader) readKeys(row *table.Row, sale *Sale) error {
	var storeErr, productErr, categoryErr, weekErr error
	if sale.Store = r.onlyStore; r.stores != nil {
		sale.Store, storeErr = r.stores.Code(row)
	}
	sale.Product, productErr = r.product(row)
	sale.Category, categoryErr = r.categories.Code(row)
	sale.Week, weekErr = r.weeks.Week(row)
	return cmp.Or(storeErr, productErr, categoryErr, weekErr)
}

// readUnits takes a table without units to have sold one in each row.
func (r *tableReader) readUnits(row *table.Row, sale *Sale) (err error) {
	switch {
	case r.unitsAt < 0:
		sale.Units = cells.One
	case r.Options.KeepUnsold && len(row.Cells[r.unitsAt]) == 0:
		sale.Units = 0
	default:
		sale.Units, err = r.Amount(row, r.unitsAt)
	}
	return err
}

// readMoney reads a row's dollars, or works them out from its price, and the same for its cost.
func (r *tableReader) readMoney(row *table.Row, sale *Sale) (err error) {
	sale.Dollars, sale.PricedUnits, sale.Cost, sale.CostedUnits = 0, 0, 0, 0
	if r.dollarsAt >= 0 && !cells.IsMissing(row.Cells[r.dollarsAt]) {
		sale.Dollars, err = r.Amount(row, r.dollarsAt)
		sale.PricedUnits = sale.Units
	} else if r.prices != nil {
		sale.Dollars, sale.PricedUnits = rowTotal(r.unitPrice(row, sale), sale.Units)
	}
	if r.costs != nil {
		sale.Cost, sale.CostedUnits = rowTotal(r.perUnit(input.Cost, r.costs.Value(row), sale), sale.Units)
	}
	return err
}

// rowTotal returns what some units come to, and those units. Both are zero where the rate is not known.
func rowTotal(rate float64, units int64) (total, counted int64) {
	if product := math.Round(rate * float64(units)); math.Abs(product) < float64(tally.MaxSum) {
		return int64(product), units
	}
	return 0, 0
}

// unitPrice returns what the price column says of one unit, or NaN.
func (r *tableReader) unitPrice(row *table.Row, sale *Sale) float64 {
	price := r.perUnit(input.Price, r.prices.Value(row), sale)
	if r.bundles != nil {
		price /= r.bundles.Value(row)
	}
	// Where nothing sold, a price of zero means that nobody saw one.
	if math.IsInf(price, 0) || price == 0 && sale.Units == 0 {
		return math.NaN()
	}
	return price
}

func (r *tableReader) perUnit(role input.Role, value float64, sale *Sale) float64 {
	if slices.Contains(r.Columns.RowTotals, role) {
		return value * cells.One / float64(sale.Units)
	}
	return value
}

// readDetails reads what only a row that is kept needs.
func (r *tableReader) readDetails(row *table.Row, sale *Sale) (err error) {
	if sale.Shopper, err = r.shopper(row); err != nil || !r.Options.ByItem() {
		return err
	}
	if sale.Item, err = r.items.CodeIfKnown(row); err != nil {
		return err
	}
	if sale.Item == cells.NoCode {
		sale.Item = sale.Product
	}
	price := math.NaN()
	if at := r.Columns.At(input.Price); r.features.NeedsPrice && at >= 0 && !cells.IsMissing(row.Cells[at]) {
		// As a feature, a price that is no number is a bad row.
		if _, err := r.Float(row, at); err != nil {
			return err
		}
		price = r.unitPrice(row, sale)
	}
	return r.features.Read(row, sale, Shelf{Price: price})
}
