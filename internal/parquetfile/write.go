package parquetfile

import (
	"bufio"
	"cmp"
	"errors"
	"math"
	"os"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"golang.org/x/sync/errgroup"
)

const (
	// groupRows is where a row group ends, as in DuckDB: small enough that a reader can skip to one category's first weeks.
	groupRows = 15 * pageRows
	// pageRows keeps a page of numbers in the cache while the library copies it from buffer to buffer.
	pageRows = 1 << 13
	// encoders is how many columns are encoded at once. That is about twice the work of filling them.
	encoders = 2
)

// Writer writes a compressed Parquet file from columns that are filled side by side.
// One row group is encoded while the next is being filled.
type Writer struct {
	disk     *os.File
	buffer   *bufio.Writer
	writer   *file.Writer
	columns  []Column
	rows     int
	encoding errgroup.Group
}

// Column is a [Text] or a [Number].
type Column interface {
	node() schema.Node
	encoding() parquet.Encoding
	bounded() bool
	// reserve makes room for a whole row group, and for the rows that may go past its end.
	reserve()
	// take empties the column, and returns the function that writes what it held. That must end before the next take.
	take() func(to file.ColumnChunkWriter) error
}

// Create starts a table. The writer must be closed.
func Create(path string, format Format, columns ...Column) (*Writer, error) {
	options := []parquet.WriterProperty{
		parquet.WithBatchSize(2 * groupRows), parquet.WithDataPageSize(4 * pageRows),
		parquet.WithDictionaryDefault(false), parquet.WithDictionaryPageSizeLimit(math.MaxInt32),
	}
	var fields schema.FieldList
	for _, column := range columns {
		node := column.node()
		fields = append(fields, node)
		path := parquet.ColumnPath{node.Name()}
		options = append(options, parquet.WithStatsPath(path, column.bounded()))
		// A dictionary's places and the differences of whole numbers are packed in few bits. Snappy would save
		// under a tenth more of them, and slow ingest by about as much.
		switch encoding := column.encoding(); encoding {
		case parquet.Encodings.RLEDict:
			options = append(options, parquet.WithDictionaryPath(path, true), parquet.WithDictionaryCostFallbackPath(path, false))
		case parquet.Encodings.Plain:
			options = append(options, parquet.WithCompressionPath(path, compress.Codecs.Snappy))
		default:
			options = append(options, parquet.WithEncodingPath(path, encoding))
		}
	}
	disk, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{disk: disk, buffer: bufio.NewWriterSize(disk, 1<<16), columns: columns}
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1))
	w.writer, err = file.NewParquetWriterWithError(w.buffer, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))
	if err == nil && format != (Format{}) { // a file that is only passed to another program has none
		err = w.writer.AppendKeyValueMetadata(FormatKey, format.String())
	}
	if err != nil {
		return nil, errors.Join(err, disk.Close())
	}
	return w, nil
}

// EndRows tells the writer that every column has so many more values.
func (w *Writer) EndRows(rows int) error {
	switch w.rows += rows; {
	case w.rows >= groupRows:
		return w.flush()
	case w.rows >= pageRows && w.rows-rows < pageRows:
		// Growing by append's small steps from here would touch five times the memory.
		for _, column := range w.columns {
			column.reserve()
		}
	}
	return nil
}

func (w *Writer) flush() error {
	if err := w.encoding.Wait(); err != nil || w.rows == 0 {
		return err
	}
	w.rows = 0
	var writes []func(file.ColumnChunkWriter) error
	for _, column := range w.columns {
		writes = append(writes, column.take())
	}
	w.encoding.Go(func() error {
		group, err := w.writer.AppendBufferedRowGroupChecked()
		if err != nil {
			return err
		}
		var columns errgroup.Group
		columns.SetLimit(encoders)
		for i, write := range writes {
			columns.Go(func() error {
				chunk, err := group.Column(i)
				if err != nil {
					return err
				}
				return write(chunk)
			})
		}
		return cmp.Or(columns.Wait(), group.Close())
	})
	return nil
}

// Close writes the last rows and the footer.
func (w *Writer) Close() error {
	return cmp.Or(w.flush(), w.encoding.Wait(), w.writer.Close(), w.buffer.Flush(), w.disk.Close())
}
