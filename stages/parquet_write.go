package stages

import (
	"bufio"
	"cmp"
	"errors"
	"math"
	"os"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/input/table"
)

// groupRows is about the size of a row group: small enough that a reader can skip to one category's first weeks.
const groupRows = 1 << 16

// pageRows keeps a page of numbers in the cache while the library copies it from buffer to buffer.
const pageRows = 1 << 13

// tableWriter writes a Parquet file from columns that are filled side by side.
// One row group is encoded while the next is being filled.
type tableWriter struct {
	disk     *os.File
	buffer   *bufio.Writer
	writer   *file.Writer
	columns  []tableColumn
	rows     int
	encoding errgroup.Group
}

type tableColumn interface {
	node() schema.Node
	// take empties the column, and returns the function that writes what it held. That must end before the next take.
	take() func(to file.ColumnChunkWriter) error
}

func createTable(path string, format tableFormat, columns ...tableColumn) (*tableWriter, error) {
	options := []parquet.WriterProperty{
		parquet.WithDictionaryDefault(false), parquet.WithBatchSize(2 * groupRows), parquet.WithDataPageSize(4 * pageRows),
		parquet.WithStats(false), parquet.WithStatsFor("category", true), parquet.WithStatsFor("week", true),
	}
	var fields schema.FieldList
	for _, column := range columns {
		node := column.node()
		fields = append(fields, node)
		if _, isText := column.(*textColumn); isText {
			options = append(options, parquet.WithDictionaryFor(node.Name(), true), parquet.WithDictionaryCostFallbackFor(node.Name(), false))
		}
	}
	options = append(options, parquet.WithDictionaryPageSizeLimit(math.MaxInt32))
	disk, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &tableWriter{disk: disk, buffer: bufio.NewWriterSize(disk, 1<<16), columns: columns}
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1))
	w.writer, err = file.NewParquetWriterWithError(w.buffer, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))
	if err == nil {
		err = w.writer.AppendKeyValueMetadata(table.FormatKey, format.String())
	}
	if err != nil {
		return nil, errors.Join(err, disk.Close())
	}
	return w, nil
}

// added tells the writer that every column has so many more rows.
func (w *tableWriter) added(rows int) error {
	if w.rows += rows; w.rows < groupRows {
		return nil
	}
	return w.flush()
}

func (w *tableWriter) flush() error {
	if err := w.encoding.Wait(); err != nil || w.rows == 0 {
		return err
	}
	w.rows = 0
	var writes []func(file.ColumnChunkWriter) error
	for _, column := range w.columns {
		writes = append(writes, column.take())
	}
	w.encoding.Go(func() error {
		group, err := w.writer.AppendRowGroupChecked()
		if err != nil {
			return err
		}
		for _, write := range writes {
			chunk, err := group.NextColumn()
			if err == nil {
				err = write(chunk)
			}
			if err != nil {
				return err
			}
		}
		return group.Close()
	})
	return nil
}

func (w *tableWriter) close() error {
	return cmp.Or(w.flush(), w.encoding.Wait(), w.writer.Close(), w.buffer.Flush(), w.disk.Close())
}
