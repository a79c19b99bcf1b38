package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// spaces is the separator that stands for any run of spaces and tabs.
const spaces = ' '

// spaces comes last, since it would also split a title into words that may be column names.
var separators = []byte{'\t', ',', ';', '|', spaces}

// ErrBinary is the error for a file that is not text.
var ErrBinary = errors.New("the file is not text")

// ErrLongLine is the error for a line beyond MaxLine.
var ErrLongLine = fmt.Errorf("the line is longer than the limit of %d MiB, or a quote is never closed", MaxLine>>20)

// OpenText reads delimited text that has been through Decode.
func OpenText(r io.Reader, judge Judge) (*Table, error) {
	s := &scanner{reader: r}
	best, separator := candidate{}, byte(0)
	for {
		if err := s.fill(); err != nil {
			return nil, err
		}
		head := s.buffer
		if !s.drained {
			head = head[:bytes.LastIndexAny(head, "\r\n")+1]
		}
		for _, sep := range separators {
			trial := &scanner{buffer: head, drained: true, separator: sep}
			c, _ := findHeader(trial, judge)
			lastResort := c.known > best.known && (judge != nil || best.known == 0)
			if !best.complete && (c.beats(best) && (sep != spaces || lastResort) || best.names == nil) {
				best, separator = c, sep
			}
		}
		if best.complete || best.rows == headerLines || s.drained || len(s.buffer) > MaxLine {
			break
		}
	}
	switch {
	case best.known == 0 && bytes.IndexByte(s.buffer, 0) >= 0:
		return nil, ErrBinary
	case best.names == nil && !s.drained:
		return nil, &LineError{1, ErrLongLine}
	}
	s.separator = separator
	var row Row
	for row.Line < best.line {
		if err := s.next(&row); err != nil {
			return nil, err
		}
	}
	if best.names == nil && s.next(&row) == nil && row.Fault != nil {
		return nil, &LineError{row.Line, row.Fault}
	}
	if err := best.check(); err != nil {
		return nil, err
	}
	return &Table{Header: best.names, HeaderLine: best.line, Complete: best.complete, Separator: separator, source: s}, nil
}

var (
	errColumns = fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
	errQuote   = errors.New("a quoted field is not closed, or text follows its closing quote")
)

// scanner cuts text into rows as RFC 4180 does. Unlike encoding/csv, it takes any line end,
// bounds a line's length, carries on after a stray quote, and copies nothing.
type scanner struct {
	reader    io.Reader
	separator byte
	buffer    []byte
	start     int // of the next row
	drained   bool
	failure   error // of the reader, held back until the rows before it have been read
	line      int64 // lines before start
	unquoted  []byte
	charset   charset
}

func (*scanner) Close() error { return nil }

// fill reads more, and keeps what has not been scanned.
func (s *scanner) fill() error {
	if s.failure != nil {
		return &LineError{s.line + 1, s.failure}
	}
	s.buffer = s.buffer[:copy(s.buffer, s.buffer[s.start:])]
	s.start = 0
	s.buffer = slices.Grow(s.buffer, max(1<<15, len(s.buffer)))
	for len(s.buffer) < cap(s.buffer) && !s.drained && s.failure == nil {
		n, err := s.reader.Read(s.buffer[len(s.buffer):cap(s.buffer)])
		s.buffer = s.buffer[:len(s.buffer)+n]
		if s.drained = errors.Is(err, io.EOF); !s.drained {
			s.failure = err
		}
	}
	return nil
}

func (s *scanner) next(row *Row) error {
	for {
		text := s.buffer[s.start:]
		if len(text) == 0 && s.drained {
			return io.EOF
		}
		end, high := s.split(text, row)
		switch {
		case end > MaxLine:
			return &LineError{s.line + 1, ErrLongLine}
		case end+1 >= len(text) && !s.drained: // a CR may be half of a line end
			if err := s.fill(); err != nil {
				return err
			}
			continue
		}
		row.Line = s.line + 1
		if s.line++; row.Fault != nil {
			// Only the first line is given up, since a stray quote has swallowed good rows.
			if first := bytes.IndexAny(text, "\r\n"); first >= 0 {
				end = first
			}
		} else if len(s.unquoted) > 0 {
			s.line += int64(countLineEnds(s.unquoted))
		}
		row.text = text[:end]
		s.start += min(end+1, len(text))
		if bytes.HasPrefix(text[end:], []byte("\r\n")) {
			s.start++
		}
		if high && row.Fault == nil {
			row.Fault = s.charset.decode(row)
		}
		return nil
	}
}

// split finds the cells of the row that text starts with, where that row ends, and whether it has bytes beyond ASCII.
func (s *scanner) split(text []byte, row *Row) (end int, high bool) {
	row.Cells, row.Fault, s.unquoted = row.Cells[:0], nil, s.unquoted[:0]
	separator, other := s.separator, s.separator
	if separator == spaces {
		other = '\t'
	}
	var seen byte
	for i := 0; ; i++ {
		i = s.skipPadding(text, i)
		start := i
		var cell []byte
		if i < len(text) && text[i] == '"' {
			var closed bool
			cell, i, closed = s.unquote(text, i)
			for _, c := range cell {
				seen |= c
			}
			after := s.skipPadding(text, i)
			if separator != spaces {
				i = after
			}
			if !closed || i < len(text) && text[i] != separator && text[i] != other && !isLineEnd(text[i]) {
				row.Fault = errQuote
			}
			start = -1
		}
		for ; i < len(text); i++ {
			c := text[i]
			if c == separator || c <= '\r' && (c == other || isLineEnd(c)) {
				break
			}
			seen |= c
		}
		if start >= 0 {
			cell = text[start:i]
		}
		if len(row.Cells) == maxColumns {
			row.Fault = errColumns
		} else if separator != spaces || start != i {
			row.Cells = append(row.Cells, trim(cell))
		}
		if i == len(text) || isLineEnd(text[i]) {
			return i, seen >= 0x80
		}
	}
}

func (s *scanner) skipPadding(text []byte, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t' && s.separator != '\t') {
		i++
	}
	return i
}

// unquote reads the quoted field at text[i], and returns the place after it.
func (s *scanner) unquote(text []byte, i int) (cell []byte, after int, closed bool) {
	start := len(s.unquoted)
	for i++; ; i++ {
		n := bytes.IndexByte(text[i:], '"')
		if n < 0 {
			return nil, len(text), false
		}
		s.unquoted = append(s.unquoted, text[i:i+n+1]...)
		if i += n + 1; i == len(text) || text[i] != '"' {
			return s.unquoted[start : len(s.unquoted)-1], i, true
		}
	}
}

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

func countLineEnds(text []byte) int {
	return bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n"))
}

// trim removes spaces and control characters, such as the NULs that pad fixed-width exports.
func trim(cell []byte) []byte {
	for len(cell) > 0 && cell[len(cell)-1] <= ' ' {
		cell = cell[:len(cell)-1]
	}
	for len(cell) > 0 && cell[0] <= ' ' {
		cell = cell[1:]
	}
	return cell
}
