package record

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
)

// Rows is a table of answers, from a query or a command.
type Rows struct {
	Columns []string
	Cells   [][]Cell
	Pivoted []string // the columns that Pivot made
}

// Add appends a row.
func (r *Rows) Add(cells ...Cell) { r.Cells = append(r.Cells, cells) }

// Get returns the cell of a row in the named column, or a null if there is no such column.
func (r Rows) Get(row int, column string) Cell {
	if j := slices.Index(r.Columns, column); j >= 0 {
		return r.Cells[row][j]
	}
	return Cell{}
}

// Kind is the type of a cell.
type Kind int

// The kinds of cell. The zero Cell is a null.
const (
	KindNull Kind = iota
	KindText
	KindInteger
	KindReal
	KindBool
)

// Cell is one value. Text spells it at full precision; Number is set for integers and reals.
type Cell struct {
	Kind   Kind
	Text   string
	Number float64
}

// Text returns a text cell.
func Text(s string) Cell { return Cell{Kind: KindText, Text: s} }

// Integer returns an integer cell.
func Integer(n int64) Cell { return Cell{KindInteger, strconv.FormatInt(n, 10), float64(n)} }

// Bool returns a true or false cell.
func Bool(b bool) Cell { return Cell{Kind: KindBool, Text: strconv.FormatBool(b)} }

// Real returns a real cell, or a null for NaN.
func Real(x float64) Cell {
	size := math.Abs(x)
	switch {
	case math.IsNaN(x):
		return Cell{}
	case math.IsInf(x, 1):
		return Cell{KindReal, "Inf", x}
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return Cell{KindReal, strconv.FormatFloat(x, 'g', -1, 64), x}
	}
	return Cell{KindReal, strconv.FormatFloat(x, 'f', -1, 64), x}
}

// IsNumber reports whether the cell is an integer or a real.
func (c Cell) IsNumber() bool { return c.Kind == KindInteger || c.Kind == KindReal }

// Float returns the cell's number, or NaN if it has none.
func (c Cell) Float() float64 {
	if c.IsNumber() {
		return c.Number
	}
	return math.NaN()
}

// Scan implements database/sql's Scanner. A blob becomes hexadecimal text.
func (c *Cell) Scan(value any) error {
	switch v := value.(type) {
	case nil:
		*c = Cell{}
	case int64:
		*c = Integer(v)
	case float64:
		*c = Real(v)
	case bool:
		*c = Bool(v)
	case string:
		*c = Text(v)
	case []byte:
		*c = Text(hex.EncodeToString(v))
	case time.Time:
		*c = Text(v.Format(time.RFC3339))
	default:
		return fmt.Errorf("cannot show a value of type %T", value)
	}
	return nil
}

// Pivot turns the values of one column into columns of their own, in order of first appearance,
// filled from another. The remaining columns identify a row.
func (r Rows) Pivot(names, values string) Rows {
	var wide Rows
	var keys []int
	for j, column := range r.Columns {
		if column != names && column != values {
			keys = append(keys, j)
			wide.Columns = append(wide.Columns, column)
		}
	}
	for i := range r.Cells {
		if name := r.Get(i, names).Text; !slices.Contains(wide.Columns[len(keys):], name) {
			wide.Columns = append(wide.Columns, name)
		}
	}
	wide.Pivoted = slices.Clone(wide.Columns[len(keys):])
	place := map[string]int{}
	for i, cells := range r.Cells {
		row := make([]Cell, len(wide.Columns))
		for k, j := range keys {
			row[k] = cells[j]
		}
		key := fmt.Sprintf("%#v", row[:len(keys)])
		if _, seen := place[key]; !seen {
			place[key] = len(wide.Cells)
			wide.Add(row...)
		}
		column := len(keys) + slices.Index(wide.Columns[len(keys):], r.Get(i, names).Text)
		wide.Cells[place[key]][column] = r.Get(i, values)
	}
	return wide
}

// WithoutEmptyColumns returns the rows less the columns that hold only nulls.
func (r Rows) WithoutEmptyColumns() Rows {
	kept := Rows{Cells: make([][]Cell, len(r.Cells)), Pivoted: r.Pivoted}
	for j, column := range r.Columns {
		if len(r.Cells) == 0 || slices.ContainsFunc(r.Cells, func(cells []Cell) bool { return cells[j].Kind != KindNull }) {
			kept.Columns = append(kept.Columns, column)
			for i, cells := range r.Cells {
				kept.Cells[i] = append(kept.Cells[i], cells[j])
			}
		}
	}
	return kept
}
