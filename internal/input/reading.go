package input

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

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/table"
)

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
	noUnits        = "units not positive"
	notInStub      = "item not in the product stub"
	noCount        = "count is zero"
	repeatedHeader = "repeated header"
	skipped        = "bad row"
)

const guessedEncoding = "the text is not UTF-8, and was read as Windows-1252 (--encoding names another)"

// badRow is a fault of one row, which SkipBadRows leaves out. Any other error ends the reading.
type badRow struct{ error }

func badRowf(format string, args ...any) error { return badRow{fmt.Errorf(format, args...)} }

// reading is the state of one job.
type reading struct {
	Job
	*document
	ctx    context.Context
	report Report
	ids    dictionary

	reported    int64 // bytes
	idColumns   []*idColumn
	mark        byte // the decimal mark, once it is needed and known
	rejectsFile *os.File
	rejects     *csv.Writer
}

// read opens a job's file and has it read. Its errors name the file.
func read(ctx context.Context, job Job, body func(*reading) error) (*reading, error) {
	r := &reading{Job: job, ctx: ctx, mark: decimalMarks[job.Options.Decimal]}
	r.report = Report{Dropped: map[string]int64{}, Rows: map[string]map[int]int64{}}
	var err error
	if r.document, err = openDocument(ctx, job.File, job.Options, job.Scratch, r.advance); err != nil {
		return nil, locate(job.File, err)
	}
	defer r.close()
	if r.table != nil && r.columns.problem != nil {
		return nil, locate(job.File, atLine(r.table.HeaderLine, r.columns.problem))
	}
	err = body(r)
	if r.rejects != nil {
		r.rejects.Flush()
		err = errors.Join(err, r.rejects.Error(), r.rejectsFile.Close())
	}
	if err != nil {
		return nil, locate(job.File, err)
	}
	if r.report.RowsRead == 0 && (job.File.Kind == Sales || job.File.Kind == Choices) {
		return nil, locate(job.File, errors.New("the file has no rows of data"))
	}
	if r.report.RowsRead == 0 && job.File.Kind == IRI {
		r.warn("the file has a header but no rows")
	}
	for _, column := range r.idColumns {
		r.report.Warnings = append(r.report.Warnings, column.doubts()...)
	}
	if r.table != nil && r.table.Guessed() {
		r.warn(guessedEncoding)
	}
	r.advance(job.File.Size)
	return r, nil
}

// advance reports progress up to a number of bytes, once, however often the file is read.
func (r *reading) advance(total int64) {
	if total = min(total, r.File.Size); total > r.reported && r.Progress != nil {
		r.Progress(total - r.reported)
		r.reported = total
	}
}

func (r *reading) warn(format string, args ...any) {
	r.report.Warnings = append(r.report.Warnings, fmt.Sprintf(format, args...))
}

func (r *Report) keep(category string, week int, rows int64) {
	if r.Rows[category] == nil {
		r.Rows[category] = map[int]int64{}
	}
	r.Rows[category][week] += rows
}

var errRows = fmt.Errorf("the file has more than the limit of %d rows: split it", maxRows)

// eachRow counts the table's rows, and hands the well-formed ones to use.
func (r *reading) eachRow(use func(*table.Row) error) error {
	places := r.columns.used()
	return scan(r.ctx, r.table, func(row *table.Row) error {
		if r.report.RowsRead++; r.report.RowsRead > maxRows {
			return errRows
		}
		if row.Fault != nil {
			return r.reject(row.Line, badRow{row.Fault}, row.Text())
		}
		if r.isHeader(row, places) {
			r.report.Dropped[repeatedHeader]++
		} else if err := use(row); err != nil {
			return r.reject(row.Line, err, row.Text())
		}
		return nil
	})
}

// isHeader spots the header again, as files that were joined end to end have it.
func (r *reading) isHeader(row *table.Row, places []int) bool {
	return !slices.ContainsFunc(places, func(place int) bool {
		return string(bytes.TrimPrefix(row.Cells[place], []byte("\ufeff"))) != r.table.Header[place]
	})
}

// survey reads the whole table once more, to settle what one cell cannot.
func (r *reading) survey(visit func(*table.Row) error) error {
	again, err := openDocument(r.ctx, r.File, r.Options, r.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.close()
	return scan(r.ctx, again.table, func(row *table.Row) error {
		if row.Fault == nil {
			return visit(row)
		}
		return nil // eachRow reports it
	})
}

func scan(ctx context.Context, t *table.Table, visit func(*table.Row) error) error {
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
			return atLine(row.Line, err)
		}
	}
}

// reject leaves a bad row out if that is allowed, and otherwise returns the error.
func (r *reading) reject(line int64, cause error, text string) (err error) {
	if _, bad := errors.AsType[badRow](cause); !bad {
		return atLine(line, cause)
	}
	if !r.Options.SkipBadRows {
		return atLine(line, fmt.Errorf("%w (--skip-bad-rows leaves such rows out)", cause))
	}
	r.report.Dropped[skipped]++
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

// wrong words the fault of a cell: `UNITS is "x", want a number`.
func (r *reading) wrong(row *table.Row, place int, want error) error {
	return badRowf("%s, %w", r.describe(row, place), want)
}

func (r *reading) describe(row *table.Row, place int) string {
	if len(row.Cells[place]) == 0 {
		return r.table.Header[place] + " is empty"
	}
	return r.table.Header[place] + " is " + quote(row.Cells[place])
}
