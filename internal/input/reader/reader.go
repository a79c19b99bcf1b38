// Package reader is what the readers of all layouts share. It opens a file of any format, reads its columns as ids,
// numbers and weeks, and accounts for every row.
package reader

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/spell"
)

const GuessedEncoding = "the text is not UTF-8, and was read as Windows-1252 (--encoding names another)"

// BadRow is a fault of one row, which SkipBadRows leaves out. Any other error ends the reading.
type BadRow struct{ Err error }

func (b BadRow) Error() string { return b.Err.Error() }

func BadRowf(format string, args ...any) error { return BadRow{Err: fmt.Errorf(format, args...)} }

// Reader is the state of one job.
type Reader struct {
	input.Job
	*Document
	Ctx    context.Context
	Report input.Report
	IDs    cells.Dictionary

	reported    int64 // bytes
	idColumns   []*IDColumn
	mark        byte // the decimal mark, once it is needed and known
	rejectsFile *os.File
	rejects     *csv.Writer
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
	err = body(r)
	if r.rejects != nil {
		r.rejects.Flush()
		err = errors.Join(err, r.rejects.Error(), r.rejectsFile.Close())
	}
	if err != nil {
		return nil, input.Locate(job.File, err)
	}
	if r.Report.RowsRead == 0 && (job.File.Kind == input.Sales || job.File.Kind == input.Choices) {
		return nil, input.Locate(job.File, errors.New("the file has no rows of data"))
	}
	if r.Report.RowsRead == 0 && job.File.Kind == input.IRI {
		r.Warn("the file has a header but no rows")
	}
	for _, column := range r.idColumns {
		r.Report.Warnings = append(r.Report.Warnings, column.doubts()...)
	}
	if r.Table != nil && r.Table.Guessed() {
		r.Warn(GuessedEncoding)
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

func (r *Reader) Warn(format string, args ...any) {
	r.Report.Warnings = append(r.Report.Warnings, fmt.Sprintf(format, args...))
}

var errRows = fmt.Errorf("the file has more than the limit of %d rows: split it", input.MaxRows)

// EachRow counts the table's rows, and hands the well-formed ones to use.
func (r *Reader) EachRow(use func(*table.Row) error) error {
	places := r.Columns.Used()
	return Scan(r.Ctx, r.Table, func(row *table.Row) error {
		if r.Report.RowsRead++; r.Report.RowsRead > input.MaxRows {
			return errRows
		}
		if row.Fault != nil {
			return r.Reject(row.Line, BadRow{Err: row.Fault}, row.Text())
		}
		if r.IsHeader(row, places) {
			r.Report.Dropped[input.RepeatedHeader]++
		} else if err := use(row); err != nil {
			return r.Reject(row.Line, err, row.Text())
		}
		return nil
	})
}

// IsHeader spots the header again, as files that were joined end to end have it.
func (r *Reader) IsHeader(row *table.Row, places []int) bool {
	return !slices.ContainsFunc(places, func(place int) bool {
		return string(bytes.TrimPrefix(row.Cells[place], []byte("\ufeff"))) != r.Table.Header[place]
	})
}

// Survey reads the whole table once more, to settle what one cell cannot.
func (r *Reader) Survey(visit func(*table.Row) error) error {
	again, err := Open(r.Ctx, r.File, r.Options, r.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.Close()
	return Scan(r.Ctx, again.Table, func(row *table.Row) error {
		if row.Fault == nil {
			return visit(row)
		}
		return nil // eachRow reports it
	})
}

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

// Reject leaves a bad row out if that is allowed, and otherwise returns the error.
func (r *Reader) Reject(line int64, cause error, text string) (err error) {
	if _, bad := errors.AsType[BadRow](cause); !bad {
		return input.AtLine(line, cause)
	}
	if !r.Options.SkipBadRows {
		return input.AtLine(line, fmt.Errorf("%w (--skip-bad-rows leaves such rows out)", cause))
	}
	r.Report.Dropped[input.Skipped]++
	if r.Rejects == "" {
		return nil
	}
	if r.rejects == nil {
		if r.rejectsFile, err = os.Create(r.Rejects); err != nil {
			return err
		}
		r.rejects = csv.NewWriter(r.rejectsFile)
		if err := r.rejects.Write([]string{"line", "cause", "row"}); err != nil {
			return err
		}
	}
	return r.rejects.Write([]string{strconv.FormatInt(line, 10), spell.Inert(cause.Error()), spell.Inert(strings.ToValidUTF8(text, "\ufffd"))})
}

// BadCell words the fault of a cell: `UNITS is "x", want a number`.
func (r *Reader) BadCell(row *table.Row, place int, want error) error {
	return BadRowf("%s, %w", r.describe(row, place), want)
}

func (r *Reader) describe(row *table.Row, place int) string {
	if len(row.Cells[place]) == 0 {
		return r.Table.Header[place] + " is empty"
	}
	return r.Table.Header[place] + " is " + input.Quote(row.Cells[place])
}
