package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Judge rates a row as a header: how many of its names are known, and whether they are all that is needed.
// A table's header is its first complete row, or else its best. With no judge, it is found from the rows' shapes.
type Judge func(names []string) (known int, complete bool)

// candidate is the best header among the first rows of a source.
type candidate struct {
	names    []string
	line     int64
	known    int
	complete bool
	dataLine int64 // of a row above it that looks like data
	rows     int   // looked at
}

// findHeader stops at a complete header, so that the source's next row is the first of the data.
func findHeader(s source, judge Judge) (candidate, error) {
	if judge == nil {
		return findHeaderByShape(s)
	}
	var best candidate
	var row Row
	numericRows := map[int]int64{} // by their number of filled cells
	for ; best.rows < headerLines && !best.complete; best.rows++ {
		if err := s.next(&row); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return best, err
		}
		names, filled := namesIn(&row)
		if len(names) == 0 || row.Fault != nil {
			continue
		}
		known, complete := 0, false
		if filled > 1 {
			known, complete = judge(names)
		}
		if complete || known > best.known || best.names == nil {
			best = candidate{names, row.Line, known, complete, numericRows[filled], best.rows}
		}
		if slices.ContainsFunc(names, isNumber) {
			numericRows[filled] = row.Line
		}
	}
	return best, nil
}

// namesIn returns a row's cells up to the last that is filled, and how many are.
func namesIn(row *Row) (names []string, filled int) {
	end := 0
	for i, cell := range row.Cells {
		if names = append(names, string(cell)); isFilled(cell) {
			filled, end = filled+1, i+1
		}
	}
	return names[:end], filled
}

// findHeaderByShape takes the first row that is as wide as most, since titles are narrower. It rates the
// header by the rows that have that width, which are few if the separator is wrong.
func findHeaderByShape(s source) (best candidate, err error) {
	type shape struct {
		candidate
		cells, filled int
	}
	var shapes []shape
	var row Row
	rowsOfWidth, usual, fullest := map[int]int{}, 0, 0
	for ; best.rows < headerLines; best.rows++ {
		if err := s.next(&row); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return best, err
		}
		if names, filled := namesIn(&row); filled > 0 && row.Fault == nil {
			width := len(row.Cells)
			shapes, fullest = append(shapes, shape{candidate{names: names, line: row.Line}, width, filled}), max(fullest, filled)
			if rowsOfWidth[width]++; rowsOfWidth[width] >= rowsOfWidth[usual] {
				usual = width
			}
		}
	}
	text, isText := s.(*scanner)
	ragged := !isText || text.separator == spaces
	for _, header := range shapes {
		if 2*header.filled > fullest && (ragged || header.cells >= usual) {
			if best.names, best.line = header.names, header.line; usual > 1 && header.filled > 1 {
				best.known, best.complete = rowsOfWidth[usual], !isText && len(shapes) > 1
			}
			break
		}
	}
	return best, nil
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.ReplaceAll(text, ",", "."), 64)
	return err == nil
}

func (c candidate) beats(other candidate) bool {
	if c.complete != other.complete {
		return c.complete
	}
	return c.known > other.known || c.known == other.known && len(c.names) > len(other.names) && !c.complete
}

// check refuses a header that sorting has moved down among the rows, since the rows above would be lost as titles.
func (c candidate) check() error {
	switch {
	case c.names == nil:
		return ErrEmpty
	case c.complete && c.dataLine > 0:
		err := fmt.Errorf("this looks like data, but the header comes later, on line %d: move the header to the top", c.line)
		return &LineError{c.dataLine, err}
	}
	return nil
}
