// Package calendar numbers weeks. Dates and ISO weeks become IRI week numbers, in which week 1114
// starts on Monday 2001-01-01, so that every dated input shares one scale. Running numbers stay as they are.
package calendar

import (
	"fmt"
	"time"
)

// Scale is how an input tells time.
type Scale string

// The scales. IRI and Dated number weeks alike, and differ in where a year starts.
const (
	IRI      Scale = "iri"
	Dated    Scale = "dated"
	Numbered Scale = "numbered"
)

// Range is a run of weeks, with both ends included. It is empty if Last is before First.
type Range struct{ First, Last int }

// NoWeeks is an empty range. The zero value is not one, since running numbers may start at week 0.
var NoWeeks = Range{0, -1}

// IsZero reports whether the range is the zero value, which among IRI's weeks stands for "not known".
func (r Range) IsZero() bool { return r == Range{} }

// Len returns the number of weeks.
func (r Range) Len() int { return max(0, r.Last-r.First+1) }

// Overlaps reports whether the ranges share a week.
func (r Range) Overlaps(other Range) bool { return r.Intersect(other).Len() > 0 }

// Union returns the shortest range that holds both.
func (r Range) Union(other Range) Range {
	switch {
	case r.Len() == 0:
		return other
	case other.Len() == 0:
		return r
	}
	return Range{min(r.First, other.First), max(r.Last, other.Last)}
}

// Intersect returns the weeks that lie in both.
func (r Range) Intersect(other Range) Range {
	return Range{max(r.First, other.First), min(r.Last, other.Last)}
}

const (
	firstIRIWeek = 1114
	firstIRIYear = 2001
	lastIRIYear  = 2012
	weekSeconds  = 7 * 24 * 60 * 60
)

var weekZero = time.Date(firstIRIYear, time.January, 1-7*firstIRIWeek, 0, 0, 0, 0, time.UTC)

func weekOf(day time.Time) int {
	seconds := day.Unix() - weekZero.Unix()
	if seconds < 0 {
		seconds -= weekSeconds - 1 // round down, not toward zero
	}
	return int(seconds / weekSeconds)
}

func monday(week int) time.Time { return weekZero.AddDate(0, 0, 7*week) }

// ISOWeek returns the number of a year's n-th ISO week, if the year has one.
func ISOWeek(year, n int) (week int, ok bool) {
	week = weekOf(time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)) + n - 1
	inYear, _ := monday(week).ISOWeek()
	return week, inYear == year && plausible(year)
}

// IRIYear returns the weeks of one of IRI's years, 2001 to 2012, and the zero range for any other.
func IRIYear(year int) Range {
	if year < firstIRIYear || year > lastIRIYear {
		return Range{}
	}
	first := firstIRIWeek + 52*(year-firstIRIYear)
	if year > 2006 {
		first++
	}
	if year == 2006 || year == lastIRIYear {
		return Range{first, first + 52}
	}
	return Range{first, first + 51}
}

// FormatStart spells a week so that ParseStart reads it back. A date cannot be mistaken for a year.
func FormatStart(week int, scale Scale) string {
	if scale == Numbered || scale == IRI && !plausible(week) {
		return fmt.Sprint(week)
	}
	return monday(week).Format(time.DateOnly)
}

// Describe names a week for a message: "week 1427 (2007-01-01)".
func Describe(week int, scale Scale) string {
	if scale == Numbered {
		return fmt.Sprintf("week %d", week)
	}
	return fmt.Sprintf("week %d (%s)", week, monday(week).Format(time.DateOnly))
}
