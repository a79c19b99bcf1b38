package stages

import (
	"bufio"
	"errors"
	"os"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/choicelab/choicelab/internal/table"
)

// groupRows is about the size of a row group: small enough that a reader can skip to one category's first weeks.
const groupRows = 1 << 16

// tableWriter writes a Parquet file from columns that are filled side by side.
type tableWriter struct {
	disk    *os.File
	buffer  *bufio.Writer
	writer  *file.Writer
	columns []tableColumn
	rows    int
}

type tableColumn interface {
	node() schema.Node
	// flush writes what has been added, and forgets it.
	flush(to file.ColumnChunkWriter) error
}

func createTable(path string, format tableFormat, columns ...tableColumn) (*tableWriter, error) {
	options := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDictionaryDefault(false)}
	var fields schema.FieldList
	for _, column := range columns {
		node := column.node()
		fields = append(fields, node)
		options = append(options, parquet.WithDictionaryFor(node.Name(), node.LogicalType().Equals(schema.StringLogicalType{})))
	}
	disk, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &tableWriter{disk: disk, buffer: bufio.NewWriterSize(disk, 1<<18), columns: columns}
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1))
	w.writer = file.NewParquetWriter(w.buffer, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))
	if err := w.writer.AppendKeyValueMetadata(table.FormatKey, format.String()); err != nil {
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
	if w.rows == 0 {
		return nil
	}
	w.rows = 0
	group := w.writer.AppendRowGroup()
	for _, column := range w.columns {
		chunk, err := group.NextColumn()
		if err == nil {
			err = column.flush(chunk)
		}
		if err != nil {
			return err
		}
	}
	return group.Close()
}

func (w *tableWriter) close() error {
	return errors.Join(w.flush(), w.writer.Close(), w.buffer.Flush(), w.disk.Close())
}

// numberColumn is a column of fixed-size values.
type numberColumn[T bool | int32 | int64] struct {
	name     string
	physical parquet.Type
	logical  schema.LogicalType
	unknown  bool // every value is written as null
	values   []T
}

func newFlagColumn(name string) *numberColumn[bool] {
	return &numberColumn[bool]{name: name, physical: parquet.Types.Boolean}
}

func newIntColumn(name string) *numberColumn[int32] {
	return &numberColumn[int32]{name: name, physical: parquet.Types.Int32}
}

// newAmountColumn holds millionths as decimals, which sum exactly in any order.
func newAmountColumn(name string) *numberColumn[int64] {
	return &numberColumn[int64]{name: name, physical: parquet.Types.Int64, logical: schema.NewDecimalLogicalType(18, 6)}
}

func (c *numberColumn[T]) add(value T) { c.values = append(c.values, value) }

func (c *numberColumn[T]) node() schema.Node {
	repetition := parquet.Repetitions.Required
	if c.unknown {
		repetition = parquet.Repetitions.Optional
	}
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, repetition, c.logical, c.physical, -1, -1))
}

func (c *numberColumn[T]) flush(to file.ColumnChunkWriter) error {
	values, levels := c.values, []int16(nil)
	if c.values = c.values[:0]; c.unknown {
		values, levels = nil, make([]int16, len(values))
	}
	_, err := to.(batchWriter[T]).WriteBatch(values, levels, nil)
	return err
}

type batchWriter[T any] interface {
	WriteBatch(values []T, defLevels, repLevels []int16) (int64, error)
}

// textColumn is a column of text that is given by keys, each of which is spelled once for a row group.
type textColumn[K comparable] struct {
	name   string
	spell  func(K) string
	texts  map[K]parquet.ByteArray
	values []parquet.ByteArray
}

func newTextColumn[K comparable](name string, spell func(K) string) *textColumn[K] {
	return &textColumn[K]{name: name, spell: spell, texts: map[K]parquet.ByteArray{}}
}

func (c *textColumn[K]) add(key K) {
	text, known := c.texts[key]
	if !known {
		text = parquet.ByteArray(c.spell(key))
		c.texts[key] = text
	}
	c.values = append(c.values, text)
}

func (c *textColumn[K]) node() schema.Node {
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, parquet.Repetitions.Required, schema.StringLogicalType{}, parquet.Types.ByteArray, -1, -1))
}

func (c *textColumn[K]) flush(to file.ColumnChunkWriter) error {
	_, err := to.(batchWriter[parquet.ByteArray]).WriteBatch(c.values, nil, nil)
	c.values = c.values[:0]
	clear(c.texts)
	return err
}
