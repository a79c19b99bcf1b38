package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Encoding looks up an encoding by any of its usual names.
func Encoding(name string) (encoding.Encoding, error) {
	windows := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "latin-1": "latin1"}
	label := strings.ToLower(name)
	if alias, known := windows[label]; known {
		label = alias
	}
	found, err := htmlindex.Get(label)
	if err != nil {
		return nil, fmt.Errorf("unknown encoding %q: want a name such as utf-8, utf-16le, windows-1250 or shift_jis", name)
	}
	return found, nil
}

// Decode turns text into UTF-8 by its byte-order mark, or else by the named encoding, if any.
// Text with neither passes as it is, and OpenText then tells UTF-8 from Windows-1252.
func Decode(r *bufio.Reader, name string) (io.Reader, error) {
	head, _ := r.Peek(4) // a failure comes back with the next read
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, err := r.Discard(3)
		return r, err
	case string(head) == "\xff\xfe\x00\x00", string(head) == "\x00\x00\xfe\xff":
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case name != "":
		var err error
		if from, err = Encoding(name); err != nil {
			return nil, err
		}
	case len(head) == 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return r, nil
	}
	return from.NewDecoder().Reader(r), nil
}

// charset holds text of no declared encoding to being either UTF-8 or Windows-1252 throughout.
type charset struct {
	utf8Line, legacyLine int64 // where each was first seen
}

// GuessedEncoding is the warning for text that is not UTF-8.
const GuessedEncoding = "the text is not UTF-8, and was read as Windows-1252 (--encoding names another)"

// guessed reports whether some of the rows so far were read as Windows-1252 for not being UTF-8.
func (t *Table) guessed() bool {
	s, isText := t.source.(*scanner)
	return isText && s.charset.legacyLine > 0
}

// decode turns the cells of a row that is not ASCII into UTF-8.
func (c *charset) decode(row *Row) error {
	const mixed = "the line is %s UTF-8, unlike line %d: mend it, or name the encoding with --encoding"
	valid := utf8.Valid(row.text)
	switch {
	case valid && c.legacyLine > 0:
		return fmt.Errorf(mixed, "valid", c.legacyLine)
	case !valid && c.utf8Line > 0:
		return fmt.Errorf(mixed, "not", c.utf8Line)
	case !valid && !looksWestern(row.text):
		return errors.New("the line is neither UTF-8 nor Windows-1252: " +
			"name its encoding with --encoding, such as windows-1251 or shift_jis")
	case valid && c.utf8Line == 0:
		c.utf8Line = row.Line
	case !valid && c.legacyLine == 0:
		c.legacyLine = row.Line
	}
	for i, cell := range row.Cells {
		if !valid {
			cell, _ = charmap.Windows1252.NewDecoder().Bytes(cell) // every byte has a letter
		}
		row.Cells[i] = bytes.TrimSpace(cell)
	}
	return nil
}

// looksWestern reports whether bytes beyond ASCII come as accents do, not as whole words in another script.
func looksWestern(text []byte) bool {
	run := 0
	for _, c := range text {
		if run++; c < utf8.RuneSelf || c == 0xa0 {
			run = 0
		}
		if run > 3 {
			return false
		}
	}
	return true
}

// DecodeAll returns a small file as UTF-8, and whether it had to be taken for Windows-1252.
func DecodeAll(raw []byte) (text []byte, guessed bool, err error) {
	decoded, err := Decode(bufio.NewReader(bytes.NewReader(raw)), "")
	if err != nil {
		return nil, false, err
	}
	if text, err = io.ReadAll(decoded); err != nil || utf8.Valid(text) {
		return text, false, err
	}
	if !looksWestern(text) {
		return nil, false, errors.New("the text is neither UTF-8 nor Windows-1252: save it as UTF-8")
	}
	text, err = charmap.Windows1252.NewDecoder().Bytes(text)
	return text, true, err
}
