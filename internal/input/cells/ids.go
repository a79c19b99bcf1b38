package cells

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	wholeID      = regexp.MustCompile(`^0*(\d+?)(?:[.,](?:0|00|0000+))?$`) // but 1.000 may be a thousand
	exponentID   = regexp.MustCompile(`^(\d)(?:[.,](\d+)[eE]\+?|[eE]\+)(\d\d?)$`)
	formulaError = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?]|#+)$`)
)

// ErrRounded is the error for an id that has lost digits, such as 1.82E+10.
var ErrRounded = errors.New("which a spreadsheet has rounded: export the column again as text")

// CleanID undoes what spreadsheets do to ids: 007, 7.0 and 7 are one id. An id in exponent notation is
// refused if digits may be missing, which they are not in a format that stores numbers as such,
// nor in the 1e+05 that R writes for a round number.
func CleanID(cell []byte, typed bool) (string, error) {
	id := CleanText(cell)
	if m := exponentID.FindStringSubmatch(id); m != nil {
		exponent, _ := strconv.Atoi(m[3])
		zeros := exponent - len(m[2])
		exact := typed && exponent < 15 || strings.Contains(id, "e") && len(m[2]) <= 1 && exponent < 10
		if zeros < 0 || zeros > 0 && !exact {
			return "", ErrRounded
		}
		id = m[1] + m[2] + strings.Repeat("0", zeros)
	}
	switch m := wholeID.FindStringSubmatch(id); {
	case id == "" || formulaError.MatchString(id):
		return "", errors.New("want an id")
	case len(id) > MaxIDBytes:
		return "", fmt.Errorf("want an id of at most %d bytes", MaxIDBytes)
	case m != nil:
		return m[1], nil
	}
	return id, nil
}

// Digits reads a number of 1 to 18 digits and nothing else.
func Digits(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		if c -= '0'; c > 9 {
			return 0, false
		}
		n = 10*n + uint64(c)
	}
	return n, len(text) > 0 && len(text) <= 18
}

// VendorOf returns the vendor in a UPC that has no check digit.
func VendorOf(upc uint64) uint64 { return upc / 100_000 % 100_000 }

// Limits, far above real use.
const (
	MaxIDBytes = 256
	MaxIDs     = 1_000_000 // distinct ids in one file that are not plain numbers
)
