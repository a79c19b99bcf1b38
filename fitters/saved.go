package fitters

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// A saved fit is
//
//	file     = magic, version, fit, CRC-32 of all before it (4 bytes, little-endian)
//	fit      = model, list of products, seed, list of (name, value, tuned), solution, list of solutions,
//	           and from version 2: design, fingerprint of the table, fingerprint of the folds
//	design   = list of (name, column, log, per product, shopper), list of means, list of scales, centred, reference
//	solution = list of x, list of standard errors, list of fits, status, note,
//	           and from version 2: list of clustered errors, loss on whole histories
//
// Whole numbers and flags are unsigned varints. A list or a text is its length and then its items.
// A float is the varint of its IEEE 754 bits with the bytes reversed, which makes round ones short.
//
// Every version that was ever released must stay readable: testdata holds fits saved by each. A setting that
// a fit does not list, because it was added later, takes the value that it declares for such fits and never its default.
const (
	savedMagic   = "CLFIT"
	savedVersion = 2
	maxNesting   = 4 // of fits within fits
)

var errDamaged = errors.New("the saved fit is damaged")

// MarshalBinary saves the fit. This release and every later one reload it to the same predictions.
func (f *Fitted) MarshalBinary() ([]byte, error) {
	if f.fit == nil {
		return nil, errors.New("there is no fit to save")
	}
	w := writer(savedMagic)
	w.whole(savedVersion)
	w.fit(f.fit, f.fit.Folds)
	return binary.LittleEndian.AppendUint32(w, crc32.ChecksumIEEE(w)), nil
}

// UnmarshalBinary replaces f by a saved fit.
func (f *Fitted) UnmarshalBinary(data []byte) error {
	body, isFit := bytes.CutPrefix(data, []byte(savedMagic))
	if !isFit || len(body) <= crc32.Size {
		return errors.New("this is not a saved fit")
	}
	r := reader{rest: body[:len(body)-crc32.Size]}
	if r.version = r.whole(); r.version > savedVersion {
		return fmt.Errorf("the fit was saved in format %d, and this release reads up to %d: upgrade choicelab",
			r.version, savedVersion)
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
	*f = *newFitted(loaded)
	return nil
}

type writer []byte

func (w *writer) fit(f *estimate.Fit, folds []estimate.Solution) {
	w.text(f.Model.Name)
	writeList(w, f.Design.Products, w.text)
	w.whole(f.Seed)
	writeList(w, f.Settings, func(s estimate.SettingValue) {
		w.text(s.Name)
		w.text(s.Value)
		w.flag(s.Tuned)
	})
	w.solution(f.Solution)
	writeList(w, folds, w.solution)
	w.design(f.Design)
	w.whole(f.TrainedOn)
	w.whole(f.TunedOn)
}

func (w *writer) design(d *estimate.Design) {
	writeList(w, d.Features, func(f choice.Feature) {
		w.text(f.Name)
		w.text(f.Column)
		w.flag(f.Log)
		w.flag(f.PerProduct)
		w.flag(f.Shopper)
	})
	writeList(w, d.Means, w.float)
	writeList(w, d.Scales, w.float)
	w.flag(d.Centred)
	w.whole(uint64(d.Reference))
}

func (w *writer) solution(s estimate.Solution) {
	writeList(w, s.X, w.float)
	writeList(w, s.StdErr, w.float)
	writeList(w, s.Members, func(member *estimate.Fit) { w.fit(member, nil) }) // its folds served to weigh it, which is done
	w.whole(uint64(s.Status))
	w.text(s.Note)
	writeList(w, s.ClusteredSE, w.float)
	w.float(s.HistoryLoss)
}

func writeList[T any](w *writer, items []T, write func(T)) {
	w.whole(uint64(len(items)))
	for _, item := range items {
		write(item)
	}
}

func (w *writer) whole(v uint64) { *w = binary.AppendUvarint(*w, v) }

func (w *writer) float(v float64) { w.whole(bits.ReverseBytes64(math.Float64bits(v))) }

func (w *writer) flag(on bool) { w.whole(uint64(estimate.Bit(on))) }

func (w *writer) text(s string) {
	w.whole(uint64(len(s)))
	*w = append(*w, s...)
}

// A reader keeps its first error, and gives zeros from then on.
type reader struct {
	version uint64
	rest    []byte
	depth   int
	err     error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

func (r *reader) fit() *estimate.Fit {
	if r.depth++; r.depth > maxNesting {
		r.fail(errDamaged)
	}
	model, products := r.text(), readList(r, r.text)
	f := &estimate.Fit{
		Seed: r.whole(),
		Settings: readList(r, func() estimate.SettingValue {
			return estimate.SettingValue{Name: r.text(), Value: r.text(), Tuned: r.flag()}
		}),
		Solution: r.solution(),
		Folds:    readList(r, r.solution),
		Design:   estimate.NewDesign(products, nil),
	}
	if r.version >= 2 {
		f.Design, f.TrainedOn, f.TunedOn = r.design(products), r.whole(), r.whole()
	}
	r.depth--
	if r.err != nil {
		return nil
	}
	var err error
	if f.Model, err = lookup(model); err == nil {
		err = f.Open()
	}
	if err != nil {
		r.fail(fmt.Errorf("the saved fit cannot be opened: %w", err))
	}
	return f
}

func (r *reader) design(products []string) *estimate.Design {
	d := estimate.NewDesign(products, readList(r, func() choice.Feature {
		return choice.Feature{Name: r.text(), Column: r.text(), Log: r.flag(), PerProduct: r.flag(), Shopper: r.flag()}
	}))
	d.Means, d.Scales, d.Centred, d.Reference = readList(r, r.float), readList(r, r.float), r.flag(), int(r.whole())
	return d
}

func (r *reader) solution() (s estimate.Solution) {
	s.X, s.StdErr, s.Members = readList(r, r.float), readList(r, r.float), readList(r, r.fit)
	s.Status, s.Note = descent.Status(r.whole()), r.text()
	if r.version >= 2 {
		s.ClusteredSE, s.HistoryLoss = readList(r, r.float), r.float()
	}
	return s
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
