package reader

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/spell"
)

// ErrNotNumber is what is wrong with a cell that should hold a number.
var ErrNotNumber = errors.New("want a number")

// Amount reads a number in millionths.
func (r *Reader) Amount(row *table.Row, place int) (int64, error) {
	if amount, ok := cells.PlainAmount(row.Cells[place]); ok && (r.allowsPoint() || amount%cells.One == 0) {
		return amount, nil
	}
	return readNumber(r, row, place, cells.ParseAmount, r.settleMark)
}

// Float reads a number with all its digits.
func (r *Reader) Float(row *table.Row, place int) (float64, error) {
	if value, doubtful, ok := cells.PlainFloat(row.Cells[place]); ok && r.allowsPoint() && (!doubtful || r.markOfExtras == '.') {
		return value, nil
	}
	return readNumber(r, row, place, cells.ParseFloat, r.settleMarkOfExtras)
}

func (r *Reader) allowsPoint() bool { return r.Options.Decimal != "comma" || r.Table.Typed }

// readNumber tries both decimal marks. Only a number that either could explain, such as 1,234, needs one settled.
func readNumber[T int64 | float64](r *Reader, row *table.Row, place int,
	parse func([]byte, byte) (T, bool), settle func(*table.Row, int) (byte, error),
) (T, error) {
	cell := row.Cells[place]
	point, isPoint := parse(cell, '.')
	comma, isComma := parse(cell, ',')
	if isPoint && isComma && point != comma {
		mark, err := settle(row, place)
		if err != nil {
			return 0, err
		}
		// A stored number comes with a point, whatever mark the cells of text have.
		if mark == ',' && r.Table.Typed && bytes.IndexByte(cell, '.') >= 0 {
			return 0, fmt.Errorf("%s, which may be a stored number or text with a thousands point: store the whole column as numbers",
				r.Describe(row, place))
		}
		isPoint, isComma = mark == '.', mark == ','
	}
	switch {
	case isPoint && (r.allowsPoint() || isComma):
		return point, nil
	case isComma && r.Options.Decimal != "point":
		return comma, nil
	case isPoint || isComma:
		return 0, r.BadCell(row, place, fmt.Errorf("want a number with a decimal %s", r.Options.Decimal))
	}
	return 0, r.BadCell(row, place, ErrNotNumber)
}

// errDecimalMark ends the error for a number whose decimal mark the file leaves open.
var errDecimalMark = errors.New("the file does not show whether that has decimals or thousands: " +
	"say which mark is the decimal one with --decimal point or --decimal comma")

// settleMark finds the decimal mark from the numbers in the file that only one mark explains.
// Those of units, dollars and counts have the first say, and then those of prices, costs and features.
func (r *Reader) settleMark(doubtful *table.Row, place int) (byte, error) {
	if r.mark == 0 && !r.markDoubted {
		var main, extras cells.Marks
		mainPlaces, extraPlaces := r.Columns.NumberPlaces()
		err := r.Survey(func(row *table.Row) error {
			for _, place := range mainPlaces {
				main.Add(row.Cells[place])
			}
			for i := 0; i < len(extraPlaces) && main == (cells.Marks{}); i++ {
				extras.Add(row.Cells[extraPlaces[i]])
			}
			return nil
		})
		if err != nil {
			return 0, err
		}
		switch stored := r.Table.Typed && bytes.IndexByte(doubtful.Cells[place], ',') < 0; {
		case main != cells.Marks{}:
			r.mark = main.Mark()
		case stored && !extras.Comma:
			r.mark = '.'
		default:
			r.mark = extras.Mark()
		}
		r.markDoubted = r.mark == 0
	}
	if r.mark == 0 {
		return 0, fmt.Errorf("%s, and %w", r.Describe(doubtful, place), errDecimalMark)
	}
	return r.mark, nil
}

// settleMarkOfExtras spares the pass over the file where the first rows show the mark. It also takes 1.234 at
// its word in a file that commas separate, since such columns often have three decimals throughout.
func (r *Reader) settleMarkOfExtras(doubtful *table.Row, place int) (mark byte, err error) {
	if r.markOfExtras = cmp.Or(r.markOfExtras, r.mark); r.markOfExtras != 0 {
		return r.markOfExtras, nil
	}
	var marks cells.Marks
	places := slices.Concat(r.Columns.NumberPlaces())
	for _, row := range r.head {
		for _, place := range places {
			marks.Add(row.Cells[place])
		}
	}
	pointed := bytes.IndexByte(doubtful.Cells[place], '.') >= 0
	switch {
	case r.markDoubted && !pointed:
	case marks.Mark() != 0:
		r.markOfExtras = marks.Mark()
	case !marks.Comma && pointed && (r.Table.Typed || r.Table.Separator == ','):
		r.markOfExtras = '.'
	}
	if r.markOfExtras == 0 {
		r.markOfExtras, err = r.settleMark(doubtful, place)
	}
	return r.markOfExtras, err
}

var errNotFlag = errors.New("want 0 or 1, true or false, or yes or no")

// Flag reads a yes or a no.
func (r *Reader) Flag(row *table.Row, place int) (bool, error) {
	cell := row.Cells[place]
	if len(cell) == 1 && cell[0]|1 == '1' {
		return cell[0] == '1', nil
	}
	if value, ok := cells.ParseWord(cell); ok {
		return value, nil
	}
	for _, mark := range []byte{'.', ','} {
		if amount, ok := cells.ParseAmount(cell, mark); ok && (amount == 0 || amount == cells.One) {
			return amount == cells.One, nil
		}
	}
	return false, r.BadCell(row, place, errNotFlag)
}

// MoneyColumn reads prices or costs, which a row can do without.
type MoneyColumn struct {
	reader  *Reader
	place   int
	known   map[string]float64 // the spellings that are slow to read, such as $4.50
	unread  int64
	example string
}

// MoneyColumn returns nil for a place of -1. It warns, in the end, of cells that are neither numbers nor missing.
func (r *Reader) MoneyColumn(place int) *MoneyColumn {
	if place < 0 {
		return nil
	}
	c := &MoneyColumn{reader: r, place: place, known: map[string]float64{}}
	r.finishers = append(r.finishers, func() error {
		if c.unread > 0 {
			r.Warn("%q is taken as unknown in %s, as on %s", r.Table.Header[place], spell.Count(c.unread, "row"), c.example)
		}
		return nil
	})
	return c
}

// Value returns NaN where the number is not known, and from a nil column.
func (c *MoneyColumn) Value(row *table.Row) float64 {
	if c == nil || cells.IsMissing(row.Cells[c.place]) {
		return math.NaN()
	}
	cell := row.Cells[c.place]
	value, known := c.known[string(cell)]
	if !known {
		var err error
		if value, err = c.reader.Float(row, c.place); err != nil {
			value, c.example = math.NaN(), cmp.Or(c.example, fmt.Sprintf("line %d, where %v", row.Line, err))
		}
		if len(c.known) < maxSpellings && len(cell) <= cells.MaxIDBytes {
			c.known[string(cell)] = value
		}
	}
	if math.IsNaN(value) {
		c.unread++
	}
	return value
}
