package table

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"github.com/choicelab/choicelab/internal/parquetfile"
)

// ErrOwn is the error for a Parquet file that choicelab wrote. Its rows are sums, so reading them as sales would miscount.
var ErrOwn = errors.New("it is a table that choicelab wrote, not raw data")

// OpenParquet reads the columns of a Parquet file that are not nested. A row's line is its number.
func OpenParquet(path string) (t *Table, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() {
		if t == nil {
			_ = f.Close() // it was only read
		}
	}()
	defer catchPanic(&err)
	streamed := parquet.NewReaderProperties(memory.DefaultAllocator)
	streamed.BufferedStreamEnabled = true
	reader, err := file.NewParquetReader(f, file.WithReadProps(streamed))
	switch {
	case err != nil:
		return nil, fmt.Errorf("the Parquet file is cut off or damaged: %w", err)
	case reader.MetaData().KeyValueMetadata().FindValue(parquetfile.FormatKey) != nil:
		return nil, ErrOwn
	case reader.MetaData().Schema.NumColumns() > maxColumns:
		return nil, errColumns
	}
	s := &columnar{zones: storedZones(reader), clocks: map[int]*clock{}}
	s.reader, err = pqarrow.NewFileReader(reader, pqarrow.ArrowReadProperties{BatchSize: 1 << 13}, memory.DefaultAllocator)
	if err != nil {
		return nil, err
	}
	var header []string
	for _, field := range s.reader.Manifest.Fields {
		if field.IsLeaf() {
			s.places = append(s.places, len(header))
			s.leaves, header = append(s.leaves, field.ColIndex), append(header, field.Field.Name)
		}
	}
	s.header = header
	return &Table{Header: slices.Clone(header), Complete: true, Typed: true, source: s}, nil
}

// Only lets the table leave all other columns empty. Call it before the first row.
func (t *Table) Only(columns []int) {
	if s, isColumnar := t.source.(*columnar); isColumnar {
		own := slices.DeleteFunc(slices.Clone(columns), func(place int) bool { return place >= len(s.leaves) })
		s.places = slices.Compact(slices.Sorted(slices.Values(own)))
	}
}

type columnar struct {
	reader  *pqarrow.FileReader
	leaves  []int // by place in the header
	places  []int // of the columns that are read
	batches pqarrow.RecordReader
	batch   arrow.RecordBatch
	row     int // in the batch
	line    int64
	text    []byte
	header  []string
	zones   map[string]string // by column
	clocks  map[int]*clock    // by place
}

func (s *columnar) next(row *Row) (err error) {
	defer catchPanic(&err)
	if s.batches == nil {
		var leaves []int
		for _, place := range s.places {
			leaves = append(leaves, s.leaves[place])
		}
		if s.batches, err = s.reader.GetRecordReader(context.Background(), leaves, nil); err != nil {
			return err
		}
	}
	for s.batch == nil || s.row == int(s.batch.NumRows()) {
		if !s.batches.Next() {
			if total := s.reader.ParquetReader().NumRows(); s.line != total {
				short := fmt.Errorf("the file is damaged: it should have %d rows", total)
				return &LineError{s.line + 1, cmp.Or(s.batches.Err(), short)}
			}
			return io.EOF
		}
		s.batch, s.row = s.batches.RecordBatch(), 0
	}
	s.line++
	*row = Row{Line: s.line, Cells: append(row.Cells[:0], make([][]byte, len(s.leaves))...)}
	s.text = s.text[:0]
	for i, place := range s.places {
		start := len(s.text)
		if stamps, isTime := s.batch.Column(i).(*array.Timestamp); isTime {
			s.text = s.clock(place, stamps).appendTime(s.text, stamps, s.row)
		} else {
			s.text = appendValue(s.text, s.batch.Column(i), s.row)
		}
		row.Cells[place] = bytes.TrimSpace(s.text[start:])
	}
	s.row++
	return nil
}

func appendValue(text []byte, column arrow.Array, i int) []byte {
	if column.IsNull(i) {
		return text
	}
	switch column := column.(type) {
	case *array.Dictionary:
		return appendValue(text, column.Dictionary(), column.GetValueIndex(i))
	case *array.Binary:
		return append(text, column.Value(i)...)
	case *array.Int64:
		return strconv.AppendInt(text, column.Value(i), 10)
	case *array.Float64:
		return strconv.AppendFloat(text, column.Value(i), 'f', -1, 64)
	case *array.Float32:
		return strconv.AppendFloat(text, float64(column.Value(i)), 'f', -1, 32)
	}
	return append(text, column.ValueStr(i)...)
}

func (s *columnar) rewind() {
	if s.batches != nil {
		s.batches.Release()
	}
	s.batches, s.batch, s.line = nil, nil, 0
}

func (s *columnar) Close() error {
	s.rewind()
	return s.reader.ParquetReader().Close()
}
