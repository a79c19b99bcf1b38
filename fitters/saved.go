package fitters

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"

	"github.com/choicelab/choicelab/internal/descent"
)

// A saved fit is
//
//	file     = magic, version, record, CRC-32 of all before it (4 bytes, little-endian)
//	record   = model, list of products, seed, list of (name, value, tuned), solution, list of solutions
//	solution = list of x, list of standard errors, list of records, converged, note
//
// Whole numbers and flags are unsigned varints. A list or a text is its length and then its items.
// A float is the varint of its IEEE 754 bits with the bytes reversed, which makes round ones short.
//
// Every version that was ever released must stay readable: testdata holds fits saved by each.
const (
	savedMagic   = "CLFIT"
	savedVersion = 1
	maxNesting   = 4 // of fits within fits
)

var errDamaged = errors.New("the saved fit is damaged")

// MarshalBinary saves the fit. This release and every later one reload it to the same predictions.
func (f *Fitted) MarshalBinary() ([]byte, error) {
	if f.predictor == nil {
		return nil, errors.New("there is no fit to save")
	}
	w := writer(savedMagic)
	w.whole(savedVersion)
	w.record(f.record)
	return binary.LittleEndian.AppendUint32(w, crc32.ChecksumIEEE(w)), nil
}

// UnmarshalBinary replaces f by a saved fit.
func (f *Fitted) UnmarshalBinary(data []byte) error {
	body, isFit := bytes.CutPrefix(data, []byte(savedMagic))
	if !isFit || len(body) <= crc32.Size {
		return errors.New("this is not a saved fit")
	}
	r := reader{rest: body[:len(body)-crc32.Size]}
	if version := r.whole(); version > savedVersion {
		return fmt.Errorf("the fit was saved in format %d, and this release reads up to %d: upgrade choicelab", version, savedVersion)
	}
	end := len(data) - crc32.Size
	if crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return errDamaged
	}
	loaded := r.fit()
	if r.err != nil {
		return r.err
	}
	if len(r.rest) > 0 {
		return errDamaged
	}
	*f = *loaded
	return nil
}

type writer []byte

func (w *writer) record(r record) {
	w.text(r.model)
	writeList(w, r.products, w.text)
	w.whole(r.seed)
	writeList(w, r.settings, func(s Setting) {
		w.text(s.Name)
		w.text(s.Value)
		w.flag(s.Tuned)
	})
	w.solution(r.solution)
	writeList(w, r.folds, w.solution)
}

func (w *writer) solution(s solution) {
	writeList(w, s.x, w.float)
	writeList(w, s.stdErr, w.float)
	writeList(w, s.members, func(member *Fitted) {
		r := member.record
		r.folds = nil // they served to weigh the member, which is done
		w.record(r)
	})
	w.whole(uint64(s.status))
	w.text(s.note)
}

func writeList[T any](w *writer, items []T, write func(T)) {
	w.whole(uint64(len(items)))
	for _, item := range items {
		write(item)
	}
}

func (w *writer) whole(v uint64) { *w = binary.AppendUvarint(*w, v) }

func (w *writer) float(v float64) { w.whole(bits.ReverseBytes64(math.Float64bits(v))) }

func (w *writer) flag(on bool) { w.whole(uint64(bit(on))) }

func (w *writer) text(s string) {
	w.whole(uint64(len(s)))
	*w = append(*w, s...)
}

// A reader keeps its first error, and gives zeros from then on.
type reader struct {
	rest  []byte
	depth int
	err   error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

func (r *reader) fit() *Fitted {
	if r.depth++; r.depth > maxNesting {
		r.fail(errDamaged)
	}
	saved := record{
		model:    r.text(),
		products: readList(r, r.text),
		seed:     r.whole(),
		settings: readList(r, func() Setting { return Setting{r.text(), r.text(), r.flag()} }),
		solution: r.solution(),
		folds:    readList(r, r.solution),
	}
	r.depth--
	if r.err != nil {
		return nil
	}
	f, err := saved.open()
	if err != nil {
		r.fail(fmt.Errorf("the saved fit cannot be opened: %w", err))
	}
	return f
}

func (r *reader) solution() solution {
	return solution{
		x:       readList(r, r.float),
		stdErr:  readList(r, r.float),
		members: readList(r, r.fit),
		status:  descent.Status(r.whole()),
		note:    r.text(),
	}
}

func readList[T any](r *reader, read func() T) []T {
	var items []T
	for n := r.length(); n > 0 && r.err == nil; n-- {
		items = append(items, read())
	}
	return items
}

func (r *reader) whole() uint64 {
	v, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail(errDamaged)
		return 0
	}
	r.rest = r.rest[size:]
	return v
}

// length reads the length of a list or text, whose every item takes at least a byte.
func (r *reader) length() int {
	n := r.whole()
	if n > uint64(len(r.rest)) {
		r.fail(errDamaged)
		return 0
	}
	return int(n)
}

func (r *reader) float() float64 { return math.Float64frombits(bits.ReverseBytes64(r.whole())) }

func (r *reader) flag() bool { return r.whole() != 0 }

func (r *reader) text() string {
	n := r.length()
	s := string(r.rest[:n])
	r.rest = r.rest[n:]
	return s
}
