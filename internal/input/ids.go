package input

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

var (
	wholeID      = regexp.MustCompile(`^0*(\d+?)(?:[.,](?:0|00|0000+))?$`) // but 1.000 may be a thousand
	exponentID   = regexp.MustCompile(`^(\d)(?:[.,](\d+)[eE]\+?|[eE]\+)(\d\d?)$`)
	formulaError = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?]|#+)$`)
)

var errRounded = errors.New("which a spreadsheet has rounded: export the column again as text")

// cleanID undoes what spreadsheets do to ids: 007, 7.0 and 7 are one id. An id in exponent notation is
// refused if digits may be missing, which they are not in a format that stores numbers as such,
// nor in the 1e+05 that R writes for a round number.
func cleanID(cell []byte, typed bool) (string, error) {
	id := cleanText(cell)
	if m := exponentID.FindStringSubmatch(id); m != nil {
		exponent, _ := strconv.Atoi(m[3])
		zeros := exponent - len(m[2])
		exact := typed && exponent < 15 || strings.Contains(id, "e") && len(m[2]) <= 1 && exponent < 10
		if zeros < 0 || zeros > 0 && !exact {
			return "", errRounded
		}
		id = m[1] + m[2] + strings.Repeat("0", zeros)
	}
	switch m := wholeID.FindStringSubmatch(id); {
	case id == "" || formulaError.MatchString(id):
		return "", errors.New("want an id")
	case len(id) > maxIDBytes:
		return "", fmt.Errorf("want an id of at most %d bytes", maxIDBytes)
	case m != nil:
		return m[1], nil
	}
	return id, nil
}

// cleanText gives one spelling to text that looks the same: accents, widths, odd spaces and invisible marks.
func cleanText(cell []byte) string {
	visible := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), r == '\ufeff', r == '\u200b':
			return -1
		}
		return r
	}, width.Fold.String(string(cell)))
	return strings.TrimSpace(norm.NFC.String(visible))
}

// A code stands for an id in a tally. An id of up to 18 digits is its own code, so that IRI's
// files need no dictionary. Any other is given a number from firstTextCode up.
const firstTextCode = 1 << 63

// dictionary gives ids their codes.
type dictionary struct {
	codes map[string]uint64
	texts []string
}

func (d *dictionary) code(id string) (uint64, error) {
	if n, ok := digits([]byte(id)); ok {
		return n, nil
	}
	if len(d.texts) > maxIDs {
		return 0, fmt.Errorf("the file has more than the limit of %d distinct ids", maxIDs)
	}
	return d.verbatim(id), nil
}

// verbatim gives a code to a name that must keep its spelling, even if that is 007.
func (d *dictionary) verbatim(name string) uint64 {
	code, known := d.codes[name]
	if !known {
		if d.codes == nil {
			d.codes = map[string]uint64{}
		}
		code = firstTextCode + uint64(len(d.texts))
		d.codes[name], d.texts = code, append(d.texts, name)
	}
	return code
}

func (d *dictionary) id(code uint64) string {
	if code < firstTextCode {
		return strconv.FormatUint(code, 10)
	}
	return d.texts[code-firstTextCode]
}

// digits reads a number of 1 to 18 digits and nothing else.
func digits(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		if c -= '0'; c > 9 {
			return 0, false
		}
		n = 10*n + uint64(c)
	}
	return n, len(text) > 0 && len(text) <= 18
}
