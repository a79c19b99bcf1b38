package iri

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/sales"
)

// parsed is all that a parser makes of a block.
func parsed(t *testing.T, sums *sales.Sums, drain func() string, block []byte, lineEnd string, tail *tailPattern) string {
	p := fixedParser{writer: sums.Writer(), products: &productRule{by: input.Vendor}, tail: tail}
	if !p.parse(block, lineEnd) {
		return "irregular"
	}
	if err := p.writer.Flush(); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(p.noUnits) + drain()
}

// The rows are more than the kernel takes at once. A return and a row of NULs each stop it.
func TestTheVectorKernelResumesAfterOtherRows(t *testing.T) {
	if !hasSumRuns {
		t.Skip("this processor has no AVX2")
	}
	sums, drain := newSums(t)
	var block []byte
	for i := range 3*vectorRows + 1 {
		block = fmt.Appendf(block, " %6d %4d %2d  1 %5d   834 %5d    17.97 NONE 0 %d\r\n",
			200_000+i/100, 1427+i/40%2, i/30%2, 18200+i/7%3, min(i%300-1, 9), i%2)
	}
	want := parsed(t, sums, drain, block, "\r\n", nil)
	if got := parsed(t, sums, drain, block, "\r\n", newTailPattern("\r\n")); got != want || want == "irregular" {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	block = block[2*(fixedRow+2):]
	clear(block[3*(fixedRow+2):][:tailStart])
	if got := parsed(t, sums, drain, block, "\r\n", newTailPattern("\r\n")); got != "irregular" {
		t.Errorf("a row of NULs gave %s", got)
	}
}

// Every block has one byte replaced, in turn at every place of a row.
func TestTheVectorKernelAgreesWithThePortableParser(t *testing.T) {
	if !hasSumRuns {
		t.Skip("this processor has no AVX2")
	}
	sums, drain := newSums(t)
	random := rand.New(rand.NewPCG(1, 1))
	figure := func() int { return random.IntN([]int{2, 100, 100_000}[random.IntN(3)]) }
	for _, lineEnd := range []string{"\r\n", "\n"} {
		stride, tail, regular := fixedRow+len(lineEnd), newTailPattern(lineEnd), 0
		for place := range stride {
			for _, c := range []byte(" 0139/:.-A\n\xb1") {
				var rows strings.Builder
				for i := range 6 {
					fmt.Fprintf(&rows, " 200039 1427  0  1 %5d %5d %5d %5d.%02d %-4s %d %d%s",
						18200+i/4, figure(), figure(), figure(), random.IntN(100),
						adverts[max(0, random.IntN(9)-4)], random.IntN(3)*random.IntN(2), random.IntN(2), lineEnd)
				}
				block := []byte(rows.String())
				block[random.IntN(6)*stride+place] = c
				want := parsed(t, sums, drain, block, lineEnd, nil)
				if got := parsed(t, sums, drain, block, lineEnd, tail); got != want {
					t.Fatalf("for\n%s\ngot  %s\nwant %s", block, got, want)
				}
				if want != "irregular" {
					regular++
				}
			}
		}
		row := " 200039 1427  0  1 18200   834 12345 67890.12 A+   0 0" + lineEnd
		var runs [vectorRows]runSums
		found := sumRuns([]byte(row+row+strings.Replace(row, "18200", "18201", 1)+" "), stride, tail, &advertWords, &runs)
		run := runs[0]
		if regular < 50 || found != 2 || runs[1].rows != 1 || run.rows != 2 || run.promoted != 2 || run.units() != 2*12345 || run.cents() != 2*6789012 {
			t.Errorf("%d blocks were regular, and the kernel sums three plain rows to %+v", regular, runs[:found])
		}
	}
}
