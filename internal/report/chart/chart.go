// Package chart draws the report's figures, as SVG and as PDF. A figure is [Dots], with a row for each model or
// category, or [Lines]. Neither asks its reader to tell many markers apart: a few things get a colour, and the
// rest are grey.
package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Figure is a chart that can be drawn at any width.
type Figure interface {
	title() string
	// draw lays the figure out, and returns its height.
	draw(c canvas, width float64) float64
}

// Style picks a colour and a marker: equal styles look alike in every figure. Grey is for the background.
type Style int

// Grey is a small tick or a thin line. Styles from zero up have colours.
const Grey Style = -1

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
	// marker fills a polygon, and path joins points. On a screen, each belongs to something named, and shows a tip.
	marker(corners []xy, colour, name, tip string)
	path(points []xy, colour string, width float64, name string)
	text(at xy, text string, size float64, a anchor, colour string)
}

const (
	ink   = "#1c2430"
	muted = "#5b6675"
	faint = "#e3e7ec"
	guide = "#aab3bf"
	grey  = "#8b96a5"
)

const (
	fontSize = 12
	small    = 11
	leading  = 16
	margin   = 8
	// Below this width a figure is laid out for a phone.
	narrow = 500
)

// The palette is Okabe and Ito's, which colour-blind readers can tell apart, less its pale yellow.
var colours = []string{"#0072b2", "#e69f00", "#009e73", "#000000", "#cc79a7", "#d55e00", "#56b4e9"}

func (s Style) colour() string {
	if s == Grey {
		return grey
	}
	return colours[int(s)%len(colours)]
}

func (s Style) corners(at xy) []xy {
	if s == Grey {
		return []xy{{at.x - 1.2, at.y - 5}, {at.x + 1.2, at.y - 5}, {at.x + 1.2, at.y + 5}, {at.x - 1.2, at.y + 5}}
	}
	shape := []struct {
		corners    int
		size, turn float64
	}{{12, 4.2, 0}, {4, 5.2, 0.125}, {3, 5.6, 0.75}, {4, 5.4, 0}, {3, 5.6, 0.25}}[s%5]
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

// paragraph writes wrapped text below y, and returns where it ends.
func paragraph(c canvas, text string, size float64, colour string, y, width float64) float64 {
	for _, line := range wrap(text, size, width-2*margin) {
		y += size + 5
		c.text(xy{margin, y}, line, size, start, colour)
	}
	return y
}

// span returns an axis's ends, which include a given value. A few wild values would squeeze all the
// others into a dot, so the axis stops at twice the middle four fifths' spread beyond them.
func span(values []float64, included float64) (low, high float64) {
	values = slices.DeleteFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
	if len(values) == 0 {
		return included - 1, included + 1
	}
	slices.Sort(values)
	last := len(values) - 1
	lower, upper := min(included, values[last/10]), max(included, values[last-last/10])
	low, high = max(min(included, values[0]), lower-2*(upper-lower)), min(max(included, values[last]), upper+2*(upper-lower))
	spare := 0.03 * (high - low)
	if spare < 1e-6 {
		spare = 0.005
	}
	return low - spare, high + spare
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
		labels = append(labels, strings.Replace(strconv.FormatFloat(k*step+0, 'g', 6, 64), "-", "−", 1))
	}
	return values, labels
}
