package iri

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/input/tally"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

// This is the fast path for store files as IRI ships them:
//
//	IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR
//	 200039 1427  0  1 18200   834     3    17.97 NONE 0 0
//	0       8    13 16 19    25    31    37       46   51 53
//
// It checks every byte, eight at a time, on all cores. It words no errors: at the first byte that is
// out of place it gives up, and the general reader takes the file from its start.

var errIrregular = errors.New("the file is not in IRI's fixed layout")

const (
	fixedHeader = "IRI_KEY WEEK SY GE VEND ITEM UNITS DOLLARS F D PR"
	fixedRow    = 54
	blockRows   = 1 << 13 // a block stays in the core's cache between being read and being parsed
)

func (r *fileReader) readFixed(sums *sales.Sums, products *productRule, features *sales.FeatureReader) error {
	c, err := unpack.Open(r.Ctx, r.File, r.Advance)
	if err != nil {
		return err
	}
	defer c.Close()
	header, _ := c.ReadSlice('\n') // a failure comes back with the next read
	if !slices.Equal(strings.Fields(string(header)), strings.Fields(fixedHeader)) {
		return errIrregular
	}
	blocks := fixedBlocks{content: c, lineEnd: "\n"}
	blocks.claimed.Store(int64(len(header)))
	if bytes.HasSuffix(header, []byte("\r\n")) {
		blocks.lineEnd = "\r\n"
	}

	category, parsers := r.IDs.Verbatim(r.File.Category), make([]fixedParser, max(1, r.Threads))
	if sums.Items {
		parsers = parsers[:1] // features are averaged in floating point, so their rows must come in one order
	}
	var group errgroup.Group
	for i := range parsers {
		group.Go(func() error {
			p := fixedParser{writer: sums.Writer(), products: products, group: tally.Group{Category: category}}
			if sums.Items {
				p.features = features
			} else if hasSumRuns && products.by == input.Vendor {
				p.tail = newTailPattern(blocks.lineEnd)
			}
			defer func() { parsers[i] = p }()
			buffer := make([]byte, blockRows*(fixedRow+len(blocks.lineEnd)))
			for block := blocks.next(buffer); len(block) > 0; block = blocks.next(buffer) {
				if !p.parse(block, blocks.lineEnd) {
					blocks.giveUp()
				}
			}
			return p.writer.Flush()
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// The general reader knows how to keep a row of no units, which IRI's own files do not have.
	if blocks.irregular || r.Options.KeepUnsold && slices.ContainsFunc(parsers, func(p fixedParser) bool { return p.noUnits > 0 }) {
		return errIrregular
	}
	r.Report.RowsRead = blocks.rows
	for _, p := range parsers {
		for reason, rows := range map[string]int64{input.NoUnits: p.noUnits, input.NotInStub: p.notInStub} {
			if rows > 0 {
				r.Report.Dropped[reason] += rows
			}
		}
	}
	return nil
}

// fixedBlocks deals out blocks of whole rows.
type fixedBlocks struct {
	content *unpack.Content
	lineEnd string
	claimed atomic.Int64 // bytes of a plain file

	mu        sync.Mutex
	rows      int64
	irregular bool
}

// next returns nothing once the file has ended or proved irregular.
// All cores can read a plain file at once; a stream they must take in turns.
func (b *fixedBlocks) next(buffer []byte) []byte {
	var n int
	var err error
	stored, plain := b.content.Stored, b.content.Path != ""
	if size := int64(len(buffer)); plain {
		n, err = stored.File.ReadAt(buffer, b.claimed.Add(size)-size)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.irregular:
		return nil
	case plain:
		n, err = stored.Count(n, err)
	default:
		n, err = io.ReadFull(b.content, buffer)
	}
	block, stride := buffer[:n], fixedRow+len(b.lineEnd)
	if err != nil {
		// The last line may lack its end, or have blank lines or DOS's end-of-file mark after it.
		if block = bytes.TrimRight(block, "\r\n \x1a"); len(block) > 0 {
			block = append(block, b.lineEnd...)
		}
		b.irregular = !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF)
	}
	b.rows += int64(len(block) / stride)
	if b.irregular = b.irregular || len(block)%stride != 0 || b.rows > input.MaxRows; b.irregular {
		return nil
	}
	return block
}

func (b *fixedBlocks) giveUp() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.irregular = true
}

// fixedParser sums each run of rows of one store, week and product before it goes to the tally.
type fixedParser struct {
	writer             *sales.Writer
	products           *productRule
	tail               *tailPattern // nil without the vector kernel
	runs               [vectorRows]runSums
	group              tally.Group
	run                tally.Cell
	features           *sales.FeatureReader // nil unless each row is kept apart
	sale               sales.Sale
	noUnits, notInStub int64
}

// parse reports whether every row of a block is regular.
func (p *fixedParser) parse(block []byte, lineEnd string) bool {
	stride, byVendor, endsWith := fixedRow+len(lineEnd), p.products.by == input.Vendor && p.features == nil, lineEnd[0]
	var (
		head           [3]uint64 // the run's bytes up to its ITEM
		started, known bool
		faults         uint64
	)
	for ; len(block) >= stride; block = block[stride:] {
		if p.tail != nil {
			if rows, runFaults := p.addRuns(block, stride); rows > 0 {
				block, faults = block[(rows-1)*stride:], faults|runFaults
				continue
			}
		}
		row := (*[fixedRow + 1]byte)(block)
		if !started || !byVendor || (word(row[0:])^head[0])|(word(row[8:])^head[1])|(word(row[16:])^head[2]) != 0 {
			head, started = [3]uint64{word(row[0:]), word(row[8:]), word(row[16:])}, true
			var keyFaults uint64
			known, keyFaults = p.startRun(row)
			faults |= keyFaults
		}
		_, itemFaults := field(word(row[22:]), 5)
		units, unitsFaults := field(word(row[28:]), 5)
		cents, centsFaults := field(closePoint(word(row[37:])), 7)
		promoted, promotionFaults := promotion(word(row[46:]))
		faults |= itemFaults | promotionFaults | pointFaults(word(row[37:])) |
			uint64((row[36]^' ')|(row[45]^' ')|(row[fixedRow]^endsWith)|(block[stride-1]^'\n'))
		units, cents = value(units), value(cents)
		if unitsFaults|centsFaults != 0 {
			var ok bool
			if units, cents, ok = returned(row); !ok {
				return false
			}
		}
		switch {
		case int64(units) <= 0:
			p.noUnits++
		case !known:
			p.notInStub++
		default:
			p.run.Rows++
			p.run.Promoted += promoted
			p.run.Units += int64(units) * cells.One
			p.run.Dollars += int64(cents) * sales.Cent
			if p.features != nil {
				p.addItem(row)
			}
		}
	}
	p.endRun()
	return faults == 0
}

// readShelf reads a row's store and week, and checks its SY.
func readShelf(row *[fixedRow + 1]byte) (store uint64, week int, faults uint64) {
	storeFigures, storeFaults := field(word(row[0:])<<8|' ', 7)
	weekFigures, weekFaults := field(word(row[4:]), 4)
	_, systemFaults := field(word(row[7:]), 2)
	return value(storeFigures), int(value(weekFigures)), storeFaults | weekFaults | systemFaults
}

func (p *fixedParser) startRun(row *[fixedRow + 1]byte) (known bool, faults uint64) {
	p.endRun()
	p.run.Store, p.group.Week, faults = readShelf(row)
	generation, generationFaults := field(word(row[10:]), 2)
	code, vendorFaults := field(word(row[16:]), 5)
	p.run.Product, known = value(code), true
	if p.products.by != input.Vendor || p.features != nil {
		system, _ := field(word(row[7:]), 2)
		item, _ := field(word(row[22:]), 5) // parse checks it
		p.sale.Item = upcParts{value(system), value(generation), value(code), value(item)}.number()
		p.run.Product, known = p.products.of(p.sale.Item)
	}
	return known, faults | generationFaults | vendorFaults
}

// addItem writes a run of one row with its features.
func (p *fixedParser) addItem(row *[fixedRow + 1]byte) {
	p.sale.Group, p.sale.Cell, p.sale.PricedUnits = p.group, p.run, p.run.Units
	shelf := sales.Shelf{Price: math.NaN(), Advertised: row[46] != 'N', Displayed: row[51] != '0', Reduced: row[53] != '0'}
	_ = p.features.Read(nil, &p.sale, shelf) // only a feature with a column of its own can be bad
	p.writer.Add(&p.sale)
	p.run = tally.Cell{}
}

func (p *fixedParser) endRun() {
	if p.run.Rows > 0 {
		p.writer.Writer.Add(p.group, p.run)
		p.run = tally.Cell{}
	}
}

// returned reads the units and cents of a row in which either has a minus sign, in two's complement.
func returned(row *[fixedRow + 1]byte) (units, cents uint64, ok bool) {
	unsigned := *row
	signs := [2]uint64{1, 1}
	for i, text := range [][]byte{unsigned[31:36], unsigned[37:45]} {
		if text = bytes.TrimLeft(text, " "); len(text) > 1 && text[0] == '-' && text[1] != ' ' {
			text[0], signs[i] = ' ', -signs[i]
		}
	}
	units, unitsFaults := field(word(unsigned[28:]), 5)
	cents, centsFaults := field(closePoint(word(unsigned[37:])), 7)
	return signs[0] * value(units), signs[1] * value(cents), unitsFaults|centsFaults == 0
}
