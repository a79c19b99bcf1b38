package calendar

import (
	"fmt"
	"strconv"
	"strings"
)

// ParseStart reads the start of a window: a week number, a year, a date or an ISO week.
// A year is IRI's own year for IRI files, and starts with its first ISO week for dated input.
func ParseStart(text string, scale Scale) (week int, err error) {
	text = strings.TrimSpace(text)
	n, err := strconv.Atoi(text)
	whole := err == nil && n >= 0
	switch {
	case scale == Numbered && !whole:
		return 0, fmt.Errorf("start %q is not a week number, and the input's weeks are running numbers", text)
	case scale == Numbered:
		return n, nil
	case whole && scale == IRI && plausible(n):
		if year := IRIYear(n); !year.IsZero() {
			return year.First, nil
		}
		return 0, fmt.Errorf("start %d is not one of IRI's years, %d to %d", n, firstIRIYear, lastIRIYear)
	case whole && n >= 1970 && plausible(n):
		week, _ = ISOWeek(n, 1)
		return week, nil
	case whole && n <= lastRunning:
		return n, nil
	}
	if week, _, err = (Style{}).Week(text); err != nil {
		return 0, fmt.Errorf("start %q is not a week number, a year, a date such as 2007-01-31 or an ISO week such as 2007-W05", text)
	}
	return week, nil
}
