package iri

import (
	"strings"

	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Most rows of a store file repeat the store, week and vendor of the row before. With AVX2, sumRuns
// takes such runs a row at a time, since the rest of a row is one vector:
//
//	"   834     3    17.97 NONE 0 0\r\n"
//	 ITEM  UNITS  DOLLARS F    D PR
//
// Runs are short and of any length, so it starts the next without a branch, which the processor could not predict.
// It stops at any row that is not an ordinary sale, and leaves that to the portable parser.

// vectorRows is how many rows sumRuns takes at once.
const vectorRows = 256

// tailStart is where the vector starts in a row.
const tailStart = 24

// tailPattern describes each byte of the vector. The assembly knows the order of its fields.
type tailPattern struct {
	least, span [32]byte  // a byte is from least to least + span,
	padded      [32]byte  // or a space, where this is 0xff
	tens        [32]int8  // weights that join figures in pairs,
	hundreds    [16]int16 // and then in fours
}

func newTailPattern(lineEnd string) *tailPattern {
	p := &tailPattern{
		tens:     [32]int8{7: 1, 10, 1, 10, 1, 0, 1, 10, 1, 10, 1, 0, 10, 1},
		hundreds: [16]int16{3: 1, 100, 1, 100, 1, 100, 1, 1},
	}
	// _ is a digit or padding, 9, 2 and 1 are digits up to that one, and ? is checked elsewhere.
	for i, c := range []byte(" ____9 ____9 ____9.99 ???? 2 1" + lineEnd + strings.Repeat("?", 2-len(lineEnd))) {
		switch c {
		case '_':
			p.least[i], p.span[i], p.padded[i] = '0', 9, 0xff
		case '9', '2', '1':
			p.least[i], p.span[i] = '0', c-'0'
		case '?':
			p.span[i] = 0xff
		default:
			p.least[i] = c
		}
	}
	return p
}

// runSums is what sumRuns found of one run. Each of fours is the sum of the figures in four bytes of the vector.
type runSums struct {
	fours          [8]int32
	rows, promoted int32
}

func (s *runSums) units() int64 { return int64(s.fours[1])*10_000 + int64(s.fours[2]) }

func (s *runSums) cents() int64 {
	return int64(s.fours[3])*10_000 + int64(s.fours[4]) + int64(s.fours[5])
}

// addRuns adds a block's first rows with the vector kernel, and returns how many it could.
func (p *fixedParser) addRuns(block []byte, stride int) (rows int, faults uint64) {
	block = block[:min(len(block), vectorRows*stride)] // the kernel does not check that p.runs has room

	var shelf [2]uint64 // the last run's bytes up to the end of its SY, which seldom change
	store, group := uint64(0), p.group
	for i := range sumRuns(block, stride, p.tail, &advertWords, &p.runs) {
		run, row := &p.runs[i], (*[fixedRow + 1]byte)(block[rows*stride:])
		if i == 0 || word(row[0:]) != shelf[0] || word(row[7:]) != shelf[1] {
			var shelfFaults uint64
			store, group.Week, shelfFaults = readShelf(row)
			shelf, faults = [2]uint64{word(row[0:]), word(row[7:])}, faults|shelfFaults
		}
		_, generationFaults := field(word(row[10:]), 2)
		vendor, vendorFaults := field(word(row[16:]), 5)
		p.writer.Writer.Add(group, tally.Cell{
			Store: store, Product: value(vendor), Rows: run.rows, Promoted: run.promoted,
			Units: run.units() * cells.One, Dollars: run.cents() * sales.Cent,
		})
		rows, faults = rows+int(run.rows), faults|generationFaults|vendorFaults
	}
	return rows, faults
}
