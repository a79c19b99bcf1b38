// Package cells reads single cells as people and spreadsheets write them: numbers, ids and text.
package cells

import (
	"strings"
	"unicode"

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
