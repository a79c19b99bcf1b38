package reader

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// IDColumn reads the ids in one column, or in several that make one id.
type IDColumn struct {
	reader *Reader
	places []int
	known  map[string]knownID // by spelling
	key    []byte

	// How many cells held a number, and how many text.
	numbers, texts int
	widths         uint32 // a bit for each number of digits
	padded         bool   // some number starts with a zero
}

type knownID struct {
	code      uint64
	totalLike bool
}

// IDColumn returns nil if the table has no column in that role. It warns, in the end, of ids that may be slips.
func (r *Reader) IDColumn(of input.Role) *IDColumn {
	c := r.IDsAt(r.Columns.Places(of))
	if c != nil && len(c.places) == 1 {
		r.finishers = append(r.finishers, c.warnOfSlips)
	}
	return c
}

// IDsAt is IDColumn for columns whose ids need no second look.
func (r *Reader) IDsAt(places []int) *IDColumn {
	if len(places) == 0 {
		return nil
	}
	return &IDColumn{reader: r, places: places, known: map[string]knownID{}}
}

// Code returns the code of a row's id.
func (c *IDColumn) Code(row *table.Row) (uint64, error) {
	spelling := row.Cells[c.places[0]]
	if len(c.places) > 1 {
		c.key = c.key[:0]
		for _, place := range c.places {
			c.key = append(append(c.key, row.Cells[place]...), 0)
		}
		spelling = c.key
	} else if code, ok := cells.Digits(spelling); ok {
		c.numbers++
		c.widths, c.padded = c.widths|1<<len(spelling), c.padded || spelling[0] == '0' && len(spelling) > 1
		return code, nil
	}
	id, known := c.known[string(spelling)]
	if !known {
		text, err := c.reader.ID(row, c.places)
		if err != nil {
			return 0, err
		}
		if id.code, err = c.reader.IDs.Code(text); err != nil {
			return 0, err
		}
		id.totalLike = totalWord(row.Cells[c.places[0]]) != noTotal
		if len(c.known) < cells.MaxIDs && len(spelling) <= len(c.places)*cells.MaxIDBytes {
			c.known[string(spelling)] = id
		}
	}
	if id.code < cells.FirstTextCode {
		c.numbers++
	} else {
		c.texts++
	}
	c.reader.sawTotalLike = c.reader.sawTotalLike || id.totalLike
	return id.code, nil
}

// CodeIfKnown is Code for an id that a row can do without. It gives NoCode for a missing one, and from a nil column.
func (c *IDColumn) CodeIfKnown(row *table.Row) (uint64, error) {
	if c == nil || !slices.ContainsFunc(c.places, func(place int) bool { return !cells.IsMissing(row.Cells[place]) }) {
		return cells.NoCode, nil
	}
	return c.Code(row)
}

// ID returns the clean id that some cells make. Its parts are joined by a slash, and quoted if they hold one.
func (r *Reader) ID(row *table.Row, places []int) (string, error) {
	parts := make([]string, len(places))
	for i, place := range places {
		cell := row.Cells[place]
		if _, plain := cells.Digits(cell); plain && cell[0] != '0' {
			parts[i] = string(cell)
			continue
		}
		var err error
		if parts[i], err = cells.CleanID(cell, r.Table.Typed); err != nil {
			return "", r.BadCell(row, place, err)
		}
		if len(places) > 1 && strings.ContainsAny(parts[i], `/"`) {
			parts[i] = strconv.Quote(parts[i])
		}
	}
	return strings.Join(parts, "/"), nil
}

// Number reads an id that must be a whole number of up to so many digits, as IRI's are.
func (r *Reader) Number(row *table.Row, place, width int) (uint64, error) {
	cell := row.Cells[place]
	if n, ok := cells.Digits(cell); ok && len(cell) <= width {
		return n, nil
	}
	id, err := cells.CleanID(cell, r.Table.Typed)
	if n, ok := cells.Digits([]byte(id)); ok && len(id) <= width {
		return n, nil
	}
	if !errors.Is(err, cells.ErrRounded) {
		err = fmt.Errorf("want a whole number of up to %d digits", width)
	}
	return 0, r.BadCell(row, place, err)
}

// warnOfSlips warns of ids that are kept apart though they look alike, and of those that become one.
func (c *IDColumn) warnOfSlips() error {
	r := c.reader
	var ids []string
	for _, known := range c.known {
		if id := r.IDs.ID(known.code); known.code >= cells.FirstTextCode && id != choice.NoPurchase && !known.totalLike {
			ids = append(ids, id)
		}
	}
	var odd []string
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	for _, id := range ids {
		if slices.Contains([]string{"na", "nan", "null", ""}, cells.Fold(id)) || 10*c.texts < c.numbers {
			odd = append(odd, strconv.Quote(id))
		}
	}
	merged, err := c.mergedByZeros()
	for _, doubt := range []struct {
		what     string
		examples []string
	}{
		{"ids that differ only in case or punctuation, and are kept apart", lookAlikes(ids)},
		{"what look like missing values or text among numbers, and are read as ids", odd},
		{"ids that differ only in leading zeros, and are read as one", merged},
	} {
		if len(doubt.examples) > 0 {
			r.Warn("column %q has %s: %s", r.Table.Header[c.places[0]], doubt.what, input.Examples(doubt.examples))
		}
	}
	return err
}

// lookAlikes returns the pairs among distinct texts that differ only in case or punctuation.
func lookAlikes(texts []string) (pairs []string) {
	last := map[string]string{}
	for _, text := range texts {
		key := cells.Fold(text)
		if other, seen := last[key]; seen && key != "" {
			pairs = append(pairs, fmt.Sprintf("%q and %q", other, text))
		}
		last[key] = text
	}
	return pairs
}

// mergedByZeros returns the numbers that the file pads in several ways. Only ids of several widths need the search.
func (c *IDColumn) mergedByZeros() (examples []string, err error) {
	if !c.padded || bits.OnesCount32(c.widths) < 2 {
		return nil, nil
	}
	widths := map[uint64]uint32{}
	err = c.reader.Survey(func(row *table.Row) error {
		if n, ok := cells.Digits(row.Cells[c.places[0]]); ok && len(widths) < cells.MaxIDs {
			widths[n] |= 1 << len(row.Cells[c.places[0]])
		}
		return nil
	})
	for _, n := range slices.Sorted(maps.Keys(widths)) {
		var spellings []string
		for left := widths[n]; left != 0; left &= left - 1 {
			spellings = append(spellings, fmt.Sprintf(`"%0*d"`, bits.TrailingZeros32(left), n))
		}
		if len(spellings) > 1 {
			examples = append(examples, strings.Join(spellings, " and "))
		}
	}
	return examples, err
}

// CategoryColumn reads a row's category, which is the file's if there is no column for it.
type CategoryColumn struct {
	column *IDColumn
	ofFile uint64
	last   uint64
	seen   map[uint64]bool
	empty  bool // some cell was
}

// CategoryColumn returns the table's categories.
func (r *Reader) CategoryColumn() *CategoryColumn {
	return &CategoryColumn{column: r.IDColumn(input.Category), ofFile: r.IDs.Verbatim(r.File.Category), seen: map[uint64]bool{}}
}

// Code returns the code of a row's category.
func (c *CategoryColumn) Code(row *table.Row) (uint64, error) {
	if c.column == nil {
		return c.ofFile, nil
	}
	if r, places := c.column.reader, c.column.places; len(places) == 1 && len(row.Cells[places[0]]) == 0 {
		if !c.empty {
			c.empty = true
			r.Warn("rows with an empty %q, as on line %d, make the category %q",
				r.Table.Header[places[0]], row.Line, input.UnknownCategory)
		}
		return r.IDs.Verbatim(input.UnknownCategory), nil
	}
	code, err := c.column.Code(row)
	if err != nil || code == c.last {
		return code, err
	}
	if c.last, c.seen[code] = code, true; len(c.seen) > input.MaxCategories {
		return 0, fmt.Errorf("the file has more than the limit of %d categories", input.MaxCategories)
	}
	return code, nil
}

// Shoppers returns the function that reads a row's shopper, or NoCode. A bad id is a bad row only in a column
// that the user has named.
func (r *Reader) Shoppers() func(*table.Row) (uint64, error) {
	column, named := r.IDsAt(r.Columns.Places(input.Shopper)), r.Options.Columns[string(input.Shopper)] != ""
	return func(row *table.Row) (uint64, error) {
		code, err := column.CodeIfKnown(row)
		if _, bad := errors.AsType[BadRow](err); bad && !named {
			return cells.NoCode, nil
		}
		return code, err
	}
}
