package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Lines is a line chart over a few positive values of x, on a logarithmic scale. Each line is named at its end.
type Lines struct {
	Title   string
	Finding string    // under the title
	Unit    string    // of x, such as "weeks"
	X       []float64 // from the least up; at least two
	Lines   []Line
	Marks   []float64 // values of x that get a dashed line
}

// Line has a value for each x.
type Line struct {
	Series
	Y []float64
}

func (l Lines) title() string { return l.Title }

func (l Lines) draw(c canvas, width float64) float64 {
	var names []string
	var values []float64
	for _, line := range l.Lines {
		names, values = append(names, line.Name), append(values, line.Y...)
	}
	low, high := span(values, slices.Min(values))
	top := paragraph(c, l.Finding, fontSize, ink, paragraph(c, l.Title, 14, ink, 0, width), width) + 14
	bottom := top + max(260, 13*float64(len(l.Lines)))
	levels, labels := ticks(low, high, 7)
	nameRoom := min(widest(names), 0.33*width)
	left, right := margin+widest(labels)+6, width-margin-nameRoom-16
	first, last := l.X[0], l.X[len(l.X)-1]
	x := func(value float64) float64 {
		return left + 6 + (right-left-6)*math.Log(value/first)/math.Log(last/first)
	}
	y := func(value float64) float64 { return bottom - (bottom-top)*(min(value, high)-low)/(high-low) }

	for i, level := range levels {
		c.line(xy{left, y(level)}, xy{right, y(level)}, faint, 1)
		c.text(xy{left - 6, y(level) + 4}, labels[i], small, end, muted)
	}
	labelled := math.Inf(1) // from the right, so that the longest always has its label
	for _, value := range slices.Backward(l.X) {
		c.line(xy{x(value), top}, xy{x(value), bottom}, faint, 1)
		if labelled-x(value) > 20 {
			labelled = x(value)
			c.text(xy{labelled, bottom + 14}, strconv.FormatFloat(value, 'f', -1, 64), small, middle, muted)
		}
	}
	c.text(xy{right + 16, bottom + 14}, l.Unit, small, start, muted)
	for _, mark := range l.Marks {
		for dash := top; dash < bottom; dash += 8 {
			c.line(xy{x(mark), dash}, xy{x(mark), dash + 4}, muted, 1)
		}
	}

	// Coloured lines are drawn last, over the grey ones.
	byStyle := func(a, b Line) int { return cmp.Compare(a.Style, b.Style) }
	for _, line := range slices.SortedStableFunc(slices.Values(l.Lines), byStyle) {
		points := make([]xy, len(l.X))
		for i := range points {
			points[i] = xy{x(l.X[i]), y(line.Y[i])}
		}
		if line.Style == Grey {
			c.path(points, guide, 1.2, line.Name)
			continue
		}
		c.path(points, line.Style.colour(), 2, line.Name)
		for i, at := range points {
			tip := fmt.Sprintf("%s, %v %s: %.4f", line.Name, l.X[i], l.Unit, line.Y[i])
			c.marker(line.Style.corners(at), line.Style.colour(), line.Name, tip)
		}
	}

	// Names go from the lowest line up, each pushed clear of the one below, and leaving room for those above.
	final := func(line Line) float64 { return line.Y[len(line.Y)-1] }
	free := bottom
	byFinal := func(a, b Line) int { return cmp.Compare(final(a), final(b)) }
	for i, line := range slices.SortedStableFunc(slices.Values(l.Lines), byFinal) {
		at, colour := max(min(y(final(line)), free), top+13*float64(len(l.Lines)-1-i)), muted
		if line.Style != Grey {
			colour = line.Style.colour()
		}
		c.line(xy{right + 3, y(final(line))}, xy{right + 14, at}, guide, 0.6)
		c.text(xy{right + 16, at + 4}, shorten(line.Name, small, nameRoom), small, start, colour)
		free = at - 13
	}

	note := "The scale of " + l.Unit + " is logarithmic."
	if len(l.Marks) > 0 {
		note += " A dashed line marks where the lead changes."
	}
	if slices.ContainsFunc(l.Lines, func(line Line) bool { return slices.Max(line.Y) > high }) {
		note += " A value off the scale is drawn at its top."
	}
	return paragraph(c, note, small, muted, bottom+leading+4, width) + margin
}
