package stages

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

type number interface {
	bool | int32 | int64 | float64
}

// numberColumn is a column of fixed-size values.
type numberColumn[T number] struct {
	name          string
	physical      parquet.Type
	logical       schema.LogicalType
	unknown       bool // every value is written as null
	values, spare []T
}

func newFlagColumn(name string) *numberColumn[bool] {
	return &numberColumn[bool]{name: name, physical: parquet.Types.Boolean}
}

func newIntColumn(name string) *numberColumn[int32] {
	return &numberColumn[int32]{name: name, physical: parquet.Types.Int32}
}

func newFloatColumn(name string) *numberColumn[float64] {
	return &numberColumn[float64]{name: name, physical: parquet.Types.Double}
}

// newAmountColumn holds millionths as decimals, which sum exactly in any order.
func newAmountColumn(name string) *numberColumn[int64] {
	return &numberColumn[int64]{name: name, physical: parquet.Types.Int64, logical: schema.NewDecimalLogicalType(18, 6)}
}

func (c *numberColumn[T]) add(value T) { c.values = append(roomy(c.values), value) }

// roomy gives a column that has filled its first page the room for a whole row group.
// Growing there by append's small steps would touch five times the memory.
func roomy[T number](values []T) []T {
	if len(values) == cap(values) && len(values) >= pageRows {
		return slices.Grow(values, groupRows)
	}
	return values
}

func (c *numberColumn[T]) node() schema.Node {
	repetition := parquet.Repetitions.Required
	if c.unknown {
		repetition = parquet.Repetitions.Optional
	}
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, repetition, c.logical, c.physical, -1, -1))
}

func (c *numberColumn[T]) take() func(file.ColumnChunkWriter) error {
	c.values, c.spare = c.spare[:0], c.values
	values := c.spare
	return func(to file.ColumnChunkWriter) (err error) {
		for page := range slices.Chunk(values, pageRows) {
			var levels []int16
			if c.unknown {
				page, levels = nil, make([]int16, len(page))
			}
			if _, err = to.(batchWriter[T]).WriteBatch(page, levels, nil); err != nil {
				break
			}
		}
		return err
	}
}

type batchWriter[T number] interface {
	WriteBatch(values []T, defLevels, repLevels []int16) (int64, error)
}

// textColumn is a column of text. It keeps its own dictionary, so that no text is hashed once for each row.
type textColumn struct {
	name          string
	texts         []string
	places        map[string]int32 // in texts
	values, spare []int32
	recent        [1 << recentBits]recentCode
}

const recentBits = 12

type recentCode struct {
	code  uint64
	place int32
	valid bool
}

func newTextColumn(name string) *textColumn {
	return &textColumn{name: name, places: map[string]int32{}}
}

func (c *textColumn) place(text string) int32 {
	place, known := c.places[text]
	if !known {
		place = int32(len(c.texts))
		c.places[text], c.texts = place, append(c.texts, text)
	}
	return place
}

// add adds the same text to so many rows.
func (c *textColumn) add(text string, rows int) {
	place := c.place(text)
	for range rows {
		c.values = append(roomy(c.values), place)
	}
}

// addCode adds the text that a code stands for.
func (c *textColumn) addCode(code uint64, spell func(uint64) string) {
	recent := &c.recent[code*0x9e3779b97f4a7c15>>(64-recentBits)]
	if !recent.valid || recent.code != code {
		*recent = recentCode{code, c.place(spell(code)), true}
	}
	c.values = append(roomy(c.values), recent.place)
}

func (c *textColumn) node() schema.Node {
	text := schema.StringLogicalType{}
	return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(c.name, parquet.Repetitions.Required, text, parquet.Types.ByteArray, -1, -1))
}

func (c *textColumn) take() func(file.ColumnChunkWriter) error {
	c.values, c.spare = c.spare[:0], c.values
	values, texts := c.spare, c.texts
	c.texts = nil
	clear(c.places)
	clear(c.recent[:])
	return func(to file.ColumnChunkWriter) error {
		builder := array.NewStringBuilder(memory.DefaultAllocator)
		builder.AppendValues(texts, nil)
		dictionary := builder.NewArray()
		if err := to.CurrentEncoder().(interface{ PutDictionary(arrow.Array) error }).PutDictionary(dictionary); err != nil {
			return err
		}
		if statistics := to.PageStatistics(); statistics != nil {
			if err := statistics.UpdateFromArrow(dictionary, true); err != nil {
				return err
			}
		}
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.Int32Traits.CastToBytes(values))}
		return to.WriteDictIndices(array.NewInt32Data(array.NewData(arrow.PrimitiveTypes.Int32, len(values), buffers, nil, 0, 0)), nil, nil)
	}
}
