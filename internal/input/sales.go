package input

import (
	"context"
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/table"
	"github.com/choicelab/choicelab/internal/tally"
)

// Sums is a file's sales or purchases, summed to store × week × product.
type Sums struct {
	HasDollars, HasPromotions bool

	reading *reading
	tally   *tally.Tally
	labels  map[uint64]string // by product
	outside string
}

// ReadSales reads an IRI store file, a panel file or a sales table. The sums must be closed.
func ReadSales(ctx context.Context, job Job) (*Sums, error) {
	s := &Sums{labels: map[uint64]string{}}
	s.outside, _ = cleanID([]byte(job.Options.Outside), false) // Validate has checked it
	var err error
	if s.tally, err = tally.New(job.Scratch); err != nil {
		return nil, err
	}
	s.reading, err = read(ctx, job, func(r *reading) error {
		s.HasDollars = r.columns.has(dollars)
		switch r.columns.kind {
		case IRI, Panel:
			return r.readIRI(s)
		case Sales:
			return r.readSalesTable(s)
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
func (s *Sums) Each(visit func(category string, week int, cells []tally.Cell) error) (Report, error) {
	r := s.reading
	outside, _ := r.ids.code(s.outside)
	outsideSold := false
	err := s.tally.Sum(func(group tally.Group, cells []tally.Cell) error {
		rows := int64(0)
		for i := range cells {
			rows += int64(cells[i].Rows)
			outsideSold = outsideSold || cells[i].Product == outside
		}
		r.report.keep(r.ids.id(group.Category), group.Week, rows)
		if err := r.ctx.Err(); err != nil {
			return err
		}
		return visit(r.ids.id(group.Category), group.Week, cells)
	})
	if s.outside != "" && !outsideSold {
		r.warn("the outside option %q is not among the products", s.outside)
	}
	return r.report, locate(r.File, err)
}

// Store returns the id of a cell's store.
func (s *Sums) Store(code uint64) string { return s.reading.ids.id(code) }

// Product returns the id of a cell's product.
func (s *Sums) Product(code uint64) string {
	if id := s.reading.ids.id(code); id != s.outside {
		return id
	}
	return choice.NoPurchase
}

// Label returns the name of a cell's product, or "".
func (s *Sums) Label(code uint64) string { return s.labels[code] }

// amounts reads a row's units and dollars into a cell. A table without units sold one in each row.
func (r *reading) amounts(row *table.Row, unitsAt, dollarsAt int) (cell tally.Cell, err error) {
	cell.Rows, cell.Units = 1, One
	if unitsAt >= 0 {
		cell.Units, err = r.amount(row, unitsAt)
	}
	if dollarsAt >= 0 && err == nil {
		cell.Dollars, err = r.amount(row, dollarsAt)
	}
	return cell, err
}

func (r *reading) readSalesTable(s *Sums) error {
	stores, weeks, categories := r.idColumn(store), r.weekColumn(), r.categoryColumn()
	product, err := r.productColumn()
	if err != nil {
		return err
	}
	unitsAt, dollarsAt := r.columns.at(units), r.columns.at(dollars)
	labelAt := max(r.columns.at(vendorName), r.columns.at(itemName))
	if unitsAt < 0 && !r.Options.declined(units) {
		r.warn("there is no units column, so each row is one unit (--column units=NAME names one)")
	}
	writer := s.tally.Writer()
	err = r.eachRow(func(row *table.Row) error {
		var group tally.Group
		cell, err := r.amounts(row, unitsAt, dollarsAt)
		if err != nil {
			return err
		}
		if cell.Store, err = stores.code(row); err != nil {
			return err
		}
		if cell.Product, err = product(row); err != nil {
			return err
		}
		if group.Category, err = categories.code(row); err != nil {
			return err
		}
		if group.Week, err = weeks.week(row); err != nil {
			return err
		}
		if cell.Units <= 0 {
			r.report.Dropped[noUnits]++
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
	if string(name) != s.labels[product] && len(name) <= maxIDBytes && len(s.labels) < maxIDs {
		s.labels[product] = max(s.labels[product], cleanText(name))
	}
}

// productColumn returns the function that reads a row's product.
func (r *reading) productColumn() (func(*table.Row) (uint64, error), error) {
	product := r.Options.product()
	switch {
	case product == item && r.columns.has(item) && r.columns.has(vendor):
		return r.itemsOfVendors()
	case r.columns.has(product):
		return r.idColumn(product).code, nil
	case product == vendor:
		return r.upcColumn().vendor, nil
	}
	return r.upcColumn().written, nil
}

// itemsOfVendors reads items by their own ids, except those that several vendors use,
// since vendors may each number their items from one. These become VENDOR-ITEM.
func (r *reading) itemsOfVendors() (func(*table.Row) (uint64, error), error) {
	items, vendors := r.idColumn(item), r.idColumn(vendor)
	owner, shared := map[uint64]uint64{}, map[uint64]bool{}
	err := r.survey(func(row *table.Row) error {
		i, itemErr := items.code(row)
		v, vendorErr := vendors.code(row)
		if first, seen := owner[i]; itemErr == nil && vendorErr == nil {
			if owner[i] = v; seen && first != v {
				shared[i] = true
			}
		}
		if len(owner) > maxIDs {
			return fmt.Errorf("the file has more than the limit of %d items", maxIDs)
		}
		return nil
	})
	if len(shared) > 0 {
		r.warn("%d item ids are used by more than one vendor, and become VENDOR-ITEM (--column vendor= keeps each as one product)", len(shared))
	}
	return func(row *table.Row) (uint64, error) {
		i, err := items.code(row)
		if err != nil || !shared[i] {
			return i, err
		}
		v, err := vendors.code(row)
		if err != nil {
			return 0, err
		}
		return r.ids.code(r.ids.id(v) + "-" + r.ids.id(i))
	}, err
}
