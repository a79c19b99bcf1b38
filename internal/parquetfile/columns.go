package parquetfile

import (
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

	filling, writing chunk[T]
}

// chunk is a column's part of a row group.
type chunk[T number] struct {
	values  []T     // without the nulls
	present []int16 // 1 or 0 for each row of a nullable column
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
func Amount(name string) *Number[int64] {
	return &Number[int64]{name: name, physical: parquet.Types.Int64, logical: schema.NewDecimalLogicalType(18, 6)}
}

// Nullable lets a new column take nulls, and returns it.
func (c *Number[T]) Nullable() *Number[T] {
	c.nullable = true
	return c
}

// FewValues says of a new column that its values often repeat, as counts do, and returns it.
func (c *Number[T]) FewValues() *Number[T] {
	c.few = true
	return c
}

func (c *Number[T]) repeats() bool { return c.few }

// Add adds a value.
func (c *Number[T]) Add(value T) {
	push(&c.filling.values, value)
	if c.nullable {
		push(&c.filling.present, 1)
	}
}

// AddNull adds a null to a nullable column.
func (c *Number[T]) AddNull() { push(&c.filling.present, 0) }

// push appends. It gives a slice that has filled its first page the room for a whole row group,
// since growing there by append's small steps would touch five times the memory.
func push[T number | int16](values *[]T, value T) {
	if len(*values) == cap(*values) && len(*values) >= pageRows {
		*values = slices.Grow(*values, groupRows-len(*values))
	}
	*values = append(*values, value)
}

func (c *Number[T]) node() schema.Node {
	repetition := parquet.Repetitions.Required
	if c.nullable {
		repetition = parquet.Repetitions.Optional
	}
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, repetition, c.logical, c.physical, -1, -1))
}

func (c *Number[T]) takeChunk() chunk[T] {
	c.filling, c.writing = chunk[T]{c.writing.values[:0], c.writing.present[:0]}, c.filling
	return c.writing
}

// batchWriter is what the library's writers of each type have in common.
type batchWriter[T number] interface {
	WriteBatch(values []T, defLevels, repLevels []int16) (valuesWritten int64, err error)
}

func (c *Number[T]) take() func(file.ColumnChunkWriter) error {
	taken := c.takeChunk()
	return func(to file.ColumnChunkWriter) error {
		for len(taken.values)+len(taken.present) > 0 {
			values, present := taken.values[:min(pageRows, len(taken.values))], taken.present[:min(pageRows, len(taken.present))]
			written, err := to.(batchWriter[T]).WriteBatch(values, present, nil)
			if err != nil {
				return err
			}
			taken = chunk[T]{taken.values[written:], taken.present[len(present):]}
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

// Add adds a text.
func (c *Text) Add(text string) {
	if int(c.last) >= len(c.texts) || c.texts[c.last] != text {
		c.last = c.place(text)
	}
	c.places.Add(c.last)
}

// AddCode adds the text that a code stands for.
func (c *Text) AddCode(code uint64, spell func(uint64) string) {
	recent := &c.recent[code*0x9e3779b97f4a7c15>>(64-recentBits)]
	if !recent.valid || recent.code != code {
		*recent = recentCode{code, c.place(spell(code)), true}
	}
	c.places.Add(recent.place)
}

// AddNull adds a null to a nullable column.
func (c *Text) AddNull() {
	push(&c.places.filling.values, 0) // Arrow keeps a slot for a null
	c.places.AddNull()
}

func (c *Text) place(text string) int32 {
	place, known := c.known[text]
	if !known {
		place = int32(len(c.texts))
		c.known[text], c.texts = place, append(c.texts, text)
	}
	return place
}

func (*Text) repeats() bool { return true }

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
		var valid []bool
		for _, present := range taken.present {
			valid = append(valid, present == 1)
		}
		places, dictionary := array.NewInt32Builder(memory.DefaultAllocator), array.NewStringBuilder(memory.DefaultAllocator)
		places.AppendValues(taken.values, valid)
		dictionary.AppendValues(texts, nil)
		kind := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int32, ValueType: arrow.BinaryTypes.String}
		column := array.NewDictionaryArray(kind, places.NewArray(), dictionary.NewArray())
		ctx := pqarrow.NewArrowWriteContext(context.Background(), nil)
		return pqarrow.WriteArrowToColumn(ctx, to, column, taken.present, nil, c.places.nullable)
	}
}
