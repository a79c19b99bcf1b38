package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Dots is a dot plot: a row for each model or category, and markers along one axis of percentages.
type Dots struct {
	Title  string
	Axis   string // what the values are
	Note   string // under the axis
	Rows   []string
	Tags   []string // optional: a few words at the end of each row, in the first series' colour
	Series []Series // the first is drawn on top
	Points []Point
	// Joined draws a line through each row's points.
	Joined bool
}

// Series is a set of points with one marker.
type Series struct {
	Name  string
	Style Style
}

// Point is a value, with an interval if High is above Low.
type Point struct {
	Row, Series      int
	Name             string // if not its series'
	Value, Low, High float64
}

// manyRows is the number beyond which the scale is repeated below the rows.
const manyRows = 20

func (d Dots) title() string { return d.Title }

// dotsFrame is where the parts of a dot plot lie.
type dotsFrame struct {
	labelRoom, tagRoom float64
	left, right, top   float64
	low, high          float64 // the values at left and right
	lanes              int
	pitch              float64 // from row to row
	// heading is the height of the line above each row's markers that holds its texts. It is zero if they are beside them.
	heading float64
}

func (f dotsFrame) x(value float64) float64 {
	return f.left + (f.right-f.left)*(min(max(value, f.low), f.high)-f.low)/(f.high-f.low)
}

func (f dotsFrame) y(row int) float64 { return f.top + f.pitch*(float64(row)+0.5) + f.heading/2 }

func widest(texts []string) (width float64) {
	for _, text := range texts {
		width = max(width, textWidth(text, small))
	}
	return width
}

func (d Dots) frame(top, width float64) dotsFrame {
	f := dotsFrame{top: top, lanes: 1, labelRoom: min(widest(d.Rows), 0.4*width), tagRoom: min(widest(d.Tags), 0.4*width)}
	f.left, f.right = margin+f.labelRoom+14, width-margin-14-f.tagRoom
	if width < narrow && d.Tags != nil {
		f.left, f.right, f.heading, f.labelRoom = margin+14, width-margin-14, 14, width-3*margin-f.tagRoom
	}
	var values []float64
	for _, p := range d.Points {
		values = append(values, p.Value)
		// Intervals would hide each other, so each series gets a lane in its row.
		if p.High > p.Low {
			values, f.lanes = append(values, p.Low, p.High), len(d.Series)
		}
	}
	f.low, f.high = span(values, 0)
	f.pitch = 11 + 9*float64(f.lanes) + f.heading
	return f
}

func (d Dots) draw(c canvas, width float64) float64 {
	y := paragraph(c, d.Title, 14, ink, 0, width) + 4
	if len(d.Series) > 1 {
		y = d.drawLegend(c, y, width)
	}
	f := d.frame(y+leading+4, width)
	bottom := d.drawScale(c, f)
	for i := range d.Rows {
		d.drawRow(c, f, i, width)
	}
	note := d.Note
	if d.drawPoints(c, f) {
		note = "An arrow is a value off the scale. " + note
	}
	return paragraph(c, d.Axis+". "+note, small, muted, bottom+2, width) + margin
}

func (d Dots) drawLegend(c canvas, y, width float64) float64 {
	x := width
	for _, series := range d.Series {
		needed := textWidth(series.Name, fontSize) + 26
		if x+needed > width+10 {
			x, y = margin, y+leading+2
		}
		c.marker(series.Style.corners(xy{x + 5, y - 4}), series.Style.colour(), series.Name, series.Name)
		c.text(xy{x + 14, y}, series.Name, fontSize, start, ink)
		x += needed
	}
	return y + margin
}

// drawScale returns where it ends. Its lines are broken where they would cross a heading.
func (d Dots) drawScale(c canvas, f dotsFrame) (bottom float64) {
	bottom = f.top + f.pitch*float64(len(d.Rows))
	values, names := ticks(f.low, f.high, max(3, int((f.right-f.left)/60)))
	for i, value := range values {
		x, colour := f.x(value), faint
		if value == 0 {
			colour = muted
		}
		if f.heading == 0 {
			c.line(xy{x, f.top}, xy{x, bottom}, colour, 1)
		}
		for row := 0; row < len(d.Rows) && f.heading > 0; row++ {
			c.line(xy{x, f.y(row) - 7}, xy{x, f.y(row) + 7}, colour, 1)
		}
		c.text(xy{x, f.top - 5}, names[i]+"%", small, middle, muted)
		if len(d.Rows) > manyRows {
			c.text(xy{x, bottom + 13}, names[i]+"%", small, middle, muted)
		}
	}
	if len(d.Rows) > manyRows {
		bottom += leading
	}
	return bottom
}

func (d Dots) drawRow(c canvas, f dotsFrame, row int, width float64) {
	y := f.y(row)
	label, tag, labelAnchor, tagAnchor := xy{margin + f.labelRoom, y + 4}, xy{f.right + 14, y + 4}, end, start
	if f.heading > 0 {
		label, tag, labelAnchor, tagAnchor = xy{margin, y - 10}, xy{width - margin, y - 10}, start, end
	}
	c.text(label, shorten(d.Rows[row], small, f.labelRoom), small, labelAnchor, ink)
	if d.Tags != nil {
		c.text(tag, shorten(d.Tags[row], small, f.tagRoom), small, tagAnchor, d.Series[0].Style.colour())
	}
	c.line(xy{f.left, y}, xy{f.right, y}, faint, 0.6)
	from, to := math.Inf(1), math.Inf(-1)
	for _, p := range d.Points {
		if p.Row == row && !math.IsNaN(p.Value) {
			from, to = min(from, p.Value), max(to, p.Value)
		}
	}
	if d.Joined && from < to {
		c.line(xy{f.x(from), y}, xy{f.x(to), y}, guide, 1)
	}
}

// drawPoints reports whether any lies off the scale.
func (d Dots) drawPoints(c canvas, f dotsFrame) (beyond bool) {
	for _, p := range slices.SortedStableFunc(slices.Values(d.Points), func(a, b Point) int { return b.Series - a.Series }) {
		if math.IsNaN(p.Value) {
			continue
		}
		series := d.Series[p.Series]
		name, colour := cmp.Or(p.Name, series.Name), series.Style.colour()
		at := xy{f.x(p.Value), f.y(p.Row) + 9*(float64(p.Series%f.lanes)-float64(f.lanes-1)/2)}
		tip := fmt.Sprintf("%s, %s: %+.2f%%", d.Rows[p.Row], name, p.Value)
		if p.High > p.Low {
			c.line(xy{f.x(p.Low), at.y}, xy{f.x(p.High), at.y}, colour, 1.5)
			tip += fmt.Sprintf(" (%+.2f to %+.2f)", p.Low, p.High)
		}
		corners := series.Style.corners(at)
		if p.Value < f.low || p.Value > f.high {
			way := math.Copysign(1, p.Value)
			corners = []xy{{at.x + 11*way, at.y}, {at.x + 2*way, at.y - 5}, {at.x + 5*way, at.y}, {at.x + 2*way, at.y + 5}}
			beyond = true
		}
		c.marker(corners, colour, name, tip)
	}
	return beyond
}
