package reader

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// WeekColumn reads a sales table's weeks from its dates, or else from its week column and any year beside it.
type WeekColumn struct {
	reader      *Reader
	place, year int
	isDate      bool
	style       calendar.Style
	known       map[string]moment // by spelling
	key         []byte
	seen        map[int]bool // weeks
	scaleLine   int64        // of the row that set the report's scale
}

type moment struct {
	week  int
	scale calendar.Scale
}

// WeekColumn returns the table's weeks. It warns, in the end, of a long gap among them.
func (r *Reader) WeekColumn() *WeekColumn {
	c := &WeekColumn{
		reader: r, place: r.Columns.At(input.Week), year: r.Columns.At(input.Year),
		known: map[string]moment{}, seen: map[int]bool{},
	}
	if c.isDate = r.Columns.Has(input.Date); c.isDate {
		if names := r.Table.Header; c.place >= 0 {
			r.Warn("weeks are taken from %q, not from %q (--column date=NAME or week=NAME settles it)",
				names[r.Columns.At(input.Date)], names[c.place])
		}
		c.place, c.year = r.Columns.At(input.Date), -1
	}
	c.style = calendar.Style{Order: calendar.Order(r.Options.DateOrder), From1904: r.Table.From1904}
	r.finishers = append(r.finishers, c.warnOfGap)
	return c
}

// Week returns a row's week.
func (c *WeekColumn) Week(row *table.Row) (int, error) {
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
		c.known[string(c.spelling(row))], c.seen[m.week] = m, true
	}
	if r.Report.Scale == "" {
		r.Report.Scale, c.scaleLine = m.scale, row.Line
	} else if r.Report.Scale != m.scale {
		return 0, fmt.Errorf("%s, but line %d is %s and this is %s: the column must hold only dates or only week numbers",
			r.Describe(row, c.place), c.scaleLine, r.Report.Scale, m.scale)
	}
	return m.week, nil
}

// weekOfYear numbers the n-th week of a year as ISO does. Retailers' calendars have a 53rd week in other years than
// ISO's. Each such year moves all later weeks on by one, so that they stay in a row.
func (c *WeekColumn) weekOfYear(year, n int) int {
	report := &c.reader.Report
	week, inISO := calendar.ISOWeek(year, n)
	if report.WeeksOfYears = true; !inISO && !slices.Contains(report.LongYears, year) {
		report.LongYears = append(report.LongYears, year)
		c.reader.Warn("%d has a week 53 here but not in ISO's calendar, so later weeks are moved on by one to stay in a row", year)
	}
	for _, long := range c.reader.LongYears {
		if long < year {
			week++
		}
	}
	return week
}

// warnOfGap warns of half a year or more without rows, which more often comes of the calendar than of the sales.
func (c *WeekColumn) warnOfGap() error {
	const longGap = 26
	r, weeks := c.reader, slices.Sorted(maps.Keys(c.seen))
	cause := "if the sales have no such gap, some dates are wrong"
	switch {
	case r.Report.WeeksOfYears:
		cause = "the likely cause is a calendar year beside an ISO week, which puts the last days of December in week 1 of the year " +
			"that is ending, and the first of January in week 52 or 53 of the new one; use the ISO year, or the date"
	case r.Report.Scale == calendar.Numbered:
		cause = "if the sales have no such gap, the numbers start again each year, or hold the year; give the year a column of its own"
	}
	for i := 1; i < len(weeks); i++ {
		if gap := weeks[i] - weeks[i-1] - 1; gap >= longGap {
			r.Warn("there is a gap of %d weeks between %s and %s: %s",
				gap, calendar.Describe(weeks[i-1], r.Report.Scale), calendar.Describe(weeks[i], r.Report.Scale), cause)
			break
		}
	}
	return nil
}

// spelling is a cell with the minutes and seconds set to zero, so that timestamps are not all parsed one by one.
// Any year beside it is added.
func (c *WeekColumn) spelling(row *table.Row) []byte {
	cell := row.Cells[c.place]
	if c.year >= 0 {
		year := row.Cells[c.year]
		c.key = append(append(append(c.key[:0], cell...), 0), year[:min(len(year), cells.MaxIDBytes)]...)
		return c.key
	}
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

func (c *WeekColumn) parse(row *table.Row) (moment, error) {
	text := cells.CleanText(row.Cells[c.place])
	if year, n, ok := calendar.WeekOfYear(text); ok && (!c.isDate || strings.ContainsAny(text, "wW")) {
		return moment{c.weekOfYear(year, n), calendar.Dated}, nil
	}
	week, scale, err := c.style.Week(text)
	if errors.Is(err, calendar.ErrNeedsOrder) {
		if err := c.settleOrder(row); err != nil {
			return moment{}, err
		}
		week, scale, err = c.style.Week(text)
	}
	// Under the name of a date, 17 may be a day and 202205 a month.
	_, isNumber := cells.Digits([]byte(text))
	if err == nil && c.isDate && (scale == calendar.Numbered || isNumber && len(text) == 6) {
		err = fmt.Errorf("want a date; if the column holds weeks, say so with --column week=%q", c.reader.Table.Header[c.place])
	}
	if err != nil {
		return moment{}, c.reader.BadCell(row, c.place, err)
	}
	if scale != calendar.Numbered || c.year < 0 || week > 53 {
		return moment{week, scale}, nil
	}
	// Without their year, the fifth weeks of all years would be one week.
	year, err := c.reader.Number(row, c.year, 4)
	if err != nil {
		return moment{}, err
	}
	if _, ok := calendar.ISOWeek(int(year), min(week, 52)); !ok {
		return moment{}, c.reader.BadCell(row, c.place,
			fmt.Errorf("want a week from 1 to 53 of the year %d (--column year= reads weeks as running numbers)", year))
	}
	return moment{c.weekOfYear(int(year), week), calendar.Dated}, nil
}

// settleOrder tells day-first from month-first by the dates in the file that only one order explains.
func (c *WeekColumn) settleOrder(doubtful *table.Row) error {
	r := c.reader
	var e calendar.OrderEvidence
	seen := map[string]bool{}
	err := r.Survey(func(row *table.Row) error {
		if !seen[string(c.spelling(row))] {
			e.Add(cells.CleanText(row.Cells[c.place]), row.Line)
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
	case e.SeemsYearFirst():
		return fmt.Errorf("%s, and the dates seem to start with the year: write it with four digits, or else choose with %s",
			r.Describe(doubtful, c.place), options)
	case e.DayLine > 0 && e.MonthLine > 0:
		return input.AtLine(max(e.DayLine, e.MonthLine), fmt.Errorf(
			"%s has the day first on line %d and the month first on line %d: mend the file, or choose with %s",
			r.Table.Header[c.place], e.DayLine, e.MonthLine, options))
	case e.Order() == "" && e.WeeksDiffer:
		return fmt.Errorf("%s, and no date in the file shows whether the day or the month comes first: say which with %s",
			r.Describe(doubtful, c.place), options)
	}
	c.style.Order = cmp.Or(e.Order(), calendar.DayFirst)
	return nil
}
