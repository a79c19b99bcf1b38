package chart

import (
	"io"
	"strconv"
	"strings"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// PDF writes a figure as one page of its own size, with the font embedded as journals ask.
func PDF(w io.Writer, f Figure, width float64) error {
	height := f.draw(new(svgCanvas), width)
	page := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width, Ht: height}})
	page.SetTitle(f.title(), true)
	page.AddUTF8FontFromBytes("sans", "", liberationsansregular.TTF)
	page.SetFont("sans", "", fontSize)
	page.AddPage()
	f.draw(pdfCanvas{page}, width)
	return page.Output(w)
}

type pdfCanvas struct{ page *fpdf.Fpdf }

func rgb(colour string) (r, g, b int) {
	n, _ := strconv.ParseInt(colour[1:], 16, 32) // the colours are this package's constants
	return int(n >> 16), int(n >> 8 & 0xff), int(n & 0xff)
}

func (c pdfCanvas) line(from, to xy, colour string, width float64) {
	c.page.SetDrawColor(rgb(colour))
	c.page.SetLineWidth(width)
	c.page.Line(from.x, from.y, to.x, to.y)
}

func (c pdfCanvas) path(points []xy, colour string, width float64, _ string) {
	for i := 1; i < len(points); i++ {
		c.line(points[i-1], points[i], colour, width)
	}
}

func (c pdfCanvas) marker(corners []xy, colour, _, _ string) {
	points := make([]fpdf.PointType, len(corners))
	for i, corner := range corners {
		points[i] = fpdf.PointType{X: corner.x, Y: corner.y}
	}
	c.page.SetFillColor(rgb(colour))
	c.page.Polygon(points, "F")
}

func (c pdfCanvas) text(at xy, text string, size float64, a anchor, colour string) {
	text = strings.Map(func(r rune) rune { // fpdf handles only the first plane of Unicode
		if r > 0xffff {
			return '?'
		}
		return r
	}, text)
	c.page.SetFontSize(size)
	c.page.SetTextColor(rgb(colour))
	c.page.Text(at.x-float64(a)*c.page.GetStringWidth(text), at.y, text)
}
