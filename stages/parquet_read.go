package stages

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"github.com/choicelab/choicelab/internal/input/table"
)

// tableFormat is what one of our Parquet tables says of itself in its metadata.
type tableFormat struct {
	name    string
	version int
}

var (
	salesFormat       = tableFormat{"sales", 1}
	choicesFormat     = tableFormat{"choices", 1}
	assortmentsFormat = tableFormat{"assortments", 1}
)

func (f tableFormat) String() string { return fmt.Sprintf("%s %d", f.name, f.version) }

// openTable opens a Parquet file, provided that it is in the wanted format.
func openTable(path string, want tableFormat) (*file.Reader, error) {
	disk, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	reader, err := file.NewParquetReader(disk)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s is damaged: %w", path, err), disk.Close())
	}
	var got tableFormat
	if text := reader.MetaData().KeyValueMetadata().FindValue(table.FormatKey); text != nil {
		_, _ = fmt.Sscan(*text, &got.name, &got.version) // what cannot be read does not match
	}
	switch {
	case got == want:
		return reader, nil
	case got.name == want.name && got.version > want.version:
		err = fmt.Errorf("%s is in format %q, which is newer than this choicelab's %q: upgrade, or use another workspace", path, got, want)
	default:
		err = fmt.Errorf("%s is not a table in format %q", path, want)
	}
	return nil, errors.Join(err, reader.Close())
}

// readAssortments visits each week's assortments, training part first, with weeks ascending.
// The slices follow the order of products, and are valid only during the visit.
func readAssortments(ctx context.Context, path string, products []string,
	visit func(week int, test bool, offered []bool, counts []float64) error,
) error {
	column := make(map[string]int, len(products))
	for j, id := range products {
		column[id] = j
	}
	type key struct {
		week, assortment int32
		test             bool
	}
	var last key // assortments count from 1
	offered, counts := make([]bool, len(products)), make([]float64, len(products))
	flush := func() error {
		defer clear(offered)
		defer clear(counts)
		if last.assortment == 0 {
			return nil
		}
		return visit(int(last.week), last.test, offered, counts)
	}
	reader, err := openTable(path, assortmentsFormat)
	if err != nil {
		return err
	}
	defer reader.Close()
	err = eachBatch(ctx, reader, func(batch arrow.RecordBatch) error {
		weeks, tests, assortments := batch.Column(0).(*array.Int32), batch.Column(1).(*array.Boolean), batch.Column(2).(*array.Int32)
		ids, transactions := batch.Column(3).(*array.String), batch.Column(4).(*array.Float64)
		for i := range int(batch.NumRows()) {
			if next := (key{weeks.Value(i), assortments.Value(i), tests.Value(i)}); next != last {
				if err := flush(); err != nil {
					return err
				}
				last = next
			}
			j, known := column[ids.Value(i)]
			if !known {
				return fmt.Errorf("%s has the unexpected product %q", path, ids.Value(i))
			}
			offered[j], counts[j] = true, transactions.Value(i)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

func eachBatch(ctx context.Context, reader *file.Reader, visit func(arrow.RecordBatch) error) error {
	columns, err := pqarrow.NewFileReader(reader, pqarrow.ArrowReadProperties{BatchSize: 1 << 14}, memory.DefaultAllocator)
	if err != nil {
		return err
	}
	batches, err := columns.GetRecordReader(ctx, nil, nil)
	if err != nil {
		return err
	}
	defer batches.Release()
	for ctx.Err() == nil {
		batch, err := batches.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("a table in the workspace is damaged: %w", err)
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
	return ctx.Err()
}
