package cells

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input/tally"
)

// One is the amount 1. Amounts are whole numbers of millionths, so that their sums are exact.
const One = 1_000_000

var DecimalMarks = map[string]byte{"point": '.', "comma": ','}

// PlainAmount reads the common case: digits, with or without a point that cannot be a thousands separator.
func PlainAmount(cell []byte) (amount int64, ok bool) {
	whole, fraction, pointed := bytes.Cut(cell, []byte("."))
	n, ok := Digits(whole)
	if !ok || len(whole) > 12 || !pointed {
		return int64(n) * One, ok && len(whole) <= 12
	}
	f, ok := Digits(fraction)
	if !ok || len(fraction) > 6 || len(fraction) == 3 {
		return 0, false
	}
	return int64(n)*One + int64(f)*[...]int64{0, 100_000, 10_000, 1000, 100, 10, 1}[len(fraction)], true
}

var (
	signedAmount = regexp.MustCompile(`^([-+(]?) ?\p{Sc}? ?([-+(]?)([\d.,' ]*[\d.,])(?:[eE]([-+]?\d\d?))? ?\p{Sc}?([-)]?)$`)
	amountBodies = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+|(?:[ ']\d{3})+))(?:\.(\d*))?$`),
		',': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?:[ ']\d{3})+))(?:,(\d*))?$`),
	}
	typographic = strings.NewReplacer("−", "-", "’", "'")
	groupMarks  = strings.NewReplacer(".", "", ",", "", " ", "", "'", "")
)

// ParseAmount reads a number as people and spreadsheets write it with the given decimal mark: with thousands
// separators, a currency sign, an exponent, and a minus before, after or as brackets. It rounds to millionths.
func ParseAmount(cell []byte, mark byte) (amount int64, ok bool) {
	m := signedAmount.FindStringSubmatch(typographic.Replace(CleanText(cell)))
	if m == nil {
		return 0, false
	}
	sign := int64(1)
	switch m[1] + m[2] + "|" + m[5] {
	case "|", "+|":
	case "-|", "|-", "(|)":
		sign = -1
	default:
		return 0, false
	}
	body := amountBodies[mark].FindStringSubmatch(m[3])
	if body == nil || body[1]+body[2] == "" {
		return 0, false
	}
	exponent, _ := strconv.Atoi(m[4])
	figures := groupMarks.Replace(body[1])
	kept := len(figures) + exponent + 6 // figures down to the millionths
	figures += body[2]
	for i := 0; i <= kept; i++ {
		figure := int64(0)
		if i < len(figures) {
			figure = int64(figures[i] - '0')
		}
		switch {
		case i == kept:
			amount += figure / 5
		case amount > tally.MaxSum/10:
			return 0, false
		default:
			amount = 10*amount + figure
		}
	}
	return sign * amount, amount <= tally.MaxSum
}
