package stages

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"

	"github.com/choicelab/choicelab/internal/input"
)

// ingestedTables is the row groups of a job's tables that may hold its category and window, by their first week.
type ingestedTables struct {
	job     AssortJob
	readers []*file.Reader
	blocks  []block
}

type block struct {
	reader    *file.Reader
	index     int
	kind      input.Kind // Sales, Panel or Choices
	file      int
	firstWeek int
}

func openIngested(job AssortJob) (*ingestedTables, error) {
	t := &ingestedTables{job: job}
	for _, tables := range []struct {
		kind   input.Kind
		paths  []string
		format tableFormat
	}{{input.Sales, job.Sales, salesFormat}, {input.Panel, job.Purchases, salesFormat}, {input.Choices, job.Choices, choicesFormat}} {
		for _, path := range tables.paths {
			reader, err := openTable(path, tables.format)
			if err != nil {
				t.close()
				return nil, err
			}
			t.readers = append(t.readers, reader)
			for i := range reader.NumRowGroups() {
				if b := (block{reader: reader, index: i, kind: tables.kind, file: len(t.readers)}); b.mayHold(job) {
					t.blocks = append(t.blocks, b)
				}
			}
		}
	}
	slices.SortStableFunc(t.blocks, func(a, b block) int { return cmp.Compare(a.firstWeek, b.firstWeek) })
	return t, nil
}

// close reports nothing, since the files were only read.
func (t *ingestedTables) close() {
	for _, reader := range t.readers {
		_ = reader.Close()
	}
}

// mayHold looks at the block's statistics, and notes its first week.
func (b *block) mayHold(job AssortJob) bool {
	if s, known := b.statistics("category").(*metadata.ByteArrayStatistics); known && (job.Category < string(s.Min()) || job.Category > string(s.Max())) {
		return false
	}
	b.firstWeek = math.MinInt
	if s, known := b.statistics("week").(*metadata.Int32Statistics); known {
		b.firstWeek = int(s.Min())
		return b.firstWeek <= job.Window.Last && int(s.Max()) >= job.Window.First
	}
	return true
}

// statistics returns nil unless a column's least and greatest values are known.
func (b *block) statistics(name string) metadata.TypedStatistics {
	place := b.reader.MetaData().Schema.ColumnIndexByName(name)
	if place < 0 {
		return nil
	}
	if chunk, err := b.reader.MetaData().RowGroup(b.index).ColumnChunk(place); err == nil {
		if s, err := chunk.Statistics(); err == nil && s != nil && s.HasMinMax() {
			return s
		}
	}
	return nil
}

// pageReader reads a column that has no nulls, so many rows at a time.
type pageReader interface {
	read(from file.ColumnChunkReader, rows int) error
}

// eachPage fills some of a block's columns, by name, with one page of rows after another.
func (b block) eachPage(columns map[string]pageReader, visit func(rows int)) error {
	group := b.reader.RowGroup(b.index)
	chunks := map[string]file.ColumnChunkReader{}
	for name := range columns {
		chunk, err := group.Column(b.reader.MetaData().Schema.ColumnIndexByName(name))
		if err != nil {
			return err
		}
		defer chunk.Close()
		chunks[name] = chunk
	}
	for left := int(group.NumRows()); left > 0; left -= pageRows {
		for name, column := range columns {
			if err := column.read(chunks[name], min(left, pageRows)); err != nil {
				return fmt.Errorf("a table in the workspace is damaged: %w", err)
			}
		}
		visit(min(left, pageRows))
	}
	return nil
}

type numberPage[T number] []T

type batchReader[T number] interface {
	ReadBatch(size int64, values []T, defLevels, repLevels []int16) (rows int64, valuesRead int, err error)
}

func (p *numberPage[T]) read(from file.ColumnChunkReader, rows int) error {
	*p = slices.Grow((*p)[:0], rows)[:rows]
	_, read, err := from.(batchReader[T]).ReadBatch(int64(rows), *p, nil, nil)
	if read != rows {
		return cmp.Or(err, from.Err(), io.ErrUnexpectedEOF)
	}
	return err
}

// codePage turns text into numbers as it is read, so that none of it is copied.
type codePage struct {
	code  func(text []byte) int32
	codes []int32
	texts []parquet.ByteArray
}

func (p *codePage) read(from file.ColumnChunkReader, rows int) error {
	p.texts = slices.Grow(p.texts[:0], rows)[:rows]
	for p.codes = p.codes[:0]; len(p.codes) < rows; {
		_, read, err := from.(*file.ByteArrayColumnChunkReader).ReadBatchInPage(int64(rows-len(p.codes)), p.texts, nil, nil)
		if err != nil || read == 0 {
			return cmp.Or(err, from.Err(), io.ErrUnexpectedEOF)
		}
		p.encode(p.texts[:read])
	}
	return nil
}

// encode appends the texts' codes. Equal texts of one page are one entry of its dictionary, so a
// text is known by its address, and a small cache of those saves nearly all look-ups.
func (p *codePage) encode(texts []parquet.ByteArray) {
	type known struct {
		at         *byte
		size, code int32
	}
	var cache [1024]known
	last := &cache[0]
	for _, text := range texts {
		if len(text) == 0 {
			p.codes = append(p.codes, p.code(text))
			continue
		}
		if at, size := &text[0], int32(len(text)); last.at != at || last.size != size {
			hash := uint(size)
			for _, c := range text[max(0, size-4):] {
				hash = 31*hash + uint(c)
			}
			if last = &cache[hash%uint(len(cache))]; last.at != at || last.size != size {
				*last = known{at, size, p.code(text)}
			}
		}
		p.codes = append(p.codes, last.code)
	}
}
