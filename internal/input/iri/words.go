package iri

import (
	"encoding/binary"
	"strings"
)

// These functions check and read the fields of a fixed-width row eight bytes at a time, without branching.
// Each is small enough to be inlined. A result called faults is zero if all is well.

// word holds the first of eight bytes in its lowest place.
func word(b []byte) uint64 { return binary.LittleEndian.Uint64(b) }

const eachByte = 0x0101010101010101

// field takes the last bytes of a word, up to 7 of them, and checks that they are digits padded on the left
// with spaces, and that a space comes before them. Its figures are a byte each.
func field(w uint64, width uint) (figures, faults uint64) {
	w = (w ^ ' '*eachByte) >> (56 - 8*width) << (56 - 8*width) // a space is now 0x00, and a digit 0x10 to 0x19
	digit := w & (uint64(0x10*eachByte) << (64 - 8*width))
	figures = w & (digit - digit>>4)
	return figures, (w ^ digit ^ figures) | // neither a space nor 0x10 to 0x1f
		(figures+6*eachByte)&(0x10*eachByte) | // above 9
		(digit<<8|0x10<<56)&^digit // a space after a digit, or at the end
}

// value joins figures in pairs, then in fours, and then all eight.
func value(figures uint64) uint64 {
	figures = figures * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	figures = figures * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return figures * (10_000<<32 + 1) >> 32
}

// closePoint turns "   17.97" into "    1797".
func closePoint(w uint64) uint64 { return w&0xffff000000000000 | w&0xffffffffff<<8 | ' ' }

// pointFaults checks that "   17.97" has its point, and no space after it.
func pointFaults(w uint64) uint64 { return w>>40&0x10ff ^ (0x1000 | '.') }

// promotion reads "NONE 0 0": advert, display and price reduction.
func promotion(w uint64) (promoted int32, faults uint64) {
	const plain = 0x30203020_454e4f4e
	flags := (w ^ plain) >> 32
	if w != plain {
		promoted = 1
	}
	return promoted, uint64(advertWords[advertSlot(uint32(w))]^uint32(w)) | flags&^0x01000300 | flags&(flags>>1)&0x100
}

func advertSlot(advert uint32) uint32 { return advert * 0x9e3779b1 >> 24 }

// advertWords holds each advert, padded on either side, at its slot. No two share one.
var advertWords = func() (words [256]uint32) {
	words[advertSlot(0)] = 1 // so that four NULs do not match an empty slot
	for _, name := range adverts {
		padding := strings.Repeat(" ", 4-len(name))
		for _, padded := range []string{name + padding, padding + name} {
			advert := binary.LittleEndian.Uint32([]byte(padded))
			words[advertSlot(advert)] = advert
		}
	}
	return words
}()
