// Package cells reads single cells as people and spreadsheets write them: numbers, ids and text.
package cells

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"
)

// CleanText gives one spelling to text that looks the same: accents, widths, odd spaces and invisible marks.
func CleanText(cell []byte) string {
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

// Fold keeps only a name's letters and digits, in lower case.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

// IsMissing reports whether a cell is empty, or has what R, pandas, SQL, Stata or Excel write for an unknown value.
func IsMissing(cell []byte) bool {
	if len(cell) > len("(blank)") || len(cell) > 0 && cell[0]-'0' <= 9 {
		return false
	}
	switch strings.ToLower(string(cell)) {
	case "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", `\n`, "(blank)", "-", "--", "–", "—", ".", "?":
		return true
	}
	return false
}

// ParseWord reads true or false, or yes or no, spelled out or by its first letter.
func ParseWord(cell []byte) (value, ok bool) {
	switch strings.ToLower(CleanText(cell)) {
	case "true", "t", "yes", "y":
		return true, true
	case "false", "f", "no", "n":
		return false, true
	}
	return false, false
}

// DecodeName returns a file's name as UTF-8. Windows zips names in its DOS code page, whose accents lie
// where Windows-1252 has hardly any.
func DecodeName(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	from := charmap.Windows1252
	if slices.ContainsFunc([]byte(name), func(c byte) bool { return c >= 0x80 && c <= 0xa5 }) {
		from = charmap.CodePage850
	}
	decoded, _ := from.NewDecoder().String(name) // every byte has a letter
	return decoded
}
