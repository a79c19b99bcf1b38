package chart

import (
	"fmt"
	"math"
	"slices"
)

const (
	fontSize = 12
	small    = 11
	leading  = 16
	margin   = 8
)

// draw lays the plot out at a width, and returns its height.
func (p Plot) draw(c canvas, width float64) float64 {
	y := paragraph(c, p.Title, 14, ink, 0, width) + 4
	if len(p.Series) > 1 {
		y = p.drawLegend(c, y, width)
	}

	labels := 0.0
	for _, row := range p.Rows {
		labels = max(labels, textWidth(row, small))
	}
	labels = min(labels, 0.4*width)
	left, right := margin+labels+14, width-margin-14
	low, high := p.span()
	x := func(value float64) float64 { return left + (right-left)*(min(max(value, low), high)-low)/(high-low) }

	// Intervals would hide each other, so each series that has them gets a lane in its row.
	lanes := 1
	if slices.ContainsFunc(p.Points, func(q Point) bool { return q.High > q.Low }) {
		lanes = len(p.Series)
	}
	pitch := 11 + 9*float64(lanes)
	top := y + leading + 4
	bottom := top + pitch*float64(len(p.Rows))
	centre := func(row int) float64 { return top + pitch*(float64(row)+0.5) }

	values, names := ticks(low, high, max(3, int((right-left)/60)))
	for i, value := range values {
		colour := faint
		if value == 0 {
			colour = muted
		}
		c.line(xy{x(value), top}, xy{x(value), bottom}, colour, 1)
		c.text(xy{x(value), top - 5}, names[i], small, middle, muted)
		if len(p.Rows) > 20 {
			c.text(xy{x(value), bottom + 13}, names[i], small, middle, muted)
		}
	}
	for i, row := range p.Rows {
		c.text(xy{margin + labels, centre(i) + 4}, shorten(row, small, labels), small, end, ink)
		c.line(xy{left, centre(i)}, xy{right, centre(i)}, faint, 0.6)
		if from, to := p.extent(i); p.Joined && from < to {
			c.line(xy{x(from), centre(i)}, xy{x(to), centre(i)}, guide, 1.5)
		}
	}

	note, beyond := p.Note, false
	for _, q := range p.Points {
		if math.IsNaN(q.Value) {
			continue
		}
		series := p.Series[q.Series]
		colour := colours[series.Style%len(colours)]
		at := xy{x(q.Value), centre(q.Row) + 9*(float64(q.Series%lanes)-float64(lanes-1)/2)}
		tip := fmt.Sprintf("%s, %s: %+.2f%%", p.Rows[q.Row], series.Name, q.Value)
		if q.High > q.Low {
			c.line(xy{x(q.Low), at.y}, xy{x(q.High), at.y}, colour, 1.5)
			tip += fmt.Sprintf(" (%+.2f to %+.2f)", q.Low, q.High)
		}
		corners := markerCorners(at, series.Style)
		if q.Value < low || q.Value > high {
			way := math.Copysign(1, q.Value)
			corners, beyond = []xy{{at.x + 11*way, at.y}, {at.x + 2*way, at.y - 5}, {at.x + 5*way, at.y}, {at.x + 2*way, at.y + 5}}, true
		}
		c.marker(corners, colour, q.Series, tip)
	}
	if beyond {
		note = "An arrow is a value off the scale. " + note
	}
	if len(p.Rows) > 20 {
		bottom += leading
	}
	return paragraph(c, p.Axis+". "+note, small, muted, bottom+2, width) + margin
}

// extent returns a row's least and greatest value.
func (p Plot) extent(row int) (from, to float64) {
	from, to = math.Inf(1), math.Inf(-1)
	for _, q := range p.Points {
		if q.Row == row && !math.IsNaN(q.Value) {
			from, to = min(from, q.Value), max(to, q.Value)
		}
	}
	return from, to
}

func (p Plot) drawLegend(c canvas, y, width float64) float64 {
	x := width
	for i, series := range p.Series {
		needed := textWidth(series.Name, fontSize) + 26
		if x+needed > width+10 {
			x, y = margin, y+leading+2
		}
		c.marker(markerCorners(xy{x + 5, y - 4}, series.Style), colours[series.Style%len(colours)], i, series.Name)
		c.text(xy{x + 14, y}, series.Name, fontSize, start, ink)
		x += needed
	}
	return y + margin
}

// paragraph writes wrapped text below y, and returns where it ends.
func paragraph(c canvas, text string, size float64, colour string, y, width float64) float64 {
	for _, line := range wrap(text, size, width-2*margin) {
		y += size + 5
		c.text(xy{margin, y}, line, size, start, colour)
	}
	return y
}
