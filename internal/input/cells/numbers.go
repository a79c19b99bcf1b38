package cells

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input/tally"
)

// One is the amount 1. Amounts are whole numbers of millionths, so that their sums are exact.
const One = 1_000_000

// DecimalMarks are the marks by their names.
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

// decimal is a number taken apart: its figures without separators, before and after the decimal mark.
type decimal struct {
	sign            int64
	whole, fraction string
	exponent        int
}

// parseDecimal reads a number as people and spreadsheets write it with the given decimal mark: with thousands
// separators, a currency sign, an exponent, and a minus before, after or as brackets.
func parseDecimal(cell []byte, mark byte) (d decimal, ok bool) {
	m := signedAmount.FindStringSubmatch(typographic.Replace(CleanText(cell)))
	if m == nil {
		return d, false
	}
	switch m[1] + m[2] + "|" + m[5] {
	case "|", "+|":
		d.sign = 1
	case "-|", "|-", "(|)":
		d.sign = -1
	default:
		return d, false
	}
	body := amountBodies[mark].FindStringSubmatch(m[3])
	if body == nil || body[1]+body[2] == "" {
		return d, false
	}
	d.whole, d.fraction = groupMarks.Replace(body[1]), body[2]
	d.exponent, _ = strconv.Atoi(m[4]) // none is zero
	return d, true
}

// ParseAmount reads a number that has the given decimal mark, and rounds it to millionths.
func ParseAmount(cell []byte, mark byte) (amount int64, ok bool) {
	d, ok := parseDecimal(cell, mark)
	if !ok {
		return 0, false
	}
	figures := d.whole + d.fraction
	kept := len(d.whole) + d.exponent + 6 // figures down to the millionths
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
	return d.sign * amount, amount <= tally.MaxSum
}

// ParseFloat is ParseAmount with every digit kept.
func ParseFloat(cell []byte, mark byte) (float64, bool) {
	d, ok := parseDecimal(cell, mark)
	if !ok {
		return 0, false
	}
	value, err := strconv.ParseFloat("0"+d.whole+"."+d.fraction+"e"+strconv.Itoa(d.exponent), 64)
	return float64(d.sign) * value, err == nil
}

// PlainFloat reads the common case: digits, with or without a minus and a point.
// It is doubtful if the point could also separate thousands, as in 1.234.
func PlainFloat(cell []byte) (value float64, doubtful, ok bool) {
	point := -1
	for i, c := range cell {
		if c == '.' {
			point = i
		} else if c-'0' > 9 && (c != '-' || i > 0) {
			return 0, false, false
		}
	}
	value, err := strconv.ParseFloat(string(cell), 64)
	return value, point >= 0 && point == len(cell)-4 && math.Abs(value) >= 1 && math.Abs(value) < 1000, err == nil
}

// Guess reads a number with whichever decimal mark fits, the point first. It serves to weigh evidence, not to read data.
func Guess(cell []byte) (float64, bool) {
	if value, _, ok := PlainFloat(cell); ok {
		return value, true
	}
	if value, ok := ParseFloat(cell, '.'); ok {
		return value, true
	}
	return ParseFloat(cell, ',')
}

// Marks gathers what some cells show of their decimal mark: whether any can be read with only one of the two.
type Marks struct{ Point, Comma bool }

// Add looks at a cell.
func (m *Marks) Add(cell []byte) {
	if _, plain := PlainAmount(cell); plain {
		m.Point = m.Point || bytes.IndexByte(cell, '.') >= 0
		return
	}
	_, isPoint := parseDecimal(cell, '.')
	_, isComma := parseDecimal(cell, ',')
	m.Point, m.Comma = m.Point || isPoint && !isComma, m.Comma || isComma && !isPoint
}

// Mark returns the one mark that the cells show, or 0.
func (m Marks) Mark() byte {
	switch {
	case m.Point == m.Comma:
		return 0
	case m.Point:
		return '.'
	}
	return ','
}
