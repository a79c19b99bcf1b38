package input

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/table"
)

// document is an open file whose format is known. It has either a table or JSON.
type document struct {
	content *content
	table   *table.Table
	columns columns
	json    io.Reader
}

const zipMagic = "PK\x03\x04"

var errOldOffice = errors.New("it is an old or encrypted Office file; if it is a workbook, open it in Excel or LibreOffice and save it as .xlsx")

// openDocument tells a file's format from its content. A table's columns may still be incomplete.
func openDocument(ctx context.Context, f File, opts Options, scratch string, progress func(total int64)) (*document, error) {
	c, err := unpack(ctx, f, progress)
	if err != nil {
		return nil, err
	}
	d := &document{content: c}
	if err := d.open(opts, scratch); err != nil {
		c.close()
		return nil, err
	}
	if d.table != nil {
		d.columns = findColumns(d.table.Header, opts)
		d.table.Only(d.columns.used())
	}
	return d, nil
}

func (d *document) open(opts Options, scratch string) error {
	judge := func(names []string) (int, bool) {
		if len(opts.Columns) == 0 && !slices.ContainsFunc(names, isUsualName) {
			return 0, false
		}
		c := findColumns(names, opts)
		return len(c.place) + len(c.offers), c.problem == nil
	}
	switch c := d.content; {
	case c.startsWith("\xd0\xcf\x11\xe0"):
		return errOldOffice
	case c.startsWith(zipMagic), c.startsWith("PAR1"):
		isWorkbook := c.startsWith(zipMagic)
		path, err := c.onDisk(scratch)
		if err == nil && isWorkbook {
			d.table, err = table.OpenWorkbook(path, opts.Sheet, scratch, judge)
		} else if err == nil {
			d.table, err = table.OpenParquet(path)
		}
		return err
	}
	decoded, err := table.Decode(d.content.Reader, opts.Encoding)
	if err != nil {
		return err
	}
	text := bufio.NewReader(decoded)
	head, _ := text.Peek(512) // a failure comes back with the next read
	if bytes.HasPrefix(bytes.TrimSpace(head), []byte("{")) {
		d.json = text
		return nil
	}
	d.table, err = table.OpenText(text, judge)
	return err
}

// close reports nothing, since the file was only read.
func (d *document) close() {
	if d.table != nil {
		_ = d.table.Close()
	}
	d.content.close()
}

// fileError is a failure that already names its file.
type fileError struct{ error }

func (e fileError) Unwrap() error { return e.error }

// locate puts the file's name and the line, if it is known, before an error.
func locate(f File, err error) error {
	if _, located := errors.AsType[fileError](err); located || err == nil {
		return err
	}
	if at, ok := errors.AsType[*table.LineError](err); ok {
		if err = at.Err; at.Line > 0 {
			return fileError{fmt.Errorf("%s:%d: %w", f.Name(), at.Line, err)}
		}
	}
	return fileError{fmt.Errorf("%s: %w", f.Name(), err)}
}

// cause returns an error's text without its file and line.
func cause(f File, err error) string {
	_, text, _ := strings.Cut(strings.TrimPrefix(locate(f, err).Error(), f.Name()), " ")
	return text
}

// atLine gives an error a line, unless it has one.
func atLine(line int64, err error) error {
	if _, has := errors.AsType[*table.LineError](err); has {
		return err
	}
	return &table.LineError{Line: line, Err: err}
}
