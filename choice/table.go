// Package choice holds the types that every choice model works on: observations, the count table, the model
// interfaces, the loss and the splits. It does no I/O.
//
// [Observations] list each shelf as shoppers met it, with its store, its shopper and its features. A model
// without features sees a transaction only as (assortment, product chosen), so for it they collapse, with no
// loss, to a [Table]: one row per distinct assortment and one count per product.
package choice

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// NoPurchase is the id of the outside option. A table that has it offers it in every assortment.
const NoPurchase = "no-purchase"

// Table is a count table: one row per distinct assortment, in order of first appearance, and one
// count per product. Every row has a transaction. Once filled, it is safe for concurrent readers.
type Table struct {
	products []string
	column   map[string]int
	row      map[string]int // by the assortment's bits
	offered  []bool         // rows × products
	counts   []float64      // rows × products
}

// NewTable returns an empty table over the given product ids, which must be distinct.
func NewTable(products ...string) (*Table, error) {
	if len(products) == 0 {
		return nil, errors.New("a table needs at least one product")
	}
	t := &Table{products: slices.Clone(products), column: make(map[string]int, len(products)), row: map[string]int{}}
	for j, id := range products {
		if _, seen := t.column[id]; seen {
			return nil, fmt.Errorf("product %q is listed twice", id)
		}
		t.column[id] = j
	}
	return t, nil
}

// Add records count transactions that chose one product from those offered.
// NoPurchase need not be listed among them.
func (t *Table) Add(offered []string, chosen string, count float64) error {
	assortment, counts := make([]bool, len(t.products)), make([]float64, len(t.products))
	for _, id := range offered {
		j, known := t.column[id]
		if !known {
			return fmt.Errorf("offered product %q is not in the table", id)
		}
		assortment[j] = true
	}
	if j := t.Outside(); j >= 0 {
		assortment[j] = true
	}
	j, known := t.column[chosen]
	if !known {
		return fmt.Errorf("chosen product %q is not in the table", chosen)
	}
	counts[j] = count
	return t.AddRow(assortment, counts)
}

// AddRow adds counts to the row of an assortment. Both slices follow the order of Products.
func (t *Table) AddRow(offered []bool, counts []float64) error {
	if m := len(t.products); len(offered) != m || len(counts) != m {
		return fmt.Errorf("a row needs %d entries, got %d offered and %d counts", m, len(offered), len(counts))
	}
	if err := t.checkOffered(offered); err != nil {
		return err
	}
	for j, count := range counts {
		if err := t.checkCount(offered, j, count); err != nil {
			return err
		}
	}
	t.add(offered, counts)
	return nil
}

func (t *Table) checkOffered(offered []bool) error {
	if j := t.Outside(); j >= 0 && !offered[j] {
		return fmt.Errorf("%s must be offered in every assortment", NoPurchase)
	}
	return nil
}

func (t *Table) checkCount(offered []bool, product int, count float64) error {
	switch {
	case !(count >= 0) || math.IsInf(count, 1):
		return fmt.Errorf("product %q has count %v, want a finite number that is not negative", t.products[product], count)
	case count > 0 && !offered[product]:
		return fmt.Errorf("product %q was chosen but not offered", t.products[product])
	}
	return nil
}

// add is AddRow for rows known to be valid.
func (t *Table) add(offered []bool, counts []float64) {
	if sum(counts) == 0 {
		return
	}
	var room [128]byte
	key := appendBits(room[:0], offered)
	i, seen := t.row[string(key)]
	if !seen {
		i = t.Len()
		t.addEmptyRow(string(key), offered)
	}
	_, into := t.Row(i)
	for j, count := range counts {
		into[j] += count
	}
}

// reserve makes room in an empty table.
func (t *Table) reserve(rows int) {
	cells := rows * len(t.products)
	t.row, t.offered, t.counts = make(map[string]int, rows), make([]bool, 0, cells), make([]float64, 0, cells)
}

func (t *Table) addEmptyRow(key string, offered []bool) {
	t.row[key] = t.Len()
	t.offered = append(t.offered, offered...)
	t.counts = append(t.counts, make([]float64, len(offered))...)
}

// appendBits appends an assortment as a bit for each product.
func appendBits(key []byte, offered []bool) []byte {
	from := len(key)
	key = append(key, make([]byte, (len(offered)+7)/8)...)
	for j, on := range offered {
		if on {
			key[from+j/8] |= 1 << (j % 8)
		}
	}
	return key
}

// empty returns a table with the same products and no rows.
func (t *Table) empty() *Table {
	return &Table{products: t.products, column: t.column, row: map[string]int{}}
}

// Products returns the product ids in column order. The caller must not change them.
func (t *Table) Products() []string { return t.products }

// Outside returns the column of NoPurchase, or -1 if the table has no outside option.
func (t *Table) Outside() int {
	if j, has := t.column[NoPurchase]; has {
		return j
	}
	return -1
}

// Len returns the number of distinct assortments.
func (t *Table) Len() int { return len(t.row) }

// Row returns the i-th assortment and its counts. The caller must not change them.
func (t *Table) Row(i int) (offered []bool, counts []float64) {
	m := len(t.products)
	return t.offered[i*m : (i+1)*m : (i+1)*m], t.counts[i*m : (i+1)*m : (i+1)*m]
}

// Transactions returns the sum of all counts.
func (t *Table) Transactions() float64 { return sum(t.counts) }

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}
