package reader

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/spell"
)

// BadRow is a fault of one row, which SkipBadRows leaves out. Any other error ends the reading.
type BadRow struct {
	Err error
	// Cure is the advice for a file with many such rows, where a flag would read them.
	Cure string
	// Advice is for a file in which most rows are bad, where there is no Cure.
	Advice string
}

func (b BadRow) Error() string { return b.Err.Error() }

// BadRowf returns a BadRow that comes with no advice.
func BadRowf(format string, args ...any) error { return BadRow{Err: fmt.Errorf(format, args...)} }

// BadCell words the fault of a cell: `UNITS is "x", want a number`.
func (r *Reader) BadCell(row *table.Row, place int, want error) BadRow {
	bad := BadRow{Err: fmt.Errorf("%s, %w", r.Describe(row, place), want)}
	if r.bad.rows > 0 {
		return bad // only the first bad row's advice is shown
	}
	bad.Advice = r.Columns.Advice(place)
	at := r.Columns.At
	zeroable := []int{at(input.Units), at(input.Count), at(input.Available)}
	if !r.Columns.Wide && !r.Columns.NamesChoice {
		zeroable = append(zeroable, at(input.Chosen))
	}
	isFilled := func(row table.Row) bool { return len(row.Cells[place]) > 0 }
	if !isFilled(*row) && slices.Contains(zeroable, place) && slices.ContainsFunc(r.head, isFilled) {
		flag := r.ReplacingFlag(r.Table.Header[place], "coalesce(", ", $$0$$)") // text suits any type
		bad.Advice = "if an empty cell means 0, say so with " + flag
	}
	// A row that has no time either is a footer, not a sale without its store.
	hasTime := slices.ContainsFunc(slices.Concat(r.Columns.Places(input.Date), r.Columns.Places(input.Week)),
		func(time int) bool { return len(row.Cells[time]) > 0 })
	if !isFilled(*row) && place == at(input.Store) && r.Columns.Kind == input.Sales && hasTime {
		bad.Cure = "if the file is of one shop, say so with --column store="
	}
	return bad
}

// ReplacingFlag spells, for advice, the --sql that replaces a column by an expression around it.
func (r *Reader) ReplacingFlag(column, before, after string) string {
	name := r.File.Stem()
	if r.File.Part && r.Options.OneCategory == "" {
		name = r.File.Category // the other parts too
	}
	column = input.SQLName(column)
	return spell.Shell("--sql", fmt.Sprintf("SELECT * REPLACE (%s AS %s) FROM %s", before+column+after, column, input.SQLName(name)))
}

// Describe says what a cell holds.
func (r *Reader) Describe(row *table.Row, place int) string {
	name, cell := r.Table.Header[place], row.Cells[place]
	if len(cell) == 0 {
		return name + " is empty"
	}
	return name + " is " + input.Quote(cell)
}

// lookAhead is how many rows are read past the first bad one, to learn whether skipping such rows is good advice.
const lookAhead = 10_000

var errSeenEnough = errors.New("the rest of the file is not needed")

// badRows is the account of a file's bad rows.
type badRows struct {
	first        BadRow
	line         int64 // of the first
	after        int64 // rows read up to the first
	rows, faults int64 // one fault spoils all the rows of a case

	file *os.File
	kept *csv.Writer
}

// Reject notes a bad row. It returns any other error, with its line.
func (r *Reader) Reject(line int64, cause error, text string) error {
	bad, isBad := errors.AsType[BadRow](cause)
	if !isBad {
		return input.AtLine(line, cause)
	}
	r.NoteFault(line, bad, 1)
	return r.LeaveOut(line, bad, text)
}

// NoteFault counts a fault that spoils some rows. Without SkipBadRows, the reading will end with the first one.
func (r *Reader) NoteFault(line int64, fault BadRow, rows int64) {
	if r.bad.rows == 0 {
		r.bad.first, r.bad.line, r.bad.after = fault, line, r.Report.RowsRead
	}
	r.bad.rows += rows
	r.bad.faults++
}

// NoteSpoiled counts one more row that an earlier fault spoils.
func (r *Reader) NoteSpoiled() { r.bad.rows++ }

// LeaveOut drops a row whose fault has been noted, and keeps it in the file of rejects.
func (r *Reader) LeaveOut(line int64, fault BadRow, text string) (err error) {
	r.Report.Dropped[input.Skipped]++
	if r.Rejects == "" || !r.Options.SkipBadRows {
		return nil
	}
	if r.bad.kept == nil {
		if r.bad.file, err = os.Create(r.Rejects); err != nil {
			return err
		}
		r.bad.kept = csv.NewWriter(r.bad.file)
		if err := r.bad.kept.Write([]string{"line", "cause", "row"}); err != nil {
			return err
		}
	}
	return r.bad.kept.Write([]string{strconv.FormatInt(line, 10), spell.Inert(fault.Error()),
		spell.Inert(strings.ToValidUTF8(text, "\ufffd"))})
}

// WillFail reports whether the reading will end with the error of a bad row.
func (r *Reader) WillFail() bool { return r.bad.rows > 0 && !r.Options.SkipBadRows }

// Count counts a row as read. Its error ends the reading.
func (r *Reader) Count() error {
	switch r.Report.RowsRead++; {
	case r.Report.RowsRead > input.MaxRows:
		return fmt.Errorf("the file has more than the limit of %d rows: split it", input.MaxRows)
	case r.WillFail() && r.Report.RowsRead > r.bad.after+lookAhead:
		return errSeenEnough
	}
	return nil
}

// concludeBadRows returns the error of the first bad row, with advice that suits how many there are.
// Where they are left out, it only warns of too many.
func (r *Reader) concludeBadRows() error {
	b, read := &r.bad, r.Report.RowsRead
	most := 2*b.rows > read && b.rows > 1
	many := 10*b.rows > read && b.faults > 1 && b.first.Cure != ""
	advice := cmp.Or(b.first.Cure, b.first.Advice)
	if advice != "" {
		advice = ": " + advice
	}
	share := fmt.Sprintf("%s of the %s rows read are bad", spell.Number(b.rows), spell.Number(read))
	var err error
	switch {
	case b.rows == 0:
	case r.Options.SkipBadRows && (most || many):
		r.Warn("%s, as on line %d, where %v%s", share, b.line, b.first, advice)
	case r.Options.SkipBadRows:
	case most || many:
		err = fmt.Errorf("%w; %s%s", b.first, share, advice)
	case b.first.Cure != "":
		err = fmt.Errorf("%w (%s; or else --skip-bad-rows leaves such rows out)", b.first, b.first.Cure)
	default:
		err = fmt.Errorf("%w (--skip-bad-rows leaves such rows out)", b.first)
	}
	if err != nil {
		return input.AtLine(b.line, err)
	}
	if b.kept != nil {
		b.kept.Flush()
		return errors.Join(b.kept.Error(), b.file.Close())
	}
	return nil
}
