package input

import "github.com/choicelab/choicelab/internal/calendar"

// Job is one file to read.
type Job struct {
	File    File
	Stubs   []File // for IRI's store and panel files
	Options Options
	Scratch string // a folder for temporary files
	Threads int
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
}

// The reasons for dropping a row.
const (
	NoUnits        = "units not positive"
	NotInStub      = "item not in the product stub"
	NoCount        = "count is zero"
	RepeatedHeader = "repeated header"
	Skipped        = "bad row"
)

func (r *Report) Keep(category string, week int, rows int64) {
	if r.Rows[category] == nil {
		r.Rows[category] = map[int]int64{}
	}
	r.Rows[category][week] += rows
}
