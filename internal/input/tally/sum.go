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
		passes := uint64(total/t.passCells + 1)
		for pass := range passes {
			sums.cells, sums.slots = sums.cells[:0], sums.slots[:min(len(sums.slots), 4<<bits.Len(uint(total)))]
			sums.index()
			for _, p := range t.pieces[group] {
				encoded = slices.Grow(encoded[:0], p.cells*cellBytes)[:p.cells*cellBytes]
				if _, err := t.file.ReadAt(encoded, p.offset); err != nil {
					return err
				}
				if err := sums.addShare(encoded, pass, passes); err != nil {
					return err
				}
			}
			if err := visit(group, sums.byStore()); err != nil {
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
	spare []Cell
}

// byStore brings each store's cells together, unless they mostly are. Tables are much faster to read so.
func (s *sums) byStore() []Cell {
	runs := 0
	for i := 1; i < len(s.cells); i++ {
		if s.cells[i].Store != s.cells[i-1].Store {
			runs++
		}
	}
	if 2*runs < len(s.cells) {
		return s.cells
	}
	buckets, bucketOf := map[uint64]int32{}, s.slots[:len(s.cells)] // the index has done its work
	var next []int32                                                // first each bucket's size, then where its next cell goes
	for i := range s.cells {
		bucket, seen := buckets[s.cells[i].Store]
		if !seen {
			bucket, next = int32(len(next)), append(next, 0)
			buckets[s.cells[i].Store] = bucket
		}
		bucketOf[i] = bucket
		next[bucket]++
	}
	start := int32(0)
	for bucket, size := range next {
		next[bucket], start = start, start+size
	}
	s.spare = slices.Grow(s.spare[:0], len(s.cells))[:len(s.cells)]
	for i, bucket := range bucketOf {
		s.spare[next[bucket]] = s.cells[i]
		next[bucket]++
	}
	return s.spare
}

// index makes room for as many cells again as there are.
func (s *sums) index() {
	size := max(len(s.slots), 4<<bits.Len(uint(len(s.cells))))
	s.slots = slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
	for i := range s.cells {
		*s.slot(&s.cells[i]) = int32(i + 1)
	}
}

func (s *sums) slot(cell *Cell) *int32 {
	mask := uint64(len(s.slots) - 1)
	for i := mix(cell.Store<<32 ^ cell.Store>>32 ^ cell.Product); ; i++ {
		slot := &s.slots[i&mask]
		if *slot == 0 || s.cells[*slot-1].Store == cell.Store && s.cells[*slot-1].Product == cell.Product {
			return slot
		}
	}
}

// addShare adds those of the encoded cells that fall to one of several passes.
func (s *sums) addShare(encoded []byte, pass, passes uint64) error {
	var cell Cell
	for ; len(encoded) > 0; encoded = encoded[cellBytes:] {
		cell.decode(encoded)
		if passes > 1 && mix(mix(cell.Store)^cell.Product)%passes != pass {
			continue
		}
		slot := s.slot(&cell)
		if *slot == 0 {
			s.cells = append(s.cells, cell)
			if *slot = int32(len(s.cells)); 3*len(s.cells) > len(s.slots) {
				s.index()
			}
			continue
		}
		sum := &s.cells[*slot-1]
		sum.Rows += cell.Rows
		sum.Promoted += cell.Promoted
		sum.Units += cell.Units
		sum.Dollars += cell.Dollars
		if max(sum.Units, sum.Dollars, -sum.Dollars) > MaxSum {
			return ErrOverflow
		}
	}
	return nil
}

func mix(x uint64) uint64 {
	high, low := bits.Mul64(x^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return high ^ low
}
