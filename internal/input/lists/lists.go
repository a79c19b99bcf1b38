// Package lists reads the small files that predict and optimize take.
package lists

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// Amount is a line of a file of revenues or of costs.
type Amount struct {
	Line    int64
	Product string // its id or its name
	Value   float64
	text    []byte
}

// withText hands use a small file's text as UTF-8. Its errors name the file.
func withText(path string, use func(io.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := table.Decode(bufio.NewReader(file), "")
	if err == nil {
		err = use(text)
	}
	if err != nil {
		return input.Locate(input.File{Path: path}, err)
	}
	return nil
}

// placeOf returns the place of a column in a header, whatever its case, or -1.
func placeOf(header []string, column string) int {
	return slices.IndexFunc(header, func(name string) bool { return strings.EqualFold(name, column) })
}

// Amounts reads a delimited table with the column product and the one named, such as revenue.
func Amounts(path, column string) (amounts []Amount, err error) {
	err = withText(path, func(text io.Reader) error {
		t, err := table.OpenText(text, func(names []string) (known int, complete bool) {
			known = min(placeOf(names, "product")+1, 1) + min(placeOf(names, column)+1, 1)
			return known, known == 2
		})
		if err != nil {
			return err
		}
		defer t.Close()
		productAt, amountAt := placeOf(t.Header, "product"), placeOf(t.Header, column)
		if productAt < 0 || amountAt < 0 {
			return input.AtLine(t.HeaderLine, fmt.Errorf("want the columns product and %s, found %s",
				column, strings.Join(t.Header, ", ")))
		}
		for row := new(table.Row); ; {
			switch err := t.Next(row); {
			case errors.Is(err, io.EOF):
				return settleAmounts(amounts, column)
			case err != nil:
				return err
			case row.Fault != nil:
				return input.AtLine(row.Line, row.Fault)
			}
			product, amount := string(row.Cells[productAt]), slices.Clone(row.Cells[amountAt])
			amounts = append(amounts, Amount{Line: row.Line, Product: product, text: amount})
		}
	})
	return amounts, err
}

// settleAmounts reads the amounts with a decimal point, unless one of them needs a decimal comma.
func settleAmounts(amounts []Amount, column string) error {
	only := func(mark, other byte) bool {
		return slices.ContainsFunc(amounts, func(r Amount) bool {
			_, with := cells.ParseAmount(r.text, mark)
			_, without := cells.ParseAmount(r.text, other)
			return with && !without
		})
	}
	mark, points := byte('.'), only('.', ',')
	if !points && only(',', '.') {
		mark = ','
	}
	for i, r := range amounts {
		plain, err := strconv.ParseFloat(string(r.text), 64)
		if err == nil && mark == '.' && !math.IsNaN(plain) && !math.IsInf(plain, 0) {
			amounts[i].Value = plain // with every digit, not rounded to millionths
			continue
		}
		amount, ok := cells.ParseAmount(r.text, mark)
		if !ok {
			return input.AtLine(r.Line, fmt.Errorf("%s is %s, %w", column, input.Quote(r.text), reader.ErrNotNumber))
		}
		if other, also := cells.ParseAmount(r.text, ','); mark == '.' && !points && also && other != amount {
			return input.AtLine(r.Line, fmt.Errorf("%s is %s, which could have decimals or thousands: write it with a decimal point",
				column, input.Quote(r.text)))
		}
		amounts[i].Value = float64(amount) / cells.One
	}
	return nil
}

// Offers visits each line of a file of assortments: products separated by commas, and quoted as
// in CSV. Under a header that has the column `assortment`, as optimize prints, each such list is one cell.
func Offers(path string, visit func(products []string) error) error {
	return withText(path, func(text io.Reader) error {
		lines := newListReader(text)
		for column, first := -1, true; ; first = false {
			fields, err := lines.Read()
			switch {
			case errors.Is(err, io.EOF) && first:
				return table.ErrEmpty
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
				return err
			}
			line, _ := lines.FieldPos(0)
			if at := placeOf(fields, "assortment"); first && at >= 0 {
				if column = at; len(fields) == 1 {
					column = onlyColumn
				}
				continue
			}
			if fields, err = offerIn(fields, column); err == nil && len(fields) > 0 {
				err = visit(fields)
			}
			if err != nil {
				return input.AtLine(int64(line), err)
			}
		}
	})
}

// onlyColumn stands for a header of `assortment` alone, under which a list may be quoted or not.
const onlyColumn = -2

func offerIn(fields []string, column int) (products []string, err error) {
	if column == onlyColumn && len(fields) == 1 {
		column = 0
	}
	if column >= len(fields) {
		return nil, errors.New("the line has no cell under `assortment`")
	}
	if column >= 0 && fields[column] != "" {
		fields, err = newListReader(strings.NewReader(fields[column])).Read()
	} else if column >= 0 {
		fields = nil
	}
	// A spreadsheet pads short lines with empty cells.
	return slices.DeleteFunc(fields, func(cell string) bool { return cell == "" }), err
}

func newListReader(text io.Reader) *csv.Reader {
	lines := csv.NewReader(text)
	lines.FieldsPerRecord, lines.TrimLeadingSpace = -1, true
	return lines
}
