package pipeline

import (
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
)

// source is an input file that the run may use.
type source struct {
	input.File
	stamp     string
	wanted    bool             // the run reads it
	table     *built[ingested] // nil until it is read
	rejects   string
	warnings  []string // beside those of its table
	longYears []int    // as in stages.IngestJob
	// unmatched counts the purchases of a panel file that match no store-week.
	unmatched int64
}

// named reports whether the file's name tells its category and weeks, so that it need not be read to plan.
func (s *source) named() bool { return !s.Weeks.IsZero() && s.Category != "" }

func (s *source) holdsSales() bool { return s.Kind == input.IRI || s.Kind == input.Sales }

func (s *source) isPanel() bool { return s.Kind == input.Panel }

func (s *source) folder() string {
	switch s.Kind {
	case input.Choices:
		return "choices"
	case input.Panel:
		return "purchases"
	}
	return "sales"
}

// span returns the weeks that the file holds, or until it is read, those that its name claims.
func (s *source) span() calendar.Range {
	if s.table == nil {
		return s.Weeks
	}
	span := calendar.NoWeeks
	for _, weeks := range s.table.summary.Rows {
		for week := range weeks {
			span = span.Union(calendar.Range{First: week, Last: week})
		}
	}
	return span
}

// rows returns how many rows of a category the file has in a window. One not yet read may have some.
func (s *source) rows(category string, window calendar.Range) (rows int64) {
	if s.table == nil {
		if s.wanted && s.Category == category && s.Weeks.Overlaps(window) {
			return 1
		}
		return 0
	}
	for week, n := range s.table.summary.Rows[category] {
		if s.Kind == input.Choices || week >= window.First && week <= window.Last {
			rows += n
		}
	}
	return rows
}

func newSource(file input.File) (s *source, err error) {
	s = &source{File: file}
	s.stamp, _, err = checksum.Stamp(file.Path)
	return s, err
}
