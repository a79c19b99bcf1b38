package input

import (
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/record"
)

// Job is one file to read.
type Job struct {
	File    File
	Stubs   []File // for IRI's store and panel files
	Options Options
	Scratch string // a folder for temporary files
	Threads int
	// LongYears are the years that have a 53rd week in the input, but not in ISO's calendar.
	LongYears []int
	// Rejects is a CSV file that is created if SkipBadRows leaves a row out.
	Rejects string
	// Progress, which may be nil, is given increments that add up to File.Size.
	Progress func(bytes int64)
}

// Report accounts for every row of a file. It does not name the file.
type Report struct {
	RowsRead   int64
	Dropped    map[string]int64         // by reason
	Rows       map[string]map[int]int64 // kept, by category and week
	Scale      calendar.Scale
	GivenSplit bool
	Warnings   []string
	Columns    []record.ColumnUse
	// RowsAreTotals tells that a row sums a product's day or week, so that counting rows says little.
	RowsAreTotals bool
	// MaybeUnits is a column that may hold the units, in a sales table that is read without them.
	MaybeUnits string
	// WeeksOfYears tells that weeks are numbered within their years. LongYears is as in a Job, for this file alone.
	WeeksOfYears bool
	LongYears    []int
}

// Feature is a column that Options.Features names. Its values are numbers, and NaN where they are unknown.
type Feature struct {
	Name string
	// Text tells that a value is a place in Levels, which grows as the file is read.
	Text   bool
	Levels []string
}

// The reasons for dropping a row.
const (
	NoUnits        = "units not positive"
	NotInStub      = "item not in the product stub"
	NoCount        = "count is zero"
	RepeatedHeader = "repeated header"
	TotalRow       = "total of other rows"
	Skipped        = "bad row"
)

// Keep counts rows as kept.
func (r *Report) Keep(category string, week int, rows int64) {
	if r.Rows[category] == nil {
		r.Rows[category] = map[int]int64{}
	}
	r.Rows[category][week] += rows
}
