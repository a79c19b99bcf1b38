package calendar

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Order tells which of day and month comes first in a date such as 01/02/2022.
type Order string

// The orders.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// Style is what must be known of a whole column to read one of its cells.
type Style struct {
	Order    Order
	From1904 bool // serial dates count from 1904, as in old Mac workbooks
}

// ErrNeedsOrder is the error for a date that starts with day and month, when the style has no Order.
var ErrNeedsOrder = errors.New("day and month could be either way round")

var (
	errNoWeek    = errors.New("want a week number, a date or an ISO week")
	errNoSuchDay = errors.New("want a day or week that the calendar has")
)

// A bare number is told by its size. Serial dates in this range lie between 1970 and 2119. The gap
// below them keeps 20225, a year and a week joined without padding, from being read as either.
const (
	lastRunning = 19_000
	firstSerial = 25_569
	lastSerial  = 80_000
)

const (
	clock   = `(?:(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?$`
	weekday = `^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?`
	year    = `(\d{4}|\d\d)`
)

var (
	bareNumber   = regexp.MustCompile(`^(\d{1,8})(?:[.,](\d+))?$`)
	isoWeek      = regexp.MustCompile(`^(\d{4})[- ]?w(\d\d?)(?:-?[1-7])?$`)
	yearFirst    = regexp.MustCompile(weekday + `(\d{4})[-/.](\d\d?|[a-z]{3,9})[-/.](\d\d?)` + clock)
	yearLast     = regexp.MustCompile(weekday + `(\d\d?)[-/.] ?(\d\d?)[-/.] ?` + year + clock)
	dayThenName  = regexp.MustCompile(weekday + `(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?` + year + clock)
	nameThenDate = regexp.MustCompile(weekday + `([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ]` + year + clock)
)

// Week reads a running week number, an ISO week or a date, and tells which scale it is on.
// A date counts as written: its time of day and time zone are left aside.
func (s Style) Week(text string) (week int, scale Scale, err error) {
	text = strings.ToLower(text)
	if m := bareNumber.FindStringSubmatch(text); m != nil {
		return s.numberedWeek(number(m[1]), strings.Trim(m[2], "0") == "", len(m[2]))
	}
	if m := isoWeek.FindStringSubmatch(text); m != nil {
		return dated(ISOWeek(number(m[1]), number(m[2])))
	}
	date, err := s.date(text)
	if err != nil {
		return 0, "", err
	}
	return weekOf(date), Dated, nil
}

var timeOfDay = regexp.MustCompile(`(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,]\d+)? ?([ap]m)?`)

// Time reads a date, with any time of day, as it is written: a time zone is left aside.
func (s Style) Time(text string) (time.Time, error) {
	text = strings.ToLower(text)
	date, err := s.date(text)
	if m := timeOfDay.FindStringSubmatch(text); m != nil && err == nil {
		hour := number(m[1])
		if m[4] != "" {
			hour %= 12
		}
		if m[4] == "pm" {
			hour += 12
		}
		date = date.Add(time.Duration(3600*hour+60*number(m[2])+number(m[3])) * time.Second)
	}
	return date, err
}

// date reads text in lower case.
func (s Style) date(text string) (time.Time, error) {
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return dateOf(number(m[1]), month(m[2]), number(m[3]))
	}
	if m := dayThenName.FindStringSubmatch(text); m != nil {
		return dateOf(fullYear(m[3]), month(m[2]), number(m[1]))
	}
	if m := nameThenDate.FindStringSubmatch(text); m != nil {
		return dateOf(fullYear(m[3]), month(m[1]), number(m[2]))
	}
	m := yearLast.FindStringSubmatch(text)
	switch {
	case m == nil:
		return time.Time{}, errNoWeek
	case s.Order == DayFirst:
		return dateOf(fullYear(m[3]), number(m[2]), number(m[1]))
	case s.Order == MonthFirst:
		return dateOf(fullYear(m[3]), number(m[1]), number(m[2]))
	}
	return time.Time{}, ErrNeedsOrder
}

// Serial returns the time that a spreadsheet stores as a number of days.
func (s Style) Serial(days float64) time.Time {
	zero := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if s.From1904 {
		zero = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Unix(zero.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
}

func (s Style) numberedWeek(n int, whole bool, decimals int) (int, Scale, error) {
	switch {
	case n >= firstSerial && n <= lastSerial:
		return weekOf(s.Serial(float64(n))), Dated, nil
	case !whole || decimals == 3: // 2.000 may be two thousand
		return 0, "", errNoWeek
	case n <= lastRunning:
		return n, Numbered, nil
	case plausible(n / 100):
		return dated(ISOWeek(n/100, n%100))
	}
	date, err := dateOf(n/10_000, n/100%100, n%100)
	return dated(weekOf(date), err == nil)
}

func dated(week int, ok bool) (int, Scale, error) {
	if !ok {
		return 0, "", errNoSuchDay
	}
	return week, Dated, nil
}

func dateOf(year, month, day int) (time.Time, error) {
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if !plausible(year) || int(date.Month()) != month || date.Day() != day {
		return time.Time{}, errNoSuchDay
	}
	return date, nil
}

// plausible leaves out the years that stand for a missing date, such as 1900 and 9999.
func plausible(year int) bool { return year >= 1950 && year < 2200 }

// fullYear reads two-digit years as POSIX does: 69 is 1969 and 68 is 2068.
func fullYear(digits string) int {
	switch n := number(digits); {
	case len(digits) == 4:
		return n
	case n >= 69:
		return 1900 + n
	default:
		return 2000 + n
	}
}

// month reads a month's number, or the start of its English name. It returns 0 for anything else.
func month(text string) int {
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), text) {
			return int(m)
		}
	}
	return number(text)
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

var weekOfYear = regexp.MustCompile(`(?i)^(\d{4})(?:[- ]?w(\d\d?)(?:-?[1-7])?|(\d\d)(?:[.,]0)?)$`)

// WeekOfYear reads a year and one of its weeks, written as 2022-W05 or 202205. It allows any year a 53rd.
func WeekOfYear(text string) (year, n int, ok bool) {
	m := weekOfYear.FindStringSubmatch(text)
	if m == nil {
		return 0, 0, false
	}
	year, n = number(m[1]), number(m[2]+m[3])
	return year, n, plausible(year) && n >= 1 && n <= 53
}
