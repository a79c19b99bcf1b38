package reader

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/columns"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

// Document is an open file whose format is known. It has either a table or JSON.
type Document struct {
	content *unpack.Content
	Table   *table.Table
	Columns columns.Layout
	JSON    io.Reader
}

// ErrOldOffice is the error for a file in the format of Office before 2007.
var ErrOldOffice = errors.New("it is an old or encrypted Office file; " +
	"if it is a workbook, open it in Excel or LibreOffice and save it as .xlsx")

// Open tells a file's format from its content. A table's columns may still be incomplete.
func Open(ctx context.Context, f input.File, opts input.Options, scratch string, progress func(total int64)) (*Document, error) {
	names, values := f.FolderColumns()
	judge := columns.Judge(opts, names)
	if f.Kind == input.Table { // the options describe the result of the query
		judge = columns.Judge(input.Options{}, names)
	}
	d, err := openWith(ctx, f, opts, scratch, judge, progress)
	if f.Kind == input.Table && err == nil && d.Table != nil && !d.Table.Complete {
		d.Close()
		d, err = openWith(ctx, f, opts, scratch, nil, progress)
	}
	if err != nil || d.Table == nil {
		return d, err
	}
	for i, name := range names {
		if columns.Index(d.Table.Header, name) < 0 {
			d.Table.AddColumn(name, values[i])
		}
	}
	if f.Kind == input.Table {
		d.Columns = columns.All(d.Table)
	} else if d.Columns = columns.Find(d.Table, opts); !d.Columns.Wide { // whose later rows may name more products
		d.Table.Only(d.Columns.Used())
	}
	return d, nil
}

func openWith(ctx context.Context, f input.File, opts input.Options, scratch string,
	judge table.Judge, progress func(int64),
) (*Document, error) {
	c, err := unpack.Open(ctx, f, progress)
	if err != nil {
		return nil, err
	}
	d := &Document{content: c}
	if err := d.open(opts, scratch, judge); err != nil {
		c.Close()
		return nil, err
	}
	return d, nil
}

func (d *Document) open(opts input.Options, scratch string, judge table.Judge) error {
	switch c := d.content; {
	case c.StartsWith("\xd0\xcf\x11\xe0"):
		return ErrOldOffice
	case c.StartsWith(unpack.ZipMagic), c.StartsWith("PAR1"):
		isWorkbook := c.StartsWith(unpack.ZipMagic)
		path, err := c.OnDisk(scratch)
		if err == nil && isWorkbook {
			d.Table, err = table.OpenWorkbook(path, opts.Sheet, scratch, judge)
		} else if err == nil {
			d.Table, err = table.OpenParquet(path)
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
		d.JSON = text
		return nil
	}
	d.Table, err = table.OpenText(text, judge)
	return err
}

// Close reports nothing, since the file was only read.
func (d *Document) Close() {
	if d.Table != nil {
		_ = d.Table.Close()
	}
	d.content.Close()
}
