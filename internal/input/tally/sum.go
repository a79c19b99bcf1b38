package tally

import (
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"math/bits"
	"slices"
)

// MaxSum bounds the units and dollars of a cell, before and after summing: 18 digits.
const MaxSum int64 = 1e18 - 1

// errOverflow is the error for a sum beyond MaxSum.
var errOverflow = errors.New("one product's units or dollars in one store and week are too large to sum")

// Sum visits the groups in order, with one cell for each store, product and keys, in no set order.
// A large group takes several visits. The cells, and their details in a row, are valid only during the visit.
func (t *Tally) Sum(visit func(group Group, cells []Cell, details []int64) error) error {
	groups := slices.SortedFunc(maps.Keys(t.pieces), func(a, b Group) int {
		return cmp.Or(cmp.Compare(a.Category, b.Category), cmp.Compare(a.Week, b.Week))
	})
	sums, stride := sums{shape: t.details}, t.details.cellBytes()
	var encoded []byte
	for _, group := range groups {
		total := 0
		for _, p := range t.pieces[group] {
			total += p.cells
		}
		passes := uint64(total/t.passCells + 1)
		for pass := range passes {
			sums.cells, sums.slots = sums.cells[:0], sums.slots[:min(len(sums.slots), 4<<bits.Len(uint(total)))]
			sums.details = sums.details[:0]
			sums.index()
			for _, p := range t.pieces[group] {
				encoded = slices.Grow(encoded[:0], p.cells*stride)[:p.cells*stride]
				if _, err := t.file.ReadAt(encoded, p.offset); err != nil {
					return err
				}
				if err := sums.addShare(encoded, pass, passes); err != nil {
					return err
				}
			}
			sums.gatherStores()
			if err := visit(group, sums.cells, sums.details); err != nil {
				return err
			}
		}
	}
	return nil
}

// sums is an open-addressing hash table of cells, which is several times faster here than a map.
type sums struct {
	shape   Details
	cells   []Cell
	details []int64
	slots   []int32 // a place in cells, plus one

	spare        []Cell
	spareDetails []int64
}

func (s *sums) detailsOf(i int) []int64 { return s.details[i*s.shape.Words():][:s.shape.Words()] }

// gatherStores brings each store's cells together, unless they mostly are. Tables are much faster to read so.
func (s *sums) gatherStores() {
	runs := 0
	for i := 1; i < len(s.cells); i++ {
		if s.cells[i].Store != s.cells[i-1].Store {
			runs++
		}
	}
	if 2*runs < len(s.cells) {
		return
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
	s.spareDetails = slices.Grow(s.spareDetails[:0], len(s.details))[:len(s.details)]
	for i, bucket := range bucketOf {
		if s.spare[next[bucket]] = s.cells[i]; len(s.details) > 0 {
			copy(s.spareDetails[int(next[bucket])*s.shape.Words():], s.detailsOf(i))
		}
		next[bucket]++
	}
	s.cells, s.spare, s.details, s.spareDetails = s.spare, s.cells, s.spareDetails, s.details
}

// index makes room for as many cells again as there are.
func (s *sums) index() {
	size := max(len(s.slots), 4<<bits.Len(uint(len(s.cells))))
	s.slots = slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
	for i := range s.cells {
		*s.slot(&s.cells[i], s.detailsOf(i)[:s.shape.Keys]) = int32(i + 1)
	}
}

func (s *sums) slot(cell *Cell, keys []int64) *int32 {
	mask := uint64(len(s.slots) - 1)
	for i := mixKeys(mix(cell.Store<<32^cell.Store>>32^cell.Product), keys); ; i++ {
		slot := &s.slots[i&mask]
		if *slot == 0 {
			return slot
		}
		if other := &s.cells[*slot-1]; other.Store == cell.Store && other.Product == cell.Product &&
			(len(keys) == 0 || slices.Equal(s.detailsOf(int(*slot - 1))[:len(keys)], keys)) {
			return slot
		}
	}
}

// addShare adds those of the encoded cells that fall to one of several passes.
func (s *sums) addShare(encoded []byte, pass, passes uint64) error {
	var cell Cell
	details := make([]int64, s.shape.Words())
	keys := details[:s.shape.Keys]
	for stride := s.shape.cellBytes(); len(encoded) > 0; encoded = encoded[stride:] {
		cell.decode(encoded)
		for j := range details {
			details[j] = int64(binary.LittleEndian.Uint64(encoded[cellBytes+8*j:]))
		}
		if passes > 1 && mixKeys(mix(mix(cell.Store)^cell.Product), keys)%passes != pass {
			continue
		}
		slot := s.slot(&cell, keys)
		if *slot == 0 {
			if s.cells = append(s.cells, cell); len(details) > 0 {
				s.details = append(s.details, details...)
			}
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
		largest := max(sum.Units, sum.Dollars, -sum.Dollars)
		for j := len(keys); j < len(details); j++ {
			amount := &s.detailsOf(int(*slot - 1))[j]
			*amount += details[j]
			largest = max(largest, *amount, -*amount)
		}
		if largest > MaxSum {
			return errOverflow
		}
	}
	return nil
}

func mixKeys(hash uint64, keys []int64) uint64 {
	for _, key := range keys {
		hash = mix(hash ^ uint64(key))
	}
	return hash
}

func mix(x uint64) uint64 {
	high, low := bits.Mul64(x^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return high ^ low
}
