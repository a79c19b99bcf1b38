// Package chart draws the report's figures, as SVG and as PDF. Every figure is a dot plot: a row
// for each model or category, and markers along one axis of percentages.
package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Plot is a dot plot.
type Plot struct {
	Title  string
	Axis   string // what the values are
	Note   string // under the axis
	Rows   []string
	Series []Series
	Points []Point
	// Joined draws a line through each row's points.
	Joined bool
}

// Series is a set of points with one marker. Style picks the marker: equal styles look alike in every plot.
type Series struct {
	Name  string
	Style int
}

// Point is a value, with an interval unless Low or High is NaN.
type Point struct {
	Row, Series      int
	Value, Low, High float64
}

type xy struct{ x, y float64 }

// anchor is the part of a text's width that lies left of its position.
type anchor float64

const (
	start  anchor = 0
	middle anchor = 0.5
	end    anchor = 1
)

// canvas is what a plot is drawn on. Lengths are in points, from the top left.
type canvas interface {
	line(from, to xy, colour string, width float64)
	// marker fills a polygon. On a screen, it belongs to a series and shows a tip.
	marker(corners []xy, colour string, series int, tip string)
	text(at xy, text string, size float64, a anchor, colour string)
}

const (
	ink   = "#1c2430"
	muted = "#5b6675"
	faint = "#e3e7ec"
	guide = "#aab3bf"
)

// The palette is Okabe and Ito's, which colour-blind readers can tell apart, less its pale yellow.
// Seven colours against five shapes give 35 markers before one repeats.
var colours = []string{"#0072b2", "#e69f00", "#009e73", "#000000", "#cc79a7", "#d55e00", "#56b4e9"}

func markerCorners(at xy, style int) []xy {
	shape := []struct {
		corners    int
		size, turn float64
	}{{12, 4.2, 0}, {4, 5.2, 0.125}, {3, 5.6, 0.75}, {4, 5.4, 0}, {3, 5.6, 0.25}}[style%5]
	corners := make([]xy, shape.corners)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (shape.turn + float64(i)/float64(shape.corners)))
		corners[i] = xy{at.x + shape.size*cos, at.y + shape.size*sin}
	}
	return corners
}

// textWidth is a generous guess, since the font is the reader's.
func textWidth(text string, size float64) (width float64) {
	for _, r := range text {
		switch {
		case r >= 0x2e80: // East Asian scripts are square
			width += size
		case r >= 'A' && r <= 'Z' || r == '%' || r == '&':
			width += 0.7 * size
		default:
			width += 0.54 * size
		}
	}
	return width
}

// shorten cuts the middle out of a text until it fits, since names often differ only at their ends.
func shorten(text string, size, room float64) string {
	runes := []rune(text)
	for keep := min(len(runes)-1, int(room)); textWidth(text, size) > room && keep > 1; keep-- {
		text = string(runes[:keep-keep/2]) + "…" + string(runes[len(runes)-keep/2:])
	}
	return text
}

func wrap(text string, size, room float64) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && textWidth(lines[last]+" "+word, size) <= room {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// span returns the axis's ends, which include zero. A few wild values would squeeze all the
// others into a dot, so the axis stops at twice the middle four fifths' spread beyond them.
func (p Plot) span() (low, high float64) {
	var values []float64
	for _, point := range p.Points {
		for _, v := range []float64{point.Value, point.Low, point.High} {
			if !math.IsNaN(v) && !math.IsInf(v, 0) {
				values = append(values, v)
			}
		}
	}
	if len(values) == 0 {
		return -1, 1
	}
	slices.Sort(values)
	last := len(values) - 1
	lower, upper := min(0, values[last/10]), max(0, values[last-last/10])
	low, high = max(min(0, values[0]), lower-2*(upper-lower)), min(max(0, values[last]), upper+2*(upper-lower))
	margin := max(0.03*(high-low), 0.005)
	return low - margin, high + margin
}

// ticks returns up to about so many round values between two ends.
func ticks(low, high float64, most int) (values []float64, labels []string) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/float64(most))))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > float64(most) {
			step *= factor
		}
	}
	for k := math.Ceil(low / step); k*step <= high; k++ {
		values = append(values, k*step)
		labels = append(labels, strings.Replace(strconv.FormatFloat(k*step+0, 'g', 6, 64), "-", "−", 1)+"%")
	}
	return values, labels
}
