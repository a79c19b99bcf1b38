package input

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/table"
)

// idColumn reads the ids in one column.
type idColumn struct {
	reading *reading
	place   int
	codes   map[string]uint64 // by spelling
	// How many cells held a number, and how many text.
	numbers, texts int
}

// idColumn returns nil if the table has no column in that role.
func (r *reading) idColumn(of role) *idColumn {
	if !r.columns.has(of) {
		return nil
	}
	c := &idColumn{reading: r, place: r.columns.at(of), codes: map[string]uint64{}}
	r.idColumns = append(r.idColumns, c)
	return c
}

func (c *idColumn) code(row *table.Row) (uint64, error) {
	code, err := c.lookUp(row)
	if code < firstTextCode {
		c.numbers++
	} else {
		c.texts++
	}
	return code, err
}

func (c *idColumn) lookUp(row *table.Row) (uint64, error) {
	cell := row.Cells[c.place]
	if code, ok := digits(cell); ok {
		return code, nil
	}
	if code, known := c.codes[string(cell)]; known {
		return code, nil
	}
	id, err := cleanID(cell, c.reading.table.Typed)
	if err != nil {
		return 0, c.reading.wrong(row, c.place, err)
	}
	code, err := c.reading.ids.code(id)
	if err == nil && len(c.codes) < maxIDs && len(cell) <= maxIDBytes {
		c.codes[string(cell)] = code
	}
	return code, err
}

// number reads an id that must be a whole number of up to so many digits, as IRI's are.
func (r *reading) number(row *table.Row, place, width int) (uint64, error) {
	cell := row.Cells[place]
	if n, ok := digits(cell); ok && len(cell) <= width {
		return n, nil
	}
	id, err := cleanID(cell, r.table.Typed)
	if n, ok := digits([]byte(id)); ok && len(id) <= width {
		return n, nil
	}
	if !errors.Is(err, errRounded) {
		err = fmt.Errorf("want a whole number of up to %d digits", width)
	}
	return 0, r.wrong(row, place, err)
}

// doubts returns warnings about ids that are kept as they are, but may be slips.
func (c *idColumn) doubts() (warnings []string) {
	var ids []string
	for _, code := range c.codes {
		if id := c.reading.ids.id(code); code >= firstTextCode && id != choice.NoPurchase {
			ids = append(ids, id)
		}
	}
	var alike, odd []string
	first := map[string]string{}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		key := fold(id)
		if other, seen := first[key]; seen && key != "" {
			alike = append(alike, fmt.Sprintf("%q and %q", other, id))
		}
		first[key] = id
		if slices.Contains([]string{"na", "nan", "null", ""}, key) || 10*c.texts < c.numbers {
			odd = append(odd, strconv.Quote(id))
		}
	}
	name := c.reading.table.Header[c.place]
	if len(alike) > 0 {
		warnings = append(warnings, fmt.Sprintf("column %q has ids that differ only in case or punctuation, and are kept apart: %s", name, few(alike)))
	}
	if len(odd) > 0 {
		warnings = append(warnings, fmt.Sprintf("column %q has what look like missing values or text among numbers, and are read as ids: %s", name, few(odd)))
	}
	return warnings
}

// categoryColumn reads a row's category, which is the file's if there is no column for it.
type categoryColumn struct {
	column *idColumn
	ofFile uint64
	last   uint64
	seen   map[uint64]bool
}

func (r *reading) categoryColumn() *categoryColumn {
	return &categoryColumn{column: r.idColumn(category), ofFile: r.ids.verbatim(r.File.Category), seen: map[uint64]bool{}}
}

func (c *categoryColumn) code(row *table.Row) (uint64, error) {
	if c.column == nil {
		return c.ofFile, nil
	}
	code, err := c.column.code(row)
	if err != nil || code == c.last {
		return code, err
	}
	if c.last, c.seen[code] = code, true; len(c.seen) > maxCategories {
		return 0, fmt.Errorf("the file has more than the limit of %d categories", maxCategories)
	}
	return code, nil
}

var errNotNumber = errors.New("want a number")

// amount reads a number. Only one that could be read with either decimal mark, such as 1,234, needs the rest of the file.
func (r *reading) amount(row *table.Row, place int) (int64, error) {
	cell := row.Cells[place]
	if amount, ok := plainAmount(cell); ok && (r.Options.Decimal != "comma" || r.table.Typed || amount%One == 0) {
		return amount, nil
	}
	point, isPoint := parseAmount(cell, '.')
	comma, isComma := parseAmount(cell, ',')
	if isPoint && isComma && point != comma {
		if err := r.settleMark(row, place); err != nil {
			return 0, err
		}
		isPoint, isComma = r.mark == '.', r.mark == ','
	}
	switch {
	case isPoint && (r.Options.Decimal != "comma" || r.table.Typed || isComma):
		return point, nil
	case isComma && r.Options.Decimal != "point":
		return comma, nil
	case isPoint || isComma:
		return 0, r.wrong(row, place, fmt.Errorf("want a number with a decimal %s", r.Options.Decimal))
	}
	return 0, r.wrong(row, place, errNotNumber)
}

// settleMark finds the decimal mark from the numbers in the file that only one mark explains.
func (r *reading) settleMark(doubtful *table.Row, place int) error {
	if r.mark == 0 {
		var points, commas bool
		err := r.survey(func(row *table.Row) error {
			for _, of := range []role{units, dollars, count} {
				if i := r.columns.at(of); i >= 0 {
					if amount, plain := plainAmount(row.Cells[i]); plain && (points || amount%One == 0 && !strings.Contains(string(row.Cells[i]), ".")) {
						continue
					}
					_, isPoint := parseAmount(row.Cells[i], '.')
					_, isComma := parseAmount(row.Cells[i], ',')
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
		case !commas && (points || r.table.Typed && !strings.Contains(string(doubtful.Cells[place]), ",")):
			r.mark = '.'
		default:
			return fmt.Errorf("%s, and the file does not show whether that has decimals or thousands: say which mark is the decimal one with --decimal point or --decimal comma",
				r.describe(doubtful, place))
		}
	}
	// A stored number comes with a point, whatever mark the cells of text have.
	if r.mark == ',' && r.table.Typed && strings.Contains(string(doubtful.Cells[place]), ".") {
		return fmt.Errorf("%s, which may be a stored number or text with a thousands point: store the whole column as numbers", r.describe(doubtful, place))
	}
	return nil
}

var errNotFlag = errors.New("want 0 or 1, true or false, or yes or no")

func (r *reading) flag(row *table.Row, place int) (bool, error) {
	cell := row.Cells[place]
	if len(cell) == 1 && cell[0]|1 == '1' {
		return cell[0] == '1', nil
	}
	switch strings.ToLower(cleanText(cell)) {
	case "true", "t", "yes", "y":
		return true, nil
	case "false", "f", "no", "n":
		return false, nil
	}
	for _, mark := range []byte{'.', ','} {
		if amount, ok := parseAmount(cell, mark); ok && (amount == 0 || amount == One) {
			return amount == One, nil
		}
	}
	return false, r.wrong(row, place, errNotFlag)
}
