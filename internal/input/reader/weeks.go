package reader

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// WeekColumn reads a sales table's weeks from its dates, or else from its week column and any year beside it.
type weekColumn struct {
	reader      *Reader
	place, year int
	isDate      bool
	style       calendar.Style
	known       map[string]moment // by spelling
	key         []byte
	scaleLine   int64 // of the row that set the report's scale
}

// maxSpellings bounds how many cells are remembered, so as not to be parsed again.
const maxSpellings = 100_000

type moment struct {
	week  int
	scale calendar.Scale
}

func (r *Reader) WeekColumn() *weekColumn {
	c := &weekColumn{reader: r, place: r.Columns.At(input.Week), year: r.Columns.At(input.Year), known: map[string]moment{}}
	if c.isDate = r.Columns.Has(input.Date); c.isDate {
		if names := r.Table.Header; c.place >= 0 {
			r.Warn("weeks are taken from %q, not from %q (--column date=NAME or week=NAME settles it)", names[r.Columns.At(input.Date)], names[c.place])
		}
		c.place = r.Columns.At(input.Date)
	}
	c.style = calendar.Style{Order: calendar.Order(r.Options.DateOrder), From1904: r.Table.From1904}
	return c
}

func (c *weekColumn) Week(row *table.Row) (int, error) {
	r := c.reader
	if len(row.Cells[c.place]) > cells.MaxIDBytes {
		return 0, r.BadCell(row, c.place, errors.New("want a week or a date"))
	}
	m, known := c.known[string(c.spelling(row))]
	if !known {
		var err error
		if m, err = c.parse(row); err != nil {
			return 0, err
		}
		if len(c.known) > maxSpellings {
			clear(c.known)
		}
		c.known[string(c.spelling(row))] = m
	}
	// Without their year, the fifth weeks of all years would be one week.
	if m.scale == calendar.Numbered && c.year >= 0 && m.week <= 53 {
		n, err := r.Number(row, c.year, 4)
		if err != nil {
			return 0, err
		}
		week, ok := calendar.ISOWeek(int(n), m.week)
		if !ok {
			return 0, r.BadCell(row, c.place, fmt.Errorf("want an ISO week of the year %d (--column year= reads weeks as running numbers)", n))
		}
		m = moment{week, calendar.Dated}
	}
	if r.Report.Scale == "" {
		r.Report.Scale, c.scaleLine = m.scale, row.Line
	} else if r.Report.Scale != m.scale {
		return 0, fmt.Errorf("%s, but line %d is %s and this is %s: the column must hold only dates or only week numbers",
			r.describe(row, c.place), c.scaleLine, r.Report.Scale, m.scale)
	}
	return m.week, nil
}

// spelling is a cell with the minutes and seconds set to zero, so that timestamps are not all parsed one by one.
func (c *weekColumn) spelling(row *table.Row) []byte {
	cell := row.Cells[c.place]
	colon := bytes.IndexByte(cell, ':')
	if colon < 0 {
		return cell
	}
	c.key = append(c.key[:0], cell...)
	for i := colon; i < len(cell); i++ {
		if cell[i]-'0' <= 9 {
			c.key[i] = '0'
		}
	}
	return c.key
}

func (c *weekColumn) parse(row *table.Row) (moment, error) {
	text := cells.CleanText(row.Cells[c.place])
	week, scale, err := c.style.Week(text)
	if errors.Is(err, calendar.ErrNeedsOrder) {
		if err := c.settleOrder(row); err != nil {
			return moment{}, err
		}
		week, scale, err = c.style.Week(text)
	}
	// Under the name of a date, 17 may be a day and 202205 a month.
	if _, isNumber := cells.Digits([]byte(text)); err == nil && c.isDate && (scale == calendar.Numbered || isNumber && len(text) == 6) {
		err = fmt.Errorf("want a date; if the column holds weeks, say so with --column week=%q", c.reader.Table.Header[c.place])
	}
	if err != nil {
		return moment{}, c.reader.BadCell(row, c.place, err)
	}
	return moment{week, scale}, nil
}

// dateEvidence is what a column's dates say of the order of their parts.
type dateEvidence struct {
	dayLine, monthLine int64 // of the first date that only that order explains
	differ             bool  // some date falls in another week by the order
	// The weeks that the dates span with the year last, and with a two-digit year first, if all can be read so.
	span, yearFirstSpan calendar.Range
	neverYearFirst      bool
}

func (e *dateEvidence) add(text string, line int64) {
	dayFirst, _, dayErr := calendar.Style{Order: calendar.DayFirst}.Week(text)
	monthFirst, _, monthErr := calendar.Style{Order: calendar.MonthFirst}.Week(text)
	week := dayFirst
	switch {
	case dayErr == nil && monthErr == nil:
		e.differ = e.differ || dayFirst != monthFirst
	case dayErr == nil:
		e.dayLine = cmp.Or(e.dayLine, line)
	case monthErr == nil:
		e.monthLine, week = cmp.Or(e.monthLine, line), monthFirst
	default:
		return
	}
	yearFirst, _, err := calendar.Style{}.Week("20" + text)
	e.neverYearFirst = e.neverYearFirst || err != nil
	e.span = e.span.Union(calendar.Range{First: week, Last: week})
	e.yearFirstSpan = e.yearFirstSpan.Union(calendar.Range{First: yearFirst, Last: yearFirst})
}

// settleOrder tells day-first from month-first by the dates in the file that only one order explains.
func (c *weekColumn) settleOrder(doubtful *table.Row) error {
	r := c.reader
	e := dateEvidence{span: calendar.NoWeeks, yearFirstSpan: calendar.NoWeeks}
	seen := map[string]bool{}
	err := r.Survey(func(row *table.Row) error {
		if !seen[string(c.spelling(row))] {
			e.add(cells.CleanText(row.Cells[c.place]), row.Line)
		}
		if len(seen) < maxSpellings && len(row.Cells[c.place]) <= cells.MaxIDBytes {
			seen[string(c.spelling(row))] = true
		}
		return nil
	})
	const options = "--date-order dmy or --date-order mdy"
	switch {
	case err != nil:
		return err
	case !e.neverYearFirst && e.yearFirstSpan.Len() < e.span.Len():
		return fmt.Errorf("%s, and the dates seem to start with the year: write it with four digits, or else choose with %s",
			r.describe(doubtful, c.place), options)
	case e.dayLine > 0 && e.monthLine > 0:
		return input.AtLine(max(e.dayLine, e.monthLine), fmt.Errorf("%s has the day first on line %d and the month first on line %d: mend the file, or choose with %s",
			r.Table.Header[c.place], e.dayLine, e.monthLine, options))
	case e.monthLine > 0:
		c.style.Order = calendar.MonthFirst
	case e.dayLine > 0 || !e.differ:
		c.style.Order = calendar.DayFirst
	default:
		return fmt.Errorf("%s, and no date in the file shows whether the day or the month comes first: say which with %s",
			r.describe(doubtful, c.place), options)
	}
	return nil
}
