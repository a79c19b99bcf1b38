package tally

import (
	"cmp"
	"errors"
	"maps"
	"math/bits"
	"slices"
)

// MaxSum bounds the units and dollars of a cell, before and after summing: 18 digits.
const MaxSum int64 = 1e18 - 1

// ErrOverflow is the error for a sum beyond MaxSum.
var ErrOverflow = errors.New("one product's units or dollars in one store and week are too large to sum")

// Sum visits the groups in order, with one cell for each store and product, in no set order.
// A large group takes several visits. The cells are valid only during the visit.
func (t *Tally) Sum(visit func(Group, []Cell) error) error {
	groups := slices.SortedFunc(maps.Keys(t.pieces), func(a, b Group) int {
		return cmp.Or(cmp.Compare(a.Category, b.Category), cmp.Compare(a.Week, b.Week))
	})
	var sums sums
	var encoded []byte
	for _, group := range groups {
		total := 0
		for _, p := range t.pieces[group] {
			total += p.cells
		}
		passes := uint64(total/passCells + 1)
		for pass := range passes {
			sums.reset(total)
			for _, p := range t.pieces[group] {
				encoded = slices.Grow(encoded[:0], p.cells*cellBytes)[:p.cells*cellBytes]
				if _, err := t.file.ReadAt(encoded, p.offset); err != nil {
					return err
				}
				if err := sums.addShare(encoded, pass, passes); err != nil {
					return err
				}
			}
			if err := visit(group, sums.cells); err != nil {
				return err
			}
		}
	}
	return nil
}

// sums is an open-addressing hash table of cells, which is several times faster here than a map.
type sums struct {
	cells []Cell
	slots []int32 // a place in cells, plus one
}

func (s *sums) reset(cells int) {
	size := 2 << bits.Len(uint(min(cells, passCells)))
	s.cells, s.slots = s.cells[:0], slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
}

// addShare adds those of the encoded cells that fall to one of several passes.
func (s *sums) addShare(encoded []byte, pass, passes uint64) error {
	mask := uint64(len(s.slots) - 1)
	var cell Cell
	for ; len(encoded) > 0; encoded = encoded[cellBytes:] {
		cell.decode(encoded)
		hash := mix(mix(cell.Store) + cell.Product)
		if (hash>>32)*passes>>32 != pass {
			continue
		}
		for i := hash & mask; ; i = (i + 1) & mask {
			if s.slots[i] == 0 {
				s.cells = append(s.cells, cell)
				s.slots[i] = int32(len(s.cells))
				break
			}
			if sum := &s.cells[s.slots[i]-1]; sum.Store == cell.Store && sum.Product == cell.Product {
				sum.Rows += cell.Rows
				sum.Promoted += cell.Promoted
				sum.Units += cell.Units
				sum.Dollars += cell.Dollars
				if max(sum.Units, sum.Dollars, -sum.Dollars) > MaxSum {
					return ErrOverflow
				}
				break
			}
		}
	}
	return nil
}

func mix(x uint64) uint64 {
	high, low := bits.Mul64(x^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return high ^ low
}
