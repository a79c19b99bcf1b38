package chart

import (
	"encoding/xml"
	"fmt"
	"strings"
)

// SVG returns a figure as an element that can stand in a page or alone in a file.
func SVG(f Figure, width float64) string {
	c := new(svgCanvas)
	height := f.draw(c, width)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f" width="%.0[1]f" height="%.0[2]f" `+
		`role="img" aria-label="%s" font-family="Helvetica, Arial, sans-serif">`+
		`<rect width="100%%" height="100%%" fill="#fff"/>%s</svg>`, width, height, escape(f.title()), c)
}

type svgCanvas struct{ strings.Builder }

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder accepts everything
	return escaped.String()
}

func (c *svgCanvas) line(from, to xy, colour string, width float64) {
	fmt.Fprintf(c, `<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="%g"/>`, from.x, from.y, to.x, to.y, colour, width)
}

func (c *svgCanvas) marker(corners []xy, colour, name, tip string) {
	fmt.Fprintf(c, `<polygon data-name="%s" fill="%s" stroke="#fff" stroke-width=".6" points="%s"><title>%s</title></polygon>`,
		escape(name), colour, spellPoints(corners), escape(tip))
}

func (c *svgCanvas) path(points []xy, colour string, width float64, name string) {
	fmt.Fprintf(c, `<polyline data-name="%s" fill="none" stroke="%s" stroke-width="%g" points="%s">`+
		`<title>%[1]s</title></polyline>`, escape(name), colour, width, spellPoints(points))
}

func spellPoints(points []xy) (text []byte) {
	for _, point := range points {
		text = fmt.Appendf(text, "%.1f,%.1f ", point.x, point.y)
	}
	return text
}

func (c *svgCanvas) text(at xy, text string, size float64, a anchor, colour string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" font-size="%g" text-anchor="%s" fill="%s">%s</text>`,
		at.x, at.y, size, map[anchor]string{start: "start", middle: "middle", end: "end"}[a], colour, escape(text))
}
