package reader

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// IDColumn reads the ids in one column.
type IDColumn struct {
	reader *Reader
	Place  int
	codes  map[string]uint64 // by spelling
	// How many cells held a number, and how many text.
	numbers, texts int
}

// IDColumn returns nil if the table has no column in that role.
func (r *Reader) IDColumn(of input.Role) *IDColumn {
	if !r.Columns.Has(of) {
		return nil
	}
	c := &IDColumn{reader: r, Place: r.Columns.At(of), codes: map[string]uint64{}}
	r.idColumns = append(r.idColumns, c)
	return c
}

func (c *IDColumn) Code(row *table.Row) (uint64, error) {
	code, err := c.lookUp(row)
	if code < cells.FirstTextCode {
		c.numbers++
	} else {
		c.texts++
	}
	return code, err
}

func (c *IDColumn) lookUp(row *table.Row) (uint64, error) {
	cell := row.Cells[c.Place]
	if code, ok := cells.Digits(cell); ok {
		return code, nil
	}
	if code, known := c.codes[string(cell)]; known {
		return code, nil
	}
	id, err := cells.CleanID(cell, c.reader.Table.Typed)
	if err != nil {
		return 0, c.reader.BadCell(row, c.Place, err)
	}
	code, err := c.reader.IDs.Code(id)
	if err == nil && len(c.codes) < cells.MaxIDs && len(cell) <= cells.MaxIDBytes {
		c.codes[string(cell)] = code
	}
	return code, err
}

// Number reads an id that must be a whole number of up to so many digits, as IRI's are.
func (r *Reader) Number(row *table.Row, place, width int) (uint64, error) {
	cell := row.Cells[place]
	if n, ok := cells.Digits(cell); ok && len(cell) <= width {
		return n, nil
	}
	id, err := cells.CleanID(cell, r.Table.Typed)
	if n, ok := cells.Digits([]byte(id)); ok && len(id) <= width {
		return n, nil
	}
	if !errors.Is(err, cells.ErrRounded) {
		err = fmt.Errorf("want a whole number of up to %d digits", width)
	}
	return 0, r.BadCell(row, place, err)
}

// doubts returns warnings about ids that are kept as they are, but may be slips.
func (c *IDColumn) doubts() (warnings []string) {
	var ids []string
	for _, code := range c.codes {
		if id := c.reader.IDs.ID(code); code >= cells.FirstTextCode && id != choice.NoPurchase {
			ids = append(ids, id)
		}
	}
	var alike, odd []string
	first := map[string]string{}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		key := cells.Fold(id)
		if other, seen := first[key]; seen && key != "" {
			alike = append(alike, fmt.Sprintf("%q and %q", other, id))
		}
		first[key] = id
		if slices.Contains([]string{"na", "nan", "null", ""}, key) || 10*c.texts < c.numbers {
			odd = append(odd, strconv.Quote(id))
		}
	}
	name := c.reader.Table.Header[c.Place]
	if len(alike) > 0 {
		warnings = append(warnings, fmt.Sprintf("column %q has ids that differ only in case or punctuation, and are kept apart: %s", name, input.Examples(alike)))
	}
	if len(odd) > 0 {
		warnings = append(warnings, fmt.Sprintf("column %q has what look like missing values or text among numbers, and are read as ids: %s", name, input.Examples(odd)))
	}
	return warnings
}

// CategoryColumn reads a row's category, which is the file's if there is no column for it.
type CategoryColumn struct {
	column *IDColumn
	ofFile uint64
	last   uint64
	seen   map[uint64]bool
}

func (r *Reader) CategoryColumn() *CategoryColumn {
	return &CategoryColumn{column: r.IDColumn(input.Category), ofFile: r.IDs.Verbatim(r.File.Category), seen: map[uint64]bool{}}
}

func (c *CategoryColumn) Code(row *table.Row) (uint64, error) {
	if c.column == nil {
		return c.ofFile, nil
	}
	code, err := c.column.Code(row)
	if err != nil || code == c.last {
		return code, err
	}
	if c.last, c.seen[code] = code, true; len(c.seen) > input.MaxCategories {
		return 0, fmt.Errorf("the file has more than the limit of %d categories", input.MaxCategories)
	}
	return code, nil
}

var ErrNotNumber = errors.New("want a number")

// Amount reads a number. Only one that could be read with either decimal mark, such as 1,234, needs the rest of the file.
func (r *Reader) Amount(row *table.Row, place int) (int64, error) {
	cell := row.Cells[place]
	if amount, ok := cells.PlainAmount(cell); ok && (r.Options.Decimal != "comma" || r.Table.Typed || amount%cells.One == 0) {
		return amount, nil
	}
	point, isPoint := cells.ParseAmount(cell, '.')
	comma, isComma := cells.ParseAmount(cell, ',')
	if isPoint && isComma && point != comma {
		if err := r.settleMark(row, place); err != nil {
			return 0, err
		}
		isPoint, isComma = r.mark == '.', r.mark == ','
	}
	switch {
	case isPoint && (r.Options.Decimal != "comma" || r.Table.Typed || isComma):
		return point, nil
	case isComma && r.Options.Decimal != "point":
		return comma, nil
	case isPoint || isComma:
		return 0, r.BadCell(row, place, fmt.Errorf("want a number with a decimal %s", r.Options.Decimal))
	}
	return 0, r.BadCell(row, place, ErrNotNumber)
}

// settleMark finds the decimal mark from the numbers in the file that only one mark explains.
func (r *Reader) settleMark(doubtful *table.Row, place int) error {
	if r.mark == 0 {
		var points, commas bool
		err := r.Survey(func(row *table.Row) error {
			for _, of := range []input.Role{input.Units, input.Dollars, input.Count} {
				if i := r.Columns.At(of); i >= 0 {
					if amount, plain := cells.PlainAmount(row.Cells[i]); plain && (points || amount%cells.One == 0 && !strings.Contains(string(row.Cells[i]), ".")) {
						continue
					}
					_, isPoint := cells.ParseAmount(row.Cells[i], '.')
					_, isComma := cells.ParseAmount(row.Cells[i], ',')
					points, commas = points || isPoint && !isComma, commas || isComma && !isPoint
				}
			}
			return nil
		})
		switch {
		case err != nil:
			return err
		case commas && !points:
			r.mark = ','
		case !commas && (points || r.Table.Typed && !strings.Contains(string(doubtful.Cells[place]), ",")):
			r.mark = '.'
		default:
			return fmt.Errorf("%s, and the file does not show whether that has decimals or thousands: say which mark is the decimal one with --decimal point or --decimal comma",
				r.describe(doubtful, place))
		}
	}
	// A stored number comes with a point, whatever mark the cells of text have.
	if r.mark == ',' && r.Table.Typed && strings.Contains(string(doubtful.Cells[place]), ".") {
		return fmt.Errorf("%s, which may be a stored number or text with a thousands point: store the whole column as numbers", r.describe(doubtful, place))
	}
	return nil
}

var errNotFlag = errors.New("want 0 or 1, true or false, or yes or no")

func (r *Reader) Flag(row *table.Row, place int) (bool, error) {
	cell := row.Cells[place]
	if len(cell) == 1 && cell[0]|1 == '1' {
		return cell[0] == '1', nil
	}
	switch strings.ToLower(cells.CleanText(cell)) {
	case "true", "t", "yes", "y":
		return true, nil
	case "false", "f", "no", "n":
		return false, nil
	}
	for _, mark := range []byte{'.', ','} {
		if amount, ok := cells.ParseAmount(cell, mark); ok && (amount == 0 || amount == cells.One) {
			return amount == cells.One, nil
		}
	}
	return false, r.BadCell(row, place, errNotFlag)
}

// Amounts reads a row's units and dollars into a cell. A table without units sold one in each row.
func (r *Reader) Amounts(row *table.Row, unitsAt, dollarsAt int) (cell tally.Cell, err error) {
	cell.Rows, cell.Units = 1, cells.One
	if unitsAt >= 0 {
		cell.Units, err = r.Amount(row, unitsAt)
	}
	if dollarsAt >= 0 && err == nil {
		cell.Dollars, err = r.Amount(row, dollarsAt)
	}
	return cell, err
}
