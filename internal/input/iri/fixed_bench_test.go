package iri

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// BenchmarkParse shows what the fast path and its assembly gain on the standard library. It sums a block by vendor,
// with few items for each vendor and with many.
func BenchmarkParse(b *testing.B) {
	for _, items := range []int{2, 8, 32} {
		var block []byte
		random := rand.New(rand.NewPCG(1, 1))
		for i := range blockRows {
			block = fmt.Appendf(block, "%7d 1427  0  1 %5d %5d %5d %8.2f %-4s %d %d\r\n", 200_000+i/512, 18_200+i%512/items, i%items,
				1+random.IntN(40), float64(random.IntN(20_000))/100,
				adverts[max(0, random.IntN(25)-20)], random.IntN(12)/10, random.IntN(4)/3)
		}
		parsers := map[string]func(*fixedParser) bool{
			"library":  func(p *fixedParser) bool { return parseWithStrconv(p, block) },
			"portable": func(p *fixedParser) bool { p.tail = nil; return p.parse(block, "\r\n") },
			"assembly": func(p *fixedParser) bool { return p.parse(block, "\r\n") },
		}
		var want string
		for _, name := range []string{"library", "portable", "assembly"} {
			b.Run(fmt.Sprintf("items=%d/%s", items, name), func(b *testing.B) {
				if name == "assembly" && !hasSumRuns {
					b.Skip("this processor has no AVX2")
				}
				sums, drain := newSums(b)
				p := &fixedParser{writer: sums.Writer(), products: &productRule{by: input.Vendor}, tail: newTailPattern("\r\n")}
				if !parsers[name](p) || p.writer.Flush() != nil {
					b.Fatal("the block was refused")
				}
				if got := drain(); want == "" {
					want = got
				} else if got != want {
					b.Fatal("the parsers disagree")
				}
				b.SetBytes(int64(len(block)))
				for b.Loop() {
					parsers[name](p)
				}
			})
		}
	}
}

// parseWithStrconv cuts each row at its fixed places, which is the quickest plain way.
func parseWithStrconv(p *fixedParser, block []byte) (ok bool) {
	ok = true
	whole := func(field []byte) int {
		n, err := strconv.Atoi(string(bytes.TrimLeft(field, " ")))
		ok = ok && err == nil
		return n
	}
	for row := range bytes.Lines(block) {
		store, week, vendor := uint64(whole(row[:7])), whole(row[8:12]), uint64(whole(row[19:24]))
		_, _, _ = whole(row[13:15]), whole(row[16:18]), whole(row[25:30])
		if store != p.run.Store || week != p.group.Week || vendor != p.run.Product {
			p.endRun()
			p.group.Week, p.run = week, tally.Cell{Store: store, Product: vendor}
		}
		dollars, err := strconv.ParseFloat(strings.TrimSpace(string(row[37:45])), 64)
		ok = ok && err == nil
		p.run.Rows++
		p.run.Units += int64(whole(row[31:36])) * cells.One
		p.run.Dollars += int64(math.Round(dollars*100)) * (cells.One / 100)
		if string(row[46:54]) != "NONE 0 0" {
			p.run.Promoted++
		}
	}
	p.endRun()
	return ok
}
