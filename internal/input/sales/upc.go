package sales

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// upcColumn reads UPCs as numbers without their check digit, in which digits 6 to 10 from the right are the vendor.
type upcColumn struct {
	reader  *reader.Reader
	place   int
	settled bool
	checked bool // the UPCs end in a check digit
	strict  bool // and it is right in nearly all of them
}

const (
	elevenDigits = 100_000_000_000
	twelveDigits = 10 * elevenDigits
)

func (r *tableReader) upcColumn() *upcColumn {
	place := r.Columns.At(input.UPC)
	return &upcColumn{reader: r.Reader, place: place, settled: cells.Fold(r.Table.Header[place]) == "colupc"}
}

// written reads a UPC as it stands, which may be in groups: 0-18200-00834-4.
func (c *upcColumn) written(row *table.Row) (uint64, error) {
	cell := row.Cells[c.place]
	if n, ok := cells.Digits(cell); ok && len(cell) <= 14 {
		return n, nil
	}
	if bytes.ContainsAny(cell, "- ") && cell[0] != '-' {
		joined := bytes.ReplaceAll(bytes.ReplaceAll(cell, []byte("-"), nil), []byte(" "), nil)
		if n, ok := cells.Digits(joined); ok && len(joined) <= 14 {
			return n, nil
		}
	}
	return c.reader.Number(row, c.place, 14)
}

func (c *upcColumn) vendor(row *table.Row) (uint64, error) {
	n, err := c.written(row)
	if err != nil {
		return 0, err
	}
	if !c.settled {
		if err := c.settle(); err != nil {
			return 0, err
		}
	}
	switch {
	case !c.checked:
		return cells.VendorOf(n), nil
	case n >= twelveDigits:
		return 0, c.reader.BadCell(row, c.place,
			errors.New("want a UPC-A of up to 12 digits, since longer codes hold the vendor in no set place"))
	case c.strict && !checksOut(n):
		return 0, c.reader.BadCell(row, c.place, errors.New("whose check digit is wrong, unlike the others in the file"))
	}
	return cells.VendorOf(n / 10), nil
}

// settle tells whether UPCs end in a check digit. Their length does not show it, since spreadsheets drop
// leading zeros. But by chance only one last digit in ten checks out.
func (c *upcColumn) settle() error {
	seen := map[uint64]bool{}
	valid, full, padded := 0, false, false
	err := c.reader.Survey(func(row *table.Row) error {
		if n, err := c.written(row); err == nil && !seen[n] && len(seen) < cells.MaxIDs {
			seen[n], full = true, full || n >= elevenDigits
			padded = padded || len(row.Cells[c.place]) >= 12
			if checksOut(n) {
				valid++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	name, all := c.reader.Table.Header[c.place], len(seen)
	c.strict = 10*valid >= 8*all && (valid >= 3 || full || padded)
	c.checked, c.settled = c.strict || full, true
	switch {
	case c.strict:
	case full:
		c.reader.Warn("only %d of the %d UPCs in %q have a right check digit; "+
			"since some have 12 digits, the vendor is taken from digits 2 to 6",
			valid, all, name)
	case 2*valid > all:
		return fmt.Errorf("%d of the %d UPCs in %s end in a right check digit, "+
			"which does not show whether they have one: add a vendor column",
			valid, all, name)
	}
	return nil
}

// checksOut applies the GS1 rule: from the right, digits weigh 1, 3, 1, 3 and so on, and sum to a multiple of ten.
func checksOut(n uint64) bool {
	sum := uint64(0)
	for ; n > 0; n /= 100 {
		sum += n%10 + 3*(n/10%10)
	}
	return sum%10 == 0
}
