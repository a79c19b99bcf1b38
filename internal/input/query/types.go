package query

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"strings"
	"time"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
)

// sqlType is the type that a query sees a column have.
type sqlType string

const (
	varchar   sqlType = "VARCHAR"
	bigint    sqlType = "BIGINT"
	double    sqlType = "DOUBLE"
	boolean   sqlType = "BOOLEAN"
	date      sqlType = "DATE"
	timestamp sqlType = "TIMESTAMP"
)

// column is one of a table's columns. It looks at every cell first, and takes a type only if all of them have it.
type column struct {
	name  string
	isID  bool // by its name, so that 1.10 and 1.1 are not one number
	kind  sqlType
	mark  byte
	order calendar.Order

	// How many cells were of each sort. Those that are missing do not count.
	integers, decimals, booleans, dates, texts int64
	widths                                     uint32 // a bit for each number of digits
	padded                                     bool   // some integer starts with a zero
	marks                                      cells.Marks
	// Whether some number could have either decimal mark, and whether the point is then no safe guess.
	doubtful, veryDoubtful bool
	evidence               calendar.OrderEvidence
	hasTime                bool
	firstText              string // where the first cell of text is, and what it holds

	seen  map[string]*int64 // the count that a spelling goes to
	times map[string]time.Time
}

// maxSpellings bounds how many cells of a column are remembered, so as not to be parsed again.
const maxSpellings = 20_000

// cellSource is what must be known of a cell's file to read it.
type cellSource struct {
	*reader.Reader
	serial bool // the column's numbers are dates
}

// integer reads digits, with or without a minus.
func integer(cell []byte) (int64, bool) {
	if digits, negative := bytes.CutPrefix(cell, []byte("-")); negative {
		n, ok := cells.Digits(digits)
		return -int64(n), ok
	}
	n, ok := cells.Digits(cell)
	return int64(n), ok
}

// look counts a cell under its sort.
func (c *column) look(cell []byte, line int64, from cellSource) error {
	if _, ok := integer(cell); ok && !from.serial {
		c.integers++
		c.widths, c.padded = c.widths|1<<len(cell), c.padded || cell[0] == '0' && len(cell) > 1
		return nil
	}
	if cells.IsMissing(cell) {
		return nil
	}
	count := c.seen[string(cell)]
	if count == nil {
		if _, err := cells.CleanID(cell, from.Table.Typed); c.isID && errors.Is(err, cells.ErrRounded) {
			return fmt.Errorf("%s is %s, %w", c.name, input.Quote(cell), err)
		}
		if count = c.sort(cell, line, from); count == &c.texts && c.texts == 0 {
			c.firstText = fmt.Sprintf("%s on line %d of %s", input.Quote(cell), line, from.File.Base())
		}
		if len(c.seen) < maxSpellings && len(cell) <= cells.MaxIDBytes {
			c.seen[string(cell)] = count
		}
	}
	*count++
	return nil
}

// codeLike is a number to a parser, but more likely an id: too long for an integer, or such as 12E3.
var codeLike = regexp.MustCompile(`^(?:\d{19,}|\d+[eE]\d+)$`)

// sort returns the count that a cell adds to, and notes what it shows of the column's style.
func (c *column) sort(cell []byte, line int64, from cellSource) *int64 {
	if c.texts > maxSpellings { // the column is text whatever follows
		return &c.texts
	}
	if value, doubtful, ok := cells.PlainFloat(cell); ok && from.serial {
		c.hasTime = c.hasTime || value != math.Trunc(value)
		return &c.dates
	} else if ok && (!doubtful || from.Table.Typed) && !c.isID && bytes.IndexByte(cell, '.') >= 0 {
		c.marks.Point = c.marks.Point || !from.Table.Typed
		return &c.decimals
	}
	point, isPoint := cells.ParseFloat(cell, '.')
	comma, isComma := cells.ParseFloat(cell, ',')
	if (isPoint || isComma) && !c.isID && !codeLike.Match(cell) {
		c.marks.Add(cell)
		if isPoint && isComma && point != comma {
			c.doubtful, c.veryDoubtful = true, c.veryDoubtful || from.Table.Separator != ',' || bytes.IndexByte(cell, ',') >= 0
		}
		return &c.decimals
	}
	text := cells.CleanText(cell)
	if strings.EqualFold(text, "true") || strings.EqualFold(text, "false") {
		return &c.booleans
	}
	moment, err := calendar.Style{}.Time(text)
	if errors.Is(err, calendar.ErrNeedsOrder) {
		c.evidence.Add(text, line)
		if moment, err = (calendar.Style{Order: calendar.DayFirst}).Time(text); err != nil {
			moment, err = calendar.Style{Order: calendar.MonthFirst}.Time(text)
		}
	}
	if err != nil {
		return &c.texts
	}
	c.hasTime = c.hasTime || !moment.Equal(moment.Truncate(24*time.Hour))
	return &c.dates
}

func (c *column) holdsNumbers() bool {
	return c.integers+c.decimals > 0 && c.booleans+c.dates+c.texts == 0
}

// settle gives the column its type, given what all the table's numbers show of their decimal mark.
// It returns a warning if the column is text only for a doubt or a stray cell.
func (c *column) settle(marks cells.Marks, opts input.Options) (warning string) {
	all := c.integers + c.decimals + c.booleans + c.dates + c.texts
	c.kind, c.seen = varchar, nil
	switch {
	case all == 0:
	case c.integers == all:
		// 012 and 12 may be two ids. Numbers that are all padded alike are safe.
		if !c.padded || bits.OnesCount32(c.widths) == 1 {
			c.kind = bigint
		}
	case c.holdsNumbers():
		c.mark = cmp.Or(cells.DecimalMarks[opts.Decimal], c.marks.Mark(), marks.Mark())
		if c.mark == 0 && c.doubtful && (c.veryDoubtful || marks.Comma) {
			return "it does not show which mark is the decimal one: say so with --decimal point or --decimal comma"
		}
		c.kind, c.mark = double, cmp.Or(c.mark, '.')
	case c.booleans == all:
		c.kind = boolean
	case c.dates == all:
		e := &c.evidence
		c.order = cmp.Or(calendar.Order(opts.DateOrder), e.Order())
		if c.order == "" && (e.DaysDiffer || e.DayLine > 0 || e.SeemsYearFirst()) {
			return "it does not show whether the day or the month comes first: say which with --date-order dmy or --date-order mdy"
		}
		if c.kind, c.order = date, cmp.Or(c.order, calendar.DayFirst); c.hasTime {
			c.kind = timestamp
		}
	case c.texts > 0 && 10*c.texts < all:
		return "of " + c.firstText
	}
	return ""
}

// value is a cell in its column's type. Dates and times are in whole, as microseconds.
type value struct {
	whole int64
	real  float64
}

// parse reads a cell that is not missing, in a column that is not text.
func (c *column) parse(cell []byte, from cellSource) (v value, err error) {
	switch c.kind {
	case bigint:
		v.whole, _ = integer(cell) // look has checked it
	case boolean:
		if yes, _ := cells.ParseWord(cell); yes {
			v.whole = 1
		}
	case double:
		v.real, err = c.number(cell, from)
	default:
		var moment time.Time
		moment, err = c.time(cell, from)
		v.whole = moment.UnixMicro()
	}
	return v, err
}

func (c *column) number(cell []byte, from cellSource) (float64, error) {
	if number, _, ok := cells.PlainFloat(cell); ok && (c.mark == '.' || from.Table.Typed) {
		return number, nil
	}
	if number, ok := cells.ParseFloat(cell, c.mark); ok {
		return number, nil
	}
	if number, ok := cells.Guess(cell); ok && from.Options.Decimal == "" { // only the other mark explains it
		return number, nil
	}
	return 0, fmt.Errorf("want a number with a decimal %s", from.Options.Decimal)
}

func (c *column) time(cell []byte, from cellSource) (time.Time, error) {
	style := calendar.Style{Order: c.order, From1904: from.Table.From1904}
	if days, _, ok := cells.PlainFloat(cell); ok {
		return style.Serial(days), nil
	}
	if moment, known := c.times[string(cell)]; known {
		return moment, nil
	}
	moment, err := style.Time(cells.CleanText(cell))
	if err == nil && len(c.times) < maxSpellings {
		c.times[string(cell)] = moment
	}
	return moment, err
}
