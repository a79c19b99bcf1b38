package reader

import (
	"cmp"
	"fmt"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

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
func (c *WeekColumn) settleOrder(doubtful *table.Row) error {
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
			r.Describe(doubtful, c.place), options)
	case e.dayLine > 0 && e.monthLine > 0:
		return input.AtLine(max(e.dayLine, e.monthLine), fmt.Errorf("%s has the day first on line %d and the month first on line %d: mend the file, or choose with %s",
			r.Table.Header[c.place], e.dayLine, e.monthLine, options))
	case e.monthLine > 0:
		c.style.Order = calendar.MonthFirst
	case e.dayLine > 0 || !e.differ:
		c.style.Order = calendar.DayFirst
	default:
		return fmt.Errorf("%s, and no date in the file shows whether the day or the month comes first: say which with %s",
			r.Describe(doubtful, c.place), options)
	}
	return nil
}
