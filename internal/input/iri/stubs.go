package iri

import (
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// stubEntry is what a product stub says of one UPC.
type stubEntry struct{ vendor, brand string }

// readStubs joins the job's stubs to its products, and fills in their labels. Where stubs disagree, the first wins.
func (r *fileReader) readStubs(products *productRule, labels map[uint64]string) error {
	entries := map[uint64]stubEntry{}
	for _, file := range r.Stubs {
		if file.Ignored != "" {
			continue
		}
		if err := r.readStub(file, entries); err != nil && (products.by == input.Brand || r.Ctx.Err() != nil) {
			return err
		} else if err != nil {
			r.Warn("products may lack names, since a product stub cannot be read: %s", input.Cause(file, err))
		}
	}
	if products.by == input.Brand && len(entries) == 0 {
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
		case products.by == input.Item:
			labels[upc] = entry.brand
		case products.by == input.Vendor && entry.vendor != "":
			items[naming{cells.VendorOf(upc), entry.vendor}]++
		case products.by == input.Brand && entry.brand != "":
			products.brands[upc] = r.IDs.Verbatim(entry.brand)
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
func (r *fileReader) readStub(file input.File, entries map[uint64]stubEntry) error {
	opts := input.Options{Product: r.Options.Product, Encoding: r.Options.Encoding, SkipBadRows: true}
	job := input.Job{File: file, Scratch: r.Scratch, Options: opts}
	stub, err := reader.Read(r.Ctx, job, func(stub *reader.Reader) error {
		if stub.Columns.Kind != input.Stub {
			return errors.New("a product stub needs the columns SY, GE, VEND, ITEM, L4 and L5")
		}
		readUPC, vendorAt, brandAt := (&fileReader{stub}).upcColumns(), stub.Columns.At(input.VendorName), stub.Columns.At(input.Brand)
		return stub.EachRow(func(row *table.Row) error {
			upc, err := readUPC(row)
			if _, seen := entries[upc]; err != nil || seen {
				return err
			}
			if len(entries) == cells.MaxIDs || max(len(row.Cells[vendorAt]), len(row.Cells[brandAt])) > cells.MaxIDBytes {
				return fmt.Errorf("the stub is past the limit of %d items or %d bytes to a name", cells.MaxIDs, cells.MaxIDBytes)
			}
			entries[upc] = stubEntry{cells.CleanText(row.Cells[vendorAt]), cells.CleanText(row.Cells[brandAt])}
			return nil
		})
	})
	if err != nil {
		return err
	}
	for _, warning := range stub.Report.Warnings {
		r.Warn("in the product stub, %s", warning)
	}
	if n := stub.Report.Dropped[input.Skipped]; n > 0 {
		r.Warn("%d rows of the product stub are malformed or have no UPC, and were left out", n)
	}
	return nil
}
