package input

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/table"
	"github.com/choicelab/choicelab/internal/tally"
)

// iriUPC is the four parts of a UPC in IRI's files.
type iriUPC struct{ system, generation, vendor, item uint64 }

// number returns the UPC as the panel files' COLUPC has it. That has one digit for the generation,
// so a generation of two digits is set apart by a leading 1.
func (u iriUPC) number() uint64 {
	if u.generation > 9 {
		return 1e14 + u.system*1e12 + u.generation*1e10 + u.vendor*1e5 + u.item
	}
	return u.system*1e11 + u.generation*1e10 + u.vendor*1e5 + u.item
}

// iriProducts says which product a UPC is. It is safe for concurrent use.
type iriProducts struct {
	by     role
	brands map[uint64]uint64 // by UPC
}

func (p *iriProducts) of(upc uint64) (product uint64, known bool) {
	switch p.by {
	case vendor:
		return vendorOf(upc), true
	case item:
		return upc, true
	}
	product, known = p.brands[upc]
	return product, known
}

// readIRI reads a store or panel file.
func (r *reading) readIRI(s *Sums) error {
	r.report.Scale = calendar.IRI
	s.HasPromotions = r.columns.hasAll(promoNames)
	category := r.ids.verbatim(r.File.Category)
	products := &iriProducts{by: r.Options.product(), brands: map[uint64]uint64{}}
	// Only brands are needed to read the rows. Labels can arrive while the fast path runs.
	var stubs errgroup.Group
	stubs.Go(func() error { return r.readStubs(products, s.labels) })
	if products.by == brand && stubs.Wait() != nil {
		return stubs.Wait()
	}
	err := errIrregular
	if r.table.HeaderLine == 1 && s.HasPromotions && !r.table.Typed && r.Options.Decimal != "comma" {
		err = r.readFixed(s.tally, category, products)
	}
	if err = cmp.Or(stubs.Wait(), err); !errors.Is(err, errIrregular) {
		return err
	}
	if err := s.tally.Reset(); err != nil {
		return err
	}

	writer := s.tally.Writer()
	storeAt, weekAt, unitsAt, dollarsAt := r.columns.at(store), r.columns.at(week), r.columns.at(units), r.columns.at(dollars)
	readUPC, readPromotion := r.iriUPCColumns(), r.promotionColumns()
	err = r.eachRow(func(row *table.Row) error {
		cell, amountErr := r.amounts(row, unitsAt, dollarsAt)
		store, storeErr := r.number(row, storeAt, 7)
		week, weekErr := r.number(row, weekAt, 4)
		upc, upcErr := readUPC(row)
		promoted, promotionErr := readPromotion(row)
		if err := cmp.Or(storeErr, weekErr, upcErr, amountErr, promotionErr); err != nil {
			return err
		}
		product, known := products.of(upc)
		switch {
		case cell.Units <= 0:
			r.report.Dropped[noUnits]++
		case !known:
			r.report.Dropped[notInStub]++
		default:
			cell.Store, cell.Product, cell.Promoted = store, product, promoted
			writer.Add(tally.Group{Category: category, Week: int(week)}, cell)
		}
		return nil
	})
	return errors.Join(err, writer.Flush())
}

// iriUPCColumns returns the function that reads a row's UPC, from one column or from four.
func (r *reading) iriUPCColumns() func(*table.Row) (uint64, error) {
	if whole := r.columns.at(upc); whole >= 0 {
		return func(row *table.Row) (uint64, error) { return r.number(row, whole, 13) }
	}
	systemAt, generationAt, vendorAt, itemAt := r.columns.at(system), r.columns.at(generation), r.columns.at(vendor), r.columns.at(item)
	return func(row *table.Row) (uint64, error) {
		system, systemErr := r.number(row, systemAt, 2)
		generation, generationErr := r.number(row, generationAt, 2)
		vendor, vendorErr := r.number(row, vendorAt, 5)
		item, itemErr := r.number(row, itemAt, 5)
		return iriUPC{system, generation, vendor, item}.number(), cmp.Or(systemErr, generationErr, vendorErr, itemErr)
	}
}

// features are the kinds of advertisement in IRI's F column.
var features = []string{"NONE", "A", "A+", "B", "C"}

// promotionColumns returns the function that gives 1 for a row with a feature, a display or a price reduction.
func (r *reading) promotionColumns() func(*table.Row) (int32, error) {
	if !r.columns.hasAll(promoNames) {
		return func(*table.Row) (int32, error) { return 0, nil }
	}
	featureAt, displayAt, reductionAt := r.columns.at(feature), r.columns.at(display), r.columns.at(reduction)
	return func(row *table.Row) (int32, error) {
		featured := slices.IndexFunc(features, func(f string) bool { return strings.EqualFold(f, string(row.Cells[featureAt])) })
		displayed, displayErr := r.number(row, displayAt, 1)
		reduced, err := r.flag(row, reductionAt)
		switch {
		case featured < 0:
			return 0, r.wrong(row, featureAt, errors.New("want NONE, A, A+, B or C"))
		case displayErr != nil || displayed > 2:
			return 0, r.wrong(row, displayAt, errors.New("want 0, 1 or 2"))
		case featured > 0 || displayed > 0 || reduced:
			return 1, err
		}
		return 0, err
	}
}
