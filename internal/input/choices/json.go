package choices

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/table"
)

// jsonStream walks a JSON document of any size in bounded memory, and knows which line it is on.
type jsonStream struct {
	*json.Decoder
	source  io.Reader
	pending []byte // read from the source, but not yet counted for lines
	counted int64  // bytes
	lines   int64
}

func newJSONStream(r io.Reader) *jsonStream {
	s := &jsonStream{source: r}
	s.Decoder = json.NewDecoder(s)
	s.UseNumber()
	return s
}

// Read feeds the decoder, which would otherwise hold a value of any length.
func (s *jsonStream) Read(p []byte) (int, error) {
	if s.line(); len(s.pending) > table.MaxLine {
		return 0, fmt.Errorf("a value is longer than the limit of %d MiB", table.MaxLine>>20)
	}
	n, err := s.source.Read(p)
	s.pending = append(s.pending, p[:n]...)
	return n, err
}

// line returns the line on which the last value or token ended.
func (s *jsonStream) line() int64 {
	passed := s.InputOffset() - s.counted
	s.lines += int64(bytes.Count(s.pending[:passed], []byte("\n")))
	s.pending, s.counted = s.pending[passed:], s.counted+passed
	return s.lines + 1
}

// failure words an error of the decoder.
func (s *jsonStream) failure(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the JSON is cut off")
	}
	return input.AtLine(s.line(), err)
}

func (s *jsonStream) expect(want json.Delim, where string) error {
	token, err := s.Token()
	if err == nil && token != want {
		err = fmt.Errorf("%s has %v where %v is expected", where, token, want)
	}
	if err != nil {
		return s.failure(err)
	}
	return nil
}

// object calls member for each key, which must read or skip the value.
func (s *jsonStream) object(name string, member func(key string) error) error {
	return s.container('{', '}', name, func() error {
		token, err := s.Token()
		if err != nil {
			return s.failure(err)
		}
		key, _ := token.(string) // the decoder allows nothing else here
		return member(key)
	})
}

func (s *jsonStream) container(opening, closing json.Delim, name string, element func() error) error {
	if err := s.expect(opening, name); err != nil {
		return err
	}
	for s.More() {
		if err := element(); err != nil {
			return err
		}
	}
	return s.expect(closing, name)
}

// value returns the next value's text, which must be short.
func (s *jsonStream) value() (text json.RawMessage, err error) {
	if err := s.Decode(&text); err != nil {
		return nil, s.failure(err)
	}
	return text, nil
}

// skip passes over a value of any length.
func (s *jsonStream) skip() error {
	for depth := 0; ; {
		token, err := s.Token()
		switch token {
		case json.Delim('['), json.Delim('{'):
			depth++
		case json.Delim(']'), json.Delim('}'):
			depth--
		}
		switch {
		case err != nil:
			return s.failure(err)
		case depth > input.MaxJSONDepth:
			return s.failure(fmt.Errorf("the JSON is nested deeper than the limit of %d", input.MaxJSONDepth))
		case depth == 0:
			return nil
		}
	}
}

// end checks that nothing follows the document.
func (s *jsonStream) end() error {
	_, err := s.Token()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return s.failure(cmp.Or(err, errors.New("more follows the end of the JSON document")))
}

// seek reads up to the value of one of the document's own keys.
func (s *jsonStream) seek(wanted string) (found bool, err error) {
	stop := errors.New("found")
	err = s.object("the file", func(key string) error {
		if key == wanted {
			return stop
		}
		return s.skip()
	})
	if errors.Is(err, stop) {
		return true, nil
	}
	return false, err
}
