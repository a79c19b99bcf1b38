package input

import (
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/internal/table"
)

// stubEntry is what a product stub says of one UPC.
type stubEntry struct{ vendor, brand string }

// readStubs joins the job's stubs to its products, and fills in their labels. Where stubs disagree, the first wins.
func (r *reading) readStubs(products *iriProducts, labels map[uint64]string) error {
	entries := map[uint64]stubEntry{}
	for _, file := range r.Stubs {
		if file.Ignored != "" {
			continue
		}
		if err := r.readStub(file, entries); err != nil && (products.by == brand || r.ctx.Err() != nil) {
			return err
		} else if err != nil {
			r.warn("products may lack names, since a product stub cannot be read: %s", cause(file, err))
		}
	}
	if products.by == brand && len(entries) == 0 {
		return fmt.Errorf("--product brand needs the product stub prod_%s.xlsx or .csv among the inputs; "+
			"if it is an old .xls file, open it in Excel or LibreOffice and save it as .xlsx", r.File.Category)
	}

	// One vendor code can have items of several companies. It is named after the one with most.
	type naming struct {
		vendor uint64
		name   string
	}
	items := map[naming]int{}
	for upc, entry := range entries {
		switch {
		case products.by == item:
			labels[upc] = entry.brand
		case products.by == vendor && entry.vendor != "":
			items[naming{vendorOf(upc), entry.vendor}]++
		case products.by == brand && entry.brand != "":
			products.brands[upc] = r.ids.verbatim(entry.brand)
		}
	}
	for n, count := range items {
		if most := items[naming{n.vendor, labels[n.vendor]}]; count > most || count == most && n.name < labels[n.vendor] {
			labels[n.vendor] = n.name
		}
	}
	return nil
}

// readStub skips rows without a UPC, as the lines for totals are. Sales that then have no brand are counted as dropped.
func (r *reading) readStub(file File, entries map[uint64]stubEntry) error {
	job := Job{File: file, Scratch: r.Scratch, Options: Options{Encoding: r.Options.Encoding, SkipBadRows: true}}
	stub, err := read(r.ctx, job, func(stub *reading) error {
		if stub.columns.kind != Stub {
			return errors.New("a product stub needs the columns SY, GE, VEND, ITEM, L4 and L5")
		}
		readUPC, vendorAt, brandAt := stub.iriUPCColumns(), stub.columns.at(vendorName), stub.columns.at(brand)
		return stub.eachRow(func(row *table.Row) error {
			upc, err := readUPC(row)
			if _, seen := entries[upc]; err != nil || seen {
				return err
			}
			if len(entries) == maxIDs || max(len(row.Cells[vendorAt]), len(row.Cells[brandAt])) > maxIDBytes {
				return fmt.Errorf("the stub is past the limit of %d items or %d bytes to a name", maxIDs, maxIDBytes)
			}
			entries[upc] = stubEntry{cleanText(row.Cells[vendorAt]), cleanText(row.Cells[brandAt])}
			return nil
		})
	})
	if err != nil {
		return err
	}
	for _, warning := range stub.report.Warnings {
		r.warn("in the product stub, %s", warning)
	}
	if n := stub.report.Dropped[skipped]; n > 0 {
		r.warn("%d rows of the product stub are malformed or have no UPC, and were left out", n)
	}
	return nil
}
