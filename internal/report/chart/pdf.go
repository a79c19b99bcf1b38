package chart

import (
	"io"
	"strconv"
	"strings"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// PDF writes the plot as one page of its own size, with the font embedded as journals ask.
func (p Plot) PDF(w io.Writer, width float64) error {
	height := p.draw(new(svgCanvas), width)
	page := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width, Ht: height}})
	page.SetTitle(p.Title, true)
	page.AddUTF8FontFromBytes("sans", "", liberationsansregular.TTF)
	page.SetFont("sans", "", fontSize)
	page.AddPage()
	p.draw(pdfCanvas{page}, width)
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

func (c pdfCanvas) marker(corners []xy, colour string, _ int, _ string) {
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
