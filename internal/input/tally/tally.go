// Package tally sums sales to store × week × product in bounded memory, whatever order they come in.
//
// Writers sort what they are given by group (one category in one week) and spill it to a scratch file.
// Each group is then read back and summed alone. Sums are integers, so no order changes a digit.
package tally

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"sync"
)

// Group is one category in one week.
type Group struct {
	Category uint64
	Week     int
}

// Cell is the sales of one product in one store. Ids are the caller's own.
type Cell struct {
	Store, Product uint64
	Rows, Promoted int32
	Units, Dollars int64
}

// Details is how many more words each cell has. Cells whose keys differ are kept apart. Amounts follow the keys,
// and are summed. Most input needs neither, and is then summed at its fastest.
type Details struct{ Keys, Amounts int }

// Words returns the number of details.
func (d Details) Words() int { return d.Keys + d.Amounts }

const (
	cellBytes  = 40      // without details
	spillCells = 1 << 15 // what a writer holds
)

func (d Details) cellBytes() int { return cellBytes + 8*d.Words() }

// Tally holds cells until they are summed. Its writers may run at once.
type Tally struct {
	file      *os.File
	details   Details
	passCells int // how many are summed at once

	mu     sync.Mutex
	size   int64
	pieces map[Group][]piece
}

// piece is a run of one group's cells in the scratch file.
type piece struct {
	offset int64
	cells  int
}

// New returns an empty tally that spills into dir.
func New(dir string, details Details) (*Tally, error) {
	file, err := os.CreateTemp(dir, "tally-")
	if err != nil {
		return nil, err
	}
	return &Tally{file: file, details: details, passCells: 1 << 22 * cellBytes / details.cellBytes(), pieces: map[Group][]piece{}}, nil
}

// Reset empties the tally. Its writers must be done.
func (t *Tally) Reset() error {
	t.size = 0
	clear(t.pieces)
	return t.file.Truncate(0)
}

// Close removes the scratch file.
func (t *Tally) Close() error { return errors.Join(t.file.Close(), os.Remove(t.file.Name())) }

// Writer adds cells to a tally from one goroutine.
type Writer struct {
	tally   *Tally
	cells   []Cell
	details []int64
	slots   []int32 // each cell's place in groups
	groups  []Group
	slotOf  map[Group]int32
	recent  [256]int32 // a guess at each week's slot, which saves most look-ups
	encoded []byte
	err     error
}

// Writer returns a new writer, which must be flushed when it is done.
func (t *Tally) Writer() *Writer {
	return &Writer{tally: t, cells: make([]Cell, 0, spillCells), slots: make([]int32, 0, spillCells), slotOf: map[Group]int32{}}
}

// Add adds a cell, with as many details as the tally has. Flush reports any failure.
func (w *Writer) Add(group Group, cell Cell, details ...int64) {
	if len(w.cells) == spillCells {
		w.spill()
	}
	recent := &w.recent[uint8(group.Week)]
	if int(*recent) >= len(w.groups) || w.groups[*recent] != group {
		slot, seen := w.slotOf[group]
		if !seen {
			slot = int32(len(w.groups))
			w.slotOf[group] = slot
			w.groups = append(w.groups, group)
		}
		*recent = slot
	}
	w.cells = append(w.cells, cell)
	w.slots = append(w.slots, *recent)
	if len(details) > 0 {
		w.details = append(w.details, details...)
	}
}

// Flush hands the writer's cells to the tally.
func (w *Writer) Flush() error {
	w.spill()
	return w.err
}

func (w *Writer) spill() {
	next := make([]int, len(w.groups)) // first each group's size, then where its next cell goes
	for _, slot := range w.slots {
		next[slot]++
	}
	t := w.tally
	words, stride := t.details.Words(), t.details.cellBytes()
	t.mu.Lock()
	offset, size := t.size, 0
	for slot, cells := range next {
		group := w.groups[slot]
		t.pieces[group] = append(t.pieces[group], piece{offset + int64(size), cells})
		next[slot] = size
		size += cells * stride
	}
	t.size += int64(size)
	t.mu.Unlock()

	w.encoded = slices.Grow(w.encoded[:0], size)[:size]
	for i, slot := range w.slots {
		w.cells[i].encode(w.encoded[next[slot]:])
		for j, word := range w.details[i*words : (i+1)*words] {
			binary.LittleEndian.PutUint64(w.encoded[next[slot]+cellBytes+8*j:], uint64(word))
		}
		next[slot] += stride
	}
	if w.err == nil {
		_, w.err = t.file.WriteAt(w.encoded, offset)
	}
	w.cells, w.details, w.slots, w.groups = w.cells[:0], w.details[:0], w.slots[:0], w.groups[:0]
	clear(w.slotOf)
}

func (c *Cell) encode(b []byte) {
	b = b[:cellBytes]
	binary.LittleEndian.PutUint64(b, c.Store)
	binary.LittleEndian.PutUint64(b[8:], c.Product)
	binary.LittleEndian.PutUint32(b[16:], uint32(c.Rows))
	binary.LittleEndian.PutUint32(b[20:], uint32(c.Promoted))
	binary.LittleEndian.PutUint64(b[24:], uint64(c.Units))
	binary.LittleEndian.PutUint64(b[32:], uint64(c.Dollars))
}

func (c *Cell) decode(b []byte) {
	b = b[:cellBytes]
	c.Store = binary.LittleEndian.Uint64(b)
	c.Product = binary.LittleEndian.Uint64(b[8:])
	c.Rows = int32(binary.LittleEndian.Uint32(b[16:]))
	c.Promoted = int32(binary.LittleEndian.Uint32(b[20:]))
	c.Units = int64(binary.LittleEndian.Uint64(b[24:]))
	c.Dollars = int64(binary.LittleEndian.Uint64(b[32:]))
}
