package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/choicelab/choicelab/internal/suggest"
)

// unpackLimit bounds what a workbook of some size may unpack to. Real ones grow about tenfold.
func unpackLimit(size int64) int64 { return min(2<<30, 64<<20+100*size) }

// OpenWorkbook reads the named sheet of an xlsx file, or else the only one with a complete header.
// Large sheets are unpacked into scratch.
func OpenWorkbook(path, sheet, scratch string, judge Judge) (t *Table, err error) {
	defer catchPanic(&err)
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if isOtherWorkbook(path) {
		return nil, ErrOtherWorkbook
	}
	options := excelize.Options{RawCellValue: true, UnzipSizeLimit: unpackLimit(info.Size()), TmpDir: scratch}
	book, err := excelize.OpenFile(path, options)
	if err != nil {
		return nil, fmt.Errorf("cannot read the workbook: %w", err)
	}
	defer func() {
		if t == nil {
			_ = book.Close() // the failure to open it matters more
		}
	}()
	sheets := book.GetSheetList()
	if sheet != "" {
		i := slices.IndexFunc(sheets, func(name string) bool { return strings.EqualFold(name, sheet) })
		if i < 0 {
			return nil, suggest.Unknown("sheet", sheet, sheets)
		}
		sheets = sheets[i : i+1]
	}

	var best candidate
	var chosen *worksheet
	for _, name := range sheets {
		rows, err := book.Rows(name)
		if err != nil {
			return nil, err
		}
		defer func() {
			if t == nil || chosen.rows != rows {
				_ = rows.Close() // it was only read
			}
		}()
		s := &worksheet{path: path, name: name, book: book, rows: rows}
		c, err := findHeader(s, judge)
		switch {
		case err != nil:
			return nil, err
		case c.complete && best.complete:
			return nil, fmt.Errorf("sheets %q and %q both hold a table: choose one with --sheet", chosen.name, name)
		case c.beats(best):
			best, chosen = c, s
		}
	}
	if chosen != nil && chosen.line > best.line { // the search went past the header
		if err := chosen.rewindTo(best.line); err != nil {
			return nil, err
		}
	}
	properties, err := book.GetWorkbookProps()
	if err = cmp.Or(err, best.check()); err != nil {
		return nil, err
	}
	from1904 := properties.Date1904 != nil && *properties.Date1904
	return &Table{
		Header: best.names, HeaderLine: best.line, Complete: best.complete, Typed: true, From1904: from1904, source: chosen,
	}, nil
}

type worksheet struct {
	path, name string
	book       *excelize.File
	rows       *excelize.Rows
	line       int64
}

func (s *worksheet) next(row *Row) (err error) {
	defer catchPanic(&err)
	if !s.rows.Next() {
		return cmp.Or(s.rows.Error(), io.EOF)
	}
	s.line++
	values, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return &LineError{s.line, err}
	}
	*row = Row{Line: s.line, Cells: row.Cells[:0]}
	for _, value := range values {
		row.Cells = append(row.Cells, bytes.TrimSpace([]byte(value)))
	}
	return nil
}

func (s *worksheet) rewindTo(line int64) (err error) {
	if s.rows, err = s.book.Rows(s.name); err != nil {
		return err
	}
	for s.line = 0; s.line < line && err == nil; {
		err = s.next(&Row{})
	}
	return err
}

func (s *worksheet) Close() error { return errors.Join(s.rows.Close(), s.book.Close()) }
