package parquetfile

import (
	"cmp"
	"context"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

type number interface {
	bool | int32 | int64 | float64
}

// Number is a column of fixed-size values.
type Number[T number] struct {
	name     string
	physical parquet.Type
	logical  schema.LogicalType
	nullable bool
	few      bool
	bounds   bool

	filling, writing chunk[T]
}

// chunk is a column's part of a row group.
type chunk[T number] struct {
	values []T     // without the nulls
	nulls  []int32 // their rows
}

// present returns 1 for each row that has a value and 0 for each null, or nil if the column takes no nulls.
func (c *Number[T]) present(taken chunk[T]) []int16 {
	if !c.nullable {
		return nil
	}
	present := slices.Repeat([]int16{1}, len(taken.values)+len(taken.nulls))
	for _, row := range taken.nulls {
		present[row] = 0
	}
	return present
}

// Flag returns a column of true and false.
func Flag(name string) *Number[bool] {
	return &Number[bool]{name: name, physical: parquet.Types.Boolean}
}

// Int32 returns a column of small whole numbers.
func Int32(name string) *Number[int32] {
	return &Number[int32]{name: name, physical: parquet.Types.Int32}
}

// Int64 returns a column of whole numbers.
func Int64(name string) *Number[int64] {
	return &Number[int64]{name: name, physical: parquet.Types.Int64}
}

// Float returns a column of real numbers.
func Float(name string) *Number[float64] {
	return &Number[float64]{name: name, physical: parquet.Types.Double}
}

// Amount returns a column that takes millionths and holds them as decimals, which sum exactly in any order.
func Amount(name string) *Number[int64] { return Decimal(name, 6) }

// Decimal is Amount for numbers with so many places after the point, up to six. It takes units of the last place.
func Decimal(name string, places int32) *Number[int64] {
	const beforePoint = 12
	return &Number[int64]{name: name, physical: parquet.Types.Int64, logical: schema.NewDecimalLogicalType(beforePoint+places, places)}
}

// Nullable lets a new column take nulls, and returns it.
func (c *Number[T]) Nullable() *Number[T] {
	c.nullable = true
	return c
}

// FewValues says of a new column that its values often repeat, so that a dictionary suits them, and returns it.
func (c *Number[T]) FewValues() *Number[T] {
	c.few = true
	return c
}

// Bounded has each row group state a new column's least and greatest value, and returns it. A reader can then skip
// the groups that it does not want.
func (c *Number[T]) Bounded() *Number[T] {
	c.bounds = true
	return c
}

func (c *Number[T]) bounded() bool { return c.bounds }

func (c *Number[T]) encoding() parquet.Encoding {
	switch {
	case c.few:
		return parquet.Encodings.RLEDict
	case c.physical == parquet.Types.Int32 || c.physical == parquet.Types.Int64:
		return parquet.Encodings.DeltaBinaryPacked
	}
	return parquet.Encodings.Plain
}

// Add adds a value.
func (c *Number[T]) Add(value T) { c.filling.values = append(c.filling.values, value) }

// Extend adds so many values, and returns them for the caller to set.
func (c *Number[T]) Extend(rows int) []T {
	before := len(c.filling.values)
	c.filling.values = slices.Grow(c.filling.values, rows)[:before+rows]
	return c.filling.values[before:]
}

// Repeat adds a value so many times.
func (c *Number[T]) Repeat(value T, rows int) {
	added := c.Extend(rows)
	for i := range added {
		added[i] = value
	}
}

// AddNull adds a null to a nullable column.
func (c *Number[T]) AddNull() {
	c.filling.nulls = append(c.filling.nulls, int32(len(c.filling.values)+len(c.filling.nulls)))
}

func (c *Number[T]) reserve() {
	c.filling.values = slices.Grow(c.filling.values, groupRows+pageRows-len(c.filling.values))
}

func (c *Number[T]) node() schema.Node {
	repetition := parquet.Repetitions.Required
	if c.nullable {
		repetition = parquet.Repetitions.Optional
	}
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, repetition, c.logical, c.physical, -1, -1))
}

func (c *Number[T]) takeChunk() chunk[T] {
	c.filling, c.writing = chunk[T]{c.writing.values[:0], c.writing.nulls[:0]}, c.filling
	return c.writing
}

// batchWriter is what the library's writers of each type have in common.
type batchWriter[T number] interface {
	WriteBatch(values []T, defLevels, repLevels []int16) (valuesWritten int64, err error)
}

func (c *Number[T]) take() func(file.ColumnChunkWriter) error {
	taken := c.takeChunk()
	return func(to file.ColumnChunkWriter) error {
		for values, present := taken.values, c.present(taken); len(values)+len(present) > 0; {
			rows := min(pageRows, len(present))
			written, err := to.(batchWriter[T]).WriteBatch(values[:min(pageRows, len(values))], present[:rows], nil)
			if err != nil {
				return err
			}
			values, present = values[written:], present[rows:]
		}
		return nil
	}
}

// Text is a column of text. It keeps a dictionary for each row group, so that no text is hashed once for each row.
type Text struct {
	places Number[int32] // in texts
	texts  []string
	known  map[string]int32
	last   int32 // the place of the last text that Add was given
	recent [1 << recentBits]recentCode
}

const recentBits = 12

type recentCode struct {
	code  uint64
	place int32
	valid bool
}

// String returns a column of text.
func String(name string) *Text {
	places := Number[int32]{name: name, physical: parquet.Types.ByteArray, logical: schema.StringLogicalType{}}
	return &Text{places: places, known: map[string]int32{}}
}

// Nullable lets a new column take nulls, and returns it.
func (c *Text) Nullable() *Text {
	c.places.Nullable()
	return c
}

// Bounded is as for a [Number].
func (c *Text) Bounded() *Text {
	c.places.Bounded()
	return c
}

func (c *Text) bounded() bool { return c.places.bounds }

// Add adds a text.
func (c *Text) Add(text string) {
	if int(c.last) >= len(c.texts) || c.texts[c.last] != text {
		c.last = c.place(text)
	}
	c.places.Add(c.last)
}

// Repeat adds a text so many times.
func (c *Text) Repeat(text string, rows int) { c.places.Repeat(c.place(text), rows) }

// AddCodes adds the texts that some codes stand for.
func (c *Text) AddCodes(spell func(uint64) string, codes ...uint64) {
	places := c.places.Extend(len(codes))
	for i, code := range codes {
		recent := &c.recent[code*0x9e3779b97f4a7c15>>(64-recentBits)]
		if !recent.valid || recent.code != code {
			*recent = recentCode{code, c.place(spell(code)), true}
		}
		places[i] = recent.place
	}
}

// AddNull adds a null to a nullable column.
func (c *Text) AddNull() { c.places.AddNull() }

func (c *Text) place(text string) int32 {
	place, known := c.known[text]
	if !known {
		place = int32(len(c.texts))
		c.known[text], c.texts = place, append(c.texts, text)
	}
	return place
}

func (*Text) encoding() parquet.Encoding { return parquet.Encodings.RLEDict }

func (c *Text) reserve() { c.places.reserve() }

func (c *Text) node() schema.Node { return c.places.node() }

func (c *Text) take() func(file.ColumnChunkWriter) error {
	if len(c.texts) == 0 { // the library wants a dictionary even for nulls alone
		c.place("")
	}
	taken, texts := c.places.takeChunk(), c.texts
	c.texts = nil
	clear(c.known)
	clear(c.recent[:])
	return func(to file.ColumnChunkWriter) error {
		dictionary := array.NewStringBuilder(memory.DefaultAllocator)
		dictionary.AppendValues(texts, nil)
		kind := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}
		column := array.NewDictionaryArray(kind, asArray(taken), dictionary.NewArray())
		return writeTextPages(to.(*file.ByteArrayColumnChunkWriter), column, c.places.present(taken))
	}
}

// writeTextPages ends each page itself. The library would make one of all the rows, in a buffer that outgrows the cache.
func writeTextPages(to *file.ByteArrayColumnChunkWriter, column arrow.Array, present []int16) error {
	const textPageRows = 4 * pageRows // for each page, the library checks that the dictionary is still the same
	ctx, nullable := pqarrow.NewArrowWriteContext(context.Background(), nil), present != nil
	for first := 0; first < column.Len(); first += textPageRows {
		end := min(first+textPageRows, column.Len())
		var levels []int16
		if nullable {
			levels = present[first:end]
		}
		page := array.NewSlice(column, int64(first), int64(end))
		if err := cmp.Or(pqarrow.WriteArrowToColumn(ctx, to, page, levels, nil, nullable), to.FlushCurrentPage()); err != nil {
			return err
		}
	}
	return nil
}

// asArray copies only if there are nulls, for which Arrow keeps a slot.
func asArray(c chunk[int32]) arrow.Array {
	if len(c.nulls) == 0 {
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(c.values))}
		return array.NewInt32Data(array.NewData(arrow.PrimitiveTypes.Int32, len(c.values), buffers, nil, 0, 0))
	}
	spaced := array.NewInt32Builder(memory.DefaultAllocator)
	spaced.Reserve(len(c.values) + len(c.nulls))
	for _, row := range c.nulls {
		run := int(row) - spaced.Len()
		spaced.AppendValues(c.values[:run], nil)
		spaced.AppendNull()
		c.values = c.values[run:]
	}
	spaced.AppendValues(c.values, nil)
	return spaced.NewArray()
}
