package parquetfile

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
)

// Batch is some consecutive rows of a table.
type Batch struct {
	rows arrow.RecordBatch
	err  error
}

// Len returns the number of rows.
func (b *Batch) Len() int { return int(b.rows.NumRows()) }

// Get returns a batch's column by name. If it has none of that name and type, Err says so.
func Get[T arrow.Array](b *Batch, name string) (column T) {
	found := false
	if places := b.rows.Schema().FieldIndices(name); len(places) == 1 {
		column, found = b.rows.Column(places[0]).(T)
	}
	if !found {
		b.err = fmt.Errorf("the column %q is missing, or of the wrong type", name)
	}
	return column
}

// Err returns the fault of the last Get that failed.
func (b *Batch) Err() error { return b.err }

// Each visits the table's rows in order. A batch is valid only during its visit. Errors name the file.
func (t *Table) Each(ctx context.Context, visit func(*Batch) error) error {
	columns, err := pqarrow.NewFileReader(t.reader, pqarrow.ArrowReadProperties{BatchSize: pageRows}, memory.DefaultAllocator)
	if err != nil {
		return t.damaged(err)
	}
	batches, err := columns.GetRecordReader(ctx, nil, nil)
	if err != nil {
		return t.damaged(err)
	}
	defer batches.Release()
	for ctx.Err() == nil {
		rows, err := batches.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = visit(&Batch{rows: rows})
		}
		if err != nil {
			return t.damaged(err)
		}
	}
	return ctx.Err()
}
