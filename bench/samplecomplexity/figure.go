package main

import (
	"fmt"
	"image/color"
	"math"
	"path/filepath"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// saveFigure writes the log-log plot as SVG and PNG, and returns their paths.
func (s study) saveFigure(folder string, curves []curve) (paths []string, err error) {
	p := plot.New()
	p.Title.Text = fmt.Sprintf("Transactions to come within %g nats of a rank-%d halo model (synthetic data)", s.target, rank)
	p.Title.Padding = vg.Points(10)
	p.X.Label.Text, p.Y.Label.Text = "products", "transactions"
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	var ticks plot.ConstantTicks
	for _, m := range s.sizes {
		ticks = append(ticks, plot.Tick{Value: float64(m), Label: strconv.Itoa(m)})
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks, plot.LogTicks{Prec: -1}
	p.Legend.Top, p.Legend.Left, p.Legend.XOffs, p.Legend.Padding = true, true, vg.Points(10), vg.Points(4)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)

	// Okabe & Ito's vermilion and blue, which colour-blind readers tell apart.
	styles := []draw.GlyphStyle{
		{Color: color.RGBA{R: 213, G: 94, A: 255}, Radius: vg.Points(3), Shape: draw.TriangleGlyph{}},
		{Color: color.RGBA{G: 114, B: 178, A: 255}, Radius: vg.Points(3), Shape: draw.RingGlyph{}},
	}
	for k, c := range curves {
		if err := addCurve(p, c, styles[k]); err != nil {
			return nil, err
		}
	}
	p.X.Min, p.X.Max = p.X.Min/1.08, p.X.Max*1.08
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))

	for _, extension := range []string{".svg", ".png"} {
		paths = append(paths, filepath.Join(folder, "sample-complexity"+extension))
		if err := p.Save(7*vg.Inch, 4.5*vg.Inch, paths[len(paths)-1]); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// addCurve draws every replicate, and the power law through them.
func addCurve(p *plot.Plot, c curve, style draw.GlyphStyle) error {
	law := c.fit()
	var measured, fitted plotter.XYs
	for i, size := range c.sizes {
		m := float64(size)
		fitted = append(fitted, plotter.XY{X: m, Y: law.factor * math.Pow(m, law.slope)})
		for _, n := range c.needed[i] {
			measured = append(measured, plotter.XY{X: m, Y: n})
		}
	}
	points, err := plotter.NewScatter(measured)
	if err != nil {
		return err
	}
	line, err := plotter.NewLine(fitted)
	if err != nil {
		return err
	}
	points.GlyphStyle, line.Color = style, style.Color
	p.Add(line, points)
	p.Legend.Add(fmt.Sprintf("%s: slope %v", c.model, law), line, points)
	return nil
}
