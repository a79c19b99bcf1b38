package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func startsWithAB(names []string) (int, bool) {
	if names[0] == "a" && names[1] == "b" {
		return 2, true
	}
	return 0, false
}

// transcript gives each row as line:cells, with ! for a malformed one.
func transcript(r io.Reader) (string, error) {
	decoded, err := Decode(bufio.NewReader(r), "")
	if err != nil {
		return "", err
	}
	t, err := OpenText(decoded, startsWithAB)
	if err != nil {
		return "", err
	}
	var rows []string
	var row Row
	for err = t.Next(&row); err == nil; err = t.Next(&row) {
		text := "!"
		if row.Fault == nil {
			text = string(bytes.Join(row.Cells, []byte("|")))
		}
		rows = append(rows, fmt.Sprint(row.Line, ":", text))
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return strings.Join(rows, " "), err
}

func TestRowsAndTheirLines(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n1,2":                                        "2:1|2",
		"a;b\r1,5;2\r\n\n ; \n3;4\n":                      "2:1,5|2 5:3|4",
		"  a   b\n 1\t 2 \n":                              "2:1|2",
		"a b, a title\n\na\tb\n\t2\n":                     "4:|2",
		"a,b\n\"x\r\ny\", \"q\"\"\" \n5\",6":              "2:x\r\ny|q\" 4:5\"|6",
		"a,b\n\"open,1\n2,3\n\"x\",4\n":                   "2:! 3:2|3 4:x|4",
		"a,b\n1\n1,2,3\n1,2\n1,2,\n":                      "2:! 3:! 4:1|2 5:!",
		"a,b\n1,2,\n3,4,\n":                               "2:1|2| 3:3|4|",
		"\xef\xbb\xbfa,b\n\u00a0é,2":                      "2:é|2",
		"a,b\ncaf\xe9,\x80\né,2\n":                        "2:café|€ 3:!",
		"a,b\n\xcf\xe8\xe2\xee,2\n":                       "2:!",
		"\xfe\xff\x00a\x00,\x00b\x00\n\x00\xe9\x00,\x002": "2:é|2",
		"a\x00,\x00b\x00\n\x001\x00,\x002\x00":            "2:1|2",
	} {
		if got, err := transcript(strings.NewReader(text)); got != want || err != nil {
			t.Errorf("%q gave %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestLineEndsAcrossBuffers(t *testing.T) {
	for pad := range 5 {
		text := "a,b" + strings.Repeat(" ", pad) + strings.Repeat("\r\n1,2", 30_000)
		got, err := transcript(iotest.HalfReader(strings.NewReader(text)))
		if err != nil || !strings.HasSuffix(got, " 30001:1|2") || strings.Contains(got, "!") {
			t.Errorf("with %d spaces the rows end in %q, %v", pad, got[max(0, len(got)-30):], err)
		}
	}
}

// endless never ends, so a reader that returns has held a bounded part of it.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestEndlessLinesAreRefused(t *testing.T) {
	for _, start := range []string{"", "a,b\n", "a,b\n\""} {
		for _, fill := range []endless{'x', ',', ' '} {
			if _, err := transcript(io.MultiReader(strings.NewReader(start), fill)); !errors.Is(err, ErrLongLine) {
				t.Errorf("%q and then %q for ever gave %v", start, fill, err)
			}
		}
	}
}

func TestHeaderAmongTheRowsIsRefused(t *testing.T) {
	if _, err := transcript(strings.NewReader("1,2\na,b\n3,4\n")); err == nil || !strings.Contains(err.Error(), "move the header") {
		t.Errorf("got %v", err)
	}
}

// Any text must be read without a panic. Where encoding/csv accepts it, the cells must be the same.
func FuzzText(f *testing.F) {
	for _, seed := range []string{"a,b\n1,2\n", "a;b\r\"x\"\"\";\"\n\"", "\xff\xfea\x00", "a b\n\"1 2\" 3", "a,b\n\xe9,\"\"x"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		_, _ = transcript(bytes.NewReader(text))
		reference := csv.NewReader(bytes.NewReader(text))
		reference.FieldsPerRecord = -1
		want, err := reference.ReadAll()
		readOtherwise := func(r rune) bool { return r == '\r' || r >= utf8.RuneSelf }
		if err != nil || bytes.ContainsFunc(text, readOtherwise) || len(text) > maxColumns {
			return
		}
		s := &scanner{reader: bytes.NewReader(text), separator: ','}
		var row Row
		for _, cells := range want {
			for err = s.next(&row); err == nil && len(row.text) == 0; {
				err = s.next(&row)
			}
			same := slices.EqualFunc(cells, row.Cells, func(a string, b []byte) bool { return bytes.Equal(trim([]byte(a)), b) })
			if err != nil || row.Fault != nil || !same {
				t.Fatalf("got %q, %v, %v; want %q", row.Cells, err, row.Fault, cells)
			}
		}
	})
}
