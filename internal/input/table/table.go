// Package table reads delimited text, Excel workbooks and Parquet files as one thing: a header and a
// stream of rows of UTF-8 cells. It finds the encoding, the separator, the sheet and the header line.
// What the columns mean is the caller's business.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Limits, all far above real use.
const (
	MaxLine     = 1 << 20 // bytes
	maxColumns  = 16_384
	headerLines = 100 // how far down the header may be
)

// How much Head reads.
const (
	headRows  = 2000
	headBytes = 1 << 20
)

// Table is a header and the rows below it.
type Table struct {
	Header []string
	// HeaderLine counts from 1, and is 0 in a format that has no lines.
	HeaderLine int64
	// Complete tells that the header is beyond doubt, and not just the best that the judge could find.
	Complete bool
	// Typed tells that the format stores numbers as such. They are spelled with a decimal point.
	Typed bool
	// From1904 tells that serial dates count from 1904.
	From1904 bool

	// SerialDates are the places of a workbook's columns whose numbers are shown as dates. Inspect sets them.
	SerialDates []int
	// Separator is that of delimited text, where a space stands for any run of blanks.
	Separator byte

	source  source
	width   int      // of the first row
	spaced  int      // the place of a column whose cells may hold spaces, if it is not the first
	added   [][]byte // the values of the last columns, which are not in the file
	head    []Row    // read ahead
	headEnd error    // what stopped the reading ahead
	pending []Row    // of the head, not yet returned by Next
}

type source interface {
	// next returns io.EOF after the last row.
	next(row *Row) error
	io.Closer
}

// Row is valid until the next one is read.
type Row struct {
	Line  int64
	Cells [][]byte // trimmed; at least as many as the header has, unless there is a Fault
	// Fault says why the row is malformed. Later rows can still be read.
	Fault error

	text []byte
}

func (r *Row) isBlank() bool { return r.Fault == nil && !slices.ContainsFunc(r.Cells, isFilled) }

func isFilled(cell []byte) bool { return len(cell) > 0 }

// Text returns the row as it was written, or else its cells.
func (r *Row) Text() string {
	if r.text != nil {
		return string(r.text)
	}
	return string(bytes.Join(r.Cells, []byte(",")))
}

// LineError is a failure at a known line, past which a table cannot be read.
type LineError struct {
	Line int64
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *LineError) Unwrap() error { return e.Err }

// ErrEmpty is the error for a file with nothing in it.
var ErrEmpty = errors.New("the file is empty")

// Next reads the next row that is not blank, or returns io.EOF.
func (t *Table) Next(row *Row) error {
	if len(t.pending) > 0 {
		next := t.pending[0]
		next.Cells = append(row.Cells[:0], next.Cells...)
		*row, t.pending = next, t.pending[1:]
		return nil
	}
	if t.headEnd != nil {
		return t.headEnd
	}
	for {
		if err := t.source.next(row); err != nil {
			return err
		}
		if !row.isBlank() {
			t.fit(row)
			return nil
		}
	}
}

// Head returns the first well-formed rows, as evidence of what the columns hold. Next still returns them.
// Its first call must come before that of Next.
func (t *Table) Head() []Row {
	if t.head != nil {
		return t.head
	}
	var rows []Row
	var row Row
	for size := 0; len(rows) < headRows && size < headBytes; {
		if t.headEnd = t.Next(&row); t.headEnd != nil {
			break
		}
		kept := Row{Line: row.Line, Fault: row.Fault, text: bytes.Clone(row.text)}
		for _, cell := range row.Cells {
			kept.Cells, size = append(kept.Cells, bytes.Clone(cell)), size+len(cell)+1
		}
		rows = append(rows, kept)
	}
	t.pending = rows
	if s, isColumnar := t.source.(*columnar); isColumnar {
		s.rewind() // so that Only can still leave columns unread
		t.pending, t.headEnd = nil, nil
	}
	t.head = slices.DeleteFunc(append([]Row{}, rows...), func(row Row) bool { return row.Fault != nil || t.IsHeader(&row, nil) })
	return t.head
}

// AddColumn gives every row one more column. Call it before the first row.
func (t *Table) AddColumn(name, value string) {
	t.Header, t.added = append(t.Header, name), append(t.added, []byte(value))
}

// AllowSpaces gives one column the surplus words of a row, in text that spaces separate.
func (t *Table) AllowSpaces(place int) {
	if t.Separator == spaces {
		t.spaced = place
	}
}

// IsHeader spots the header again, as files that were joined end to end have it. It compares some columns, or all.
func (t *Table) IsHeader(row *Row, places []int) bool {
	own := len(t.Header) - len(t.added)
	if places == nil {
		for place := range own {
			places = append(places, place)
		}
	}
	compared := false
	for _, place := range places {
		if place >= own {
			continue
		}
		if string(bytes.TrimPrefix(row.Cells[place], []byte("\ufeff"))) != t.Header[place] {
			return false
		}
		compared = true
	}
	return compared
}

// fit holds a row to the width of the header.
func (t *Table) fit(row *Row) {
	own := len(t.Header) - len(t.added)
	if surplus := len(row.Cells) - own; surplus > 0 && t.spaced > 0 {
		words := row.Cells[t.spaced : t.spaced+surplus+1]
		row.Cells = slices.Replace(row.Cells, t.spaced, t.spaced+len(words), bytes.Join(words, []byte(" ")))
	}
	for t.Typed && len(row.Cells) < own {
		row.Cells = append(row.Cells, nil)
	}
	// Empty cells past the header are harmless if every row has them. In one row alone,
	// they show that a stray separator has pushed its cells to the right.
	switch n := len(row.Cells); {
	case t.Typed || row.Fault != nil:
	case n < own:
		row.Fault = fmt.Errorf("the row has only %d of the header's %d fields: is it cut off?", n, own)
	case slices.ContainsFunc(row.Cells[own:], isFilled) || t.width > 0 && n > t.width:
		row.Fault = fmt.Errorf("the row has %d fields and the header %d: does a value hold the separator?", n, own)
	case t.width == 0:
		t.width = n
	}
	if len(t.added) > 0 && len(row.Cells) >= own {
		row.Cells = append(row.Cells[:own], t.added...)
	}
}

// Close releases the table, but not the reader it was opened on.
func (t *Table) Close() error { return t.source.Close() }

// catchPanic turns a panic into an error, since the libraries for binary formats panic on some damaged files.
func catchPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the file is damaged: %v", cause)
	}
}
