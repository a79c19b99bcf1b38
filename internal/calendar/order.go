package calendar

import (
	"cmp"
	"strings"
)

// OrderEvidence is what a column's dates say of the order of their parts.
type OrderEvidence struct {
	DayLine, MonthLine      int64 // of the first date that only that order explains
	WeeksDiffer, DaysDiffer bool  // some date falls in another by the order

	// The weeks that the dates span with the year last, and with a two-digit year first, if all can be read so.
	span, yearFirstSpan     Range
	started, neverYearFirst bool
}

// Add looks at a cell.
func (e *OrderEvidence) Add(text string, line int64) {
	if !e.started {
		e.started, e.span, e.yearFirstSpan = true, NoWeeks, NoWeeks
	}
	text = strings.ToLower(text)
	date, dayErr := Style{Order: DayFirst}.date(text)
	monthFirst, monthErr := Style{Order: MonthFirst}.date(text)
	switch {
	case dayErr == nil && monthErr == nil:
		e.WeeksDiffer, e.DaysDiffer = e.WeeksDiffer || weekOf(date) != weekOf(monthFirst), e.DaysDiffer || !date.Equal(monthFirst)
	case dayErr == nil:
		e.DayLine = cmp.Or(e.DayLine, line)
	case monthErr == nil:
		e.MonthLine, date = cmp.Or(e.MonthLine, line), monthFirst
	default:
		return
	}
	yearFirst, err := Style{}.date("20" + text)
	e.neverYearFirst = e.neverYearFirst || err != nil
	e.span = e.span.Union(Range{weekOf(date), weekOf(date)})
	e.yearFirstSpan = e.yearFirstSpan.Union(Range{weekOf(yearFirst), weekOf(yearFirst)})
}

// SeemsYearFirst reports whether the dates lie closer together if they start with a year of two digits.
func (e *OrderEvidence) SeemsYearFirst() bool {
	return !e.neverYearFirst && e.yearFirstSpan.Len() < e.span.Len()
}

// Order returns the order that some date needs, or "" if none does, or if the dates disagree.
func (e *OrderEvidence) Order() Order {
	switch {
	case e.SeemsYearFirst() || (e.DayLine > 0) == (e.MonthLine > 0):
		return ""
	case e.DayLine > 0:
		return DayFirst
	}
	return MonthFirst
}
