// Package sales reads sales and purchases, and sums them to store × week × product.
package sales

import (
	"context"
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/iri"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Sums is a file's sales or purchases, summed to store × week × product.
type Sums struct {
	HasDollars, HasPromotions bool

	reader  *reader.Reader
	tally   *tally.Tally
	labels  map[uint64]string // by product
	outside string
}

// Read reads an IRI store file, a panel file or a sales table. The sums must be closed.
func Read(ctx context.Context, job input.Job) (*Sums, error) {
	s := &Sums{labels: map[uint64]string{}}
	s.outside, _ = cells.CleanID([]byte(job.Options.Outside), false) // Validate has checked it
	var err error
	if s.tally, err = tally.New(job.Scratch); err != nil {
		return nil, err
	}
	s.reader, err = reader.Read(ctx, job, func(r *reader.Reader) error {
		s.HasDollars = r.Columns.Has(input.Dollars)
		switch r.Columns.Kind {
		case input.IRI, input.Panel:
			s.HasPromotions = r.Columns.HasPromotions()
			return iri.Read(r, s.tally, s.labels)
		case input.Sales:
			return (&tableReader{r}).read(s)
		}
		return errors.New("the file holds no sales")
	})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close removes the scratch file.
func (s *Sums) Close() error { return s.tally.Close() }

// Each visits the sums, one category and week at a time, and then returns the account of the file's rows. Call it once.
func (s *Sums) Each(visit func(category string, week int, cells []tally.Cell) error) (input.Report, error) {
	r := s.reader
	outside, _ := r.IDs.Code(s.outside)
	outsideSold := false
	err := s.tally.Sum(func(group tally.Group, cells []tally.Cell) error {
		rows := int64(0)
		for i := range cells {
			rows += int64(cells[i].Rows)
			outsideSold = outsideSold || cells[i].Product == outside
		}
		r.Report.Keep(r.IDs.ID(group.Category), group.Week, rows)
		if err := r.Ctx.Err(); err != nil {
			return err
		}
		return visit(r.IDs.ID(group.Category), group.Week, cells)
	})
	if s.outside != "" && !outsideSold {
		r.Warn("the outside option %q is not among the products", s.outside)
	}
	return r.Report, input.Locate(r.File, err)
}

// Store returns the id of a cell's store.
func (s *Sums) Store(code uint64) string { return s.reader.IDs.ID(code) }

// Product returns the id of a cell's product.
func (s *Sums) Product(code uint64) string {
	if id := s.reader.IDs.ID(code); id != s.outside {
		return id
	}
	return choice.NoPurchase
}

// Label returns the name of a cell's product, or "".
func (s *Sums) Label(code uint64) string { return s.labels[code] }

// tableReader reads a sales table.
type tableReader struct{ *reader.Reader }

func (r *tableReader) read(s *Sums) error {
	stores, weeks, categories := r.IDColumn(input.Store), r.WeekColumn(), r.CategoryColumn()
	product, err := r.productColumn()
	if err != nil {
		return err
	}
	unitsAt, dollarsAt := r.Columns.At(input.Units), r.Columns.At(input.Dollars)
	labelAt := max(r.Columns.At(input.VendorName), r.Columns.At(input.ItemName))
	if unitsAt < 0 && !r.Options.Declined(input.Units) {
		r.Warn("there is no units column, so each row is one unit (--column units=NAME names one)")
	}
	writer := s.tally.Writer()
	err = r.EachRow(func(row *table.Row) error {
		var group tally.Group
		cell, err := r.Amounts(row, unitsAt, dollarsAt)
		if err != nil {
			return err
		}
		if cell.Store, err = stores.Code(row); err != nil {
			return err
		}
		if cell.Product, err = product(row); err != nil {
			return err
		}
		if group.Category, err = categories.Code(row); err != nil {
			return err
		}
		if group.Week, err = weeks.Week(row); err != nil {
			return err
		}
		if cell.Units <= 0 {
			r.Report.Dropped[input.NoUnits]++
			return nil
		}
		if labelAt >= 0 {
			s.label(cell.Product, row.Cells[labelAt])
		}
		writer.Add(group, cell)
		return nil
	})
	return errors.Join(err, writer.Flush())
}

// label keeps the last of a product's names in byte order, which does not depend on the order of rows.
func (s *Sums) label(product uint64, name []byte) {
	if string(name) != s.labels[product] && len(name) <= cells.MaxIDBytes && len(s.labels) < cells.MaxIDs {
		s.labels[product] = max(s.labels[product], cells.CleanText(name))
	}
}

// productColumn returns the function that reads a row's product.
func (r *tableReader) productColumn() (func(*table.Row) (uint64, error), error) {
	product := r.Options.ProductRole()
	switch {
	case product == input.Item && r.Columns.Has(input.Item) && r.Columns.Has(input.Vendor):
		return r.itemsOfVendors()
	case r.Columns.Has(product):
		return r.IDColumn(product).Code, nil
	case product == input.Vendor:
		return r.upcColumn().vendor, nil
	}
	return r.upcColumn().written, nil
}

// itemsOfVendors reads items by their own ids, except those that several vendors use,
// since vendors may each number their items from one. These become VENDOR-ITEM.
func (r *tableReader) itemsOfVendors() (func(*table.Row) (uint64, error), error) {
	items, vendors := r.IDColumn(input.Item), r.IDColumn(input.Vendor)
	owner, shared := map[uint64]uint64{}, map[uint64]bool{}
	err := r.Survey(func(row *table.Row) error {
		i, itemErr := items.Code(row)
		v, vendorErr := vendors.Code(row)
		if first, seen := owner[i]; itemErr == nil && vendorErr == nil {
			if owner[i] = v; seen && first != v {
				shared[i] = true
			}
		}
		if len(owner) > cells.MaxIDs {
			return fmt.Errorf("the file has more than the limit of %d items", cells.MaxIDs)
		}
		return nil
	})
	if len(shared) > 0 {
		r.Warn("%d item ids are used by more than one vendor, and become VENDOR-ITEM (--column vendor= keeps each as one product)", len(shared))
	}
	return func(row *table.Row) (uint64, error) {
		i, err := items.Code(row)
		if err != nil || !shared[i] {
			return i, err
		}
		v, err := vendors.Code(row)
		if err != nil {
			return 0, err
		}
		return r.IDs.Code(r.IDs.ID(v) + "-" + r.IDs.ID(i))
	}, err
}
