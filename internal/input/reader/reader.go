// Package reader is what the readers of all layouts share. It opens a file of any format, reads its columns as ids,
// numbers and weeks, and accounts for every row.
package reader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// maxSpellings bounds how many cells are remembered, so as not to be parsed again.
const maxSpellings = 100_000

// Reader is the state of one job.
type Reader struct {
	input.Job
	*Document
	Ctx    context.Context
	Report input.Report
	IDs    cells.Dictionary

	head         []table.Row // the first rows, where they may be needed
	reported     int64       // bytes
	mark         byte        // the decimal mark, once it is needed and known
	markOfExtras byte        // the same for prices, costs and features, which take it from less evidence
	markDoubted  bool        // the whole file leaves it open
	bad          badRows
	sawTotalLike bool           // an id of the current row may name a total
	finishers    []func() error // of the columns, which look back over the whole file
}

// Read opens a job's file and has it read. Its errors name the file.
func Read(ctx context.Context, job input.Job, body func(*Reader) error) (*Reader, error) {
	r := &Reader{Job: job, Ctx: ctx, mark: cells.DecimalMarks[job.Options.Decimal]}
	r.Report = input.Report{Dropped: map[string]int64{}, Rows: map[string]map[int]int64{}}
	var err error
	if r.Document, err = Open(ctx, job.File, job.Options, job.Scratch, r.Advance); err != nil {
		return nil, input.Locate(job.File, err)
	}
	defer r.Close()
	if r.Table != nil && r.Columns.Problem != nil {
		return nil, input.Locate(job.File, input.AtLine(r.Table.HeaderLine, r.Columns.Problem))
	}
	// A stub that gives only names is not worth a second pass.
	if r.Table != nil && (job.File.Kind != input.Stub || job.Options.ProductRole() == input.Brand) {
		if err := r.Table.Inspect(r.Columns.Used()); err != nil {
			return nil, input.Locate(job.File, err)
		}
	}
	r.Report.Warnings = slices.Clone(r.Columns.Warnings)
	if r.Table != nil && (r.Columns.Kind == input.Sales || r.Columns.Kind == input.Choices || job.Options.ByItem()) {
		r.head = r.Table.Head()
	}
	err = body(r)
	err = cmp.Or(ctx.Err(), r.concludeBadRows(), err)
	for _, finish := range r.finishers {
		if err == nil {
			err = finish()
		}
	}
	if err != nil {
		return nil, input.Locate(job.File, err)
	}
	if r.Report.RowsRead == 0 && !job.File.Part && (job.File.Kind == input.Sales || job.File.Kind == input.Choices) {
		return nil, input.Locate(job.File, errors.New("the file has no rows of data"))
	}
	if r.Report.RowsRead == 0 && job.File.Kind == input.IRI {
		r.Warn("the file has a header but no rows")
	}
	if r.Table != nil {
		r.Report.Columns = r.Columns.Uses()
		r.Report.Warnings = append(r.Report.Warnings, r.Table.Doubts(r.Columns.Used())...)
	}
	r.Advance(job.File.Size)
	return r, nil
}

// Advance reports progress up to a number of bytes, once, however often the file is read.
func (r *Reader) Advance(total int64) {
	if total = min(total, r.File.Size); total > r.reported && r.Progress != nil {
		r.Progress(total - r.reported)
		r.reported = total
	}
}

// Warn adds a warning to the report.
func (r *Reader) Warn(format string, args ...any) {
	r.Report.Warnings = append(r.Report.Warnings, fmt.Sprintf(format, args...))
}

// EachRow counts the table's rows, and hands the well-formed ones to use.
func (r *Reader) EachRow(use func(*table.Row) error) error {
	places := r.Columns.Used()
	return Scan(r.Ctx, r.Table, func(row *table.Row) error {
		if err := r.Count(); err != nil {
			return err
		}
		if row.Fault != nil {
			return r.Reject(row.Line, BadRow{Err: row.Fault}, row.Text())
		}
		if r.Table.IsHeader(row, places) {
			r.Report.Dropped[input.RepeatedHeader]++
		} else if err := use(row); err != nil {
			return r.Reject(row.Line, err, row.Text())
		}
		return nil
	})
}

// Survey reads the whole table once more, to settle what one cell cannot.
func (r *Reader) Survey(visit func(*table.Row) error) error {
	again, err := Open(r.Ctx, r.File, r.Options, r.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.Close()
	places := r.Columns.Used()
	err = Scan(r.Ctx, again.Table, func(row *table.Row) error {
		if row.Fault != nil || again.Table.IsHeader(row, places) {
			return nil //nolint:nilerr // EachRow accounts for the fault
		}
		return visit(row)
	})
	if errors.Is(err, errSeenEnough) {
		return nil
	}
	return err
}

// Scan visits every row of a table, and gives an error its line.
func Scan(ctx context.Context, t *table.Table, visit func(*table.Row) error) error {
	var row table.Row
	for n := 0; ; n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := t.Next(&row); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(&row); err != nil {
			return input.AtLine(row.Line, err)
		}
	}
}
