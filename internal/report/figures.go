package report

import (
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/chart"
	"github.com/choicelab/choicelab/internal/spell"
)

// Figures are laid out twice, so that their text is legible on a phone as well as on a page.
const (
	wideFigure   = 860
	narrowFigure = 350
)

// figure is a plot with the name of its file.
type figure struct {
	Name string
	chart.Plot
}

func (r *Report) newFigure(name, title, axis string) figure {
	f := figure{name, chart.Plot{Title: title, Axis: axis}}
	if r.Run.Synthetic {
		f.Title += " (synthetic data)"
	}
	return f
}

func (r *Report) relativeAxis() string {
	return "Test loss relative to " + r.Run.Reference + "; further left is better"
}

func (r *Report) comparable() bool { return len(distinct(r.summary, "model")) > 1 }

// summaryFigures show each model's relative loss, with the windows side by side. The median gets
// a figure too, and comes first, if it lies outside some interval by over a point: then a few categories carry the mean.
func (r *Report) summaryFigures() []figure {
	if !r.comparable() {
		return nil
	}
	windows, of := distinct(r.summary, "weeks"), " relative loss of each model"
	if len(windows) > 1 {
		of += ", in the short window and the long"
	}
	mean, median := r.newFigure("relative-loss", "Mean"+of, r.relativeAxis()), r.newFigure("relative-loss-median", "Median"+of, r.relativeAxis())
	mean.Rows, mean.Note = distinct(r.summary, "model"), "Bars are two standard errors either side."
	for i, weeks := range windows {
		mean.Series = append(mean.Series, chart.Series{Name: windowName(weeks), Style: i})
	}
	median.Rows, median.Series, median.Joined = mean.Rows, mean.Series, true
	skewed := false
	for i := range r.summary.Cells {
		get := func(column string) record.Cell { return r.summary.Get(i, column) }
		point := plainPoint(slices.Index(mean.Rows, get("model").Text), slices.Index(windows, get("weeks").Text), get("median_pct").Float())
		median.Points = append(median.Points, point)
		point.Low, point.High = get("low_pct").Float(), get("high_pct").Float()
		skewed = skewed || point.Value < point.Low-1 || point.Value > point.High+1
		point.Value = get("relative_loss_pct").Float()
		mean.Points = append(mean.Points, point)
	}
	if skewed {
		return []figure{median, mean}
	}
	return []figure{mean}
}

// categoryFigures are the paper's figure, for each window: a line per category, with a marker per model.
func (r *Report) categoryFigures() (figures []figure) {
	if !r.comparable() {
		return nil
	}
	models, registry := distinct(r.summary, "model"), fitters.Models()
	for _, weeks := range distinct(r.standings, "weeks") {
		f := r.newFigure("categories-"+spell.Slug(windowName(weeks)), "Relative loss in each category, on "+windowName(weeks), r.relativeAxis())
		f.Joined = true
		for _, model := range models {
			style := slices.IndexFunc(registry, func(m fitters.Info) bool { return m.Name == model })
			f.Series = append(f.Series, chart.Series{Name: model, Style: max(style, 0)})
		}
		for i := range r.standings.Cells {
			get := func(column string) record.Cell { return r.standings.Get(i, column) }
			if get("weeks").Text != weeks {
				continue
			}
			if category := get("category").Text; !slices.Contains(f.Rows, category) {
				f.Rows = append(f.Rows, category)
			}
			f.Points = append(f.Points, plainPoint(len(f.Rows)-1, slices.Index(models, get("model").Text), get("relative_loss_pct").Float()))
		}
		figures = append(figures, f)
	}
	return figures
}

func plainPoint(row, series int, value float64) chart.Point {
	return chart.Point{Row: row, Series: series, Value: value, Low: math.NaN(), High: math.NaN()}
}

// placeboFigures show each model's median gain over mnl, on the data and on its placebo.
func (r *Report) placeboFigures() (figures []figure) {
	for _, weeks := range distinct(r.placebo, "weeks") {
		f := r.newFigure("placebo-"+spell.Slug(windowName(weeks)), "Gain over mnl on the data and on its placebo, on "+windowName(weeks),
			"Percentage by which test loss is below mnl's, as the median over categories")
		f.Rows, f.Joined = distinct(r.placebo, "model"), true
		f.Series = []chart.Series{{Name: "data", Style: 0}, {Name: "placebo", Style: 1}}
		for row, model := range f.Rows {
			for series, column := range []string{"gain", "placebo_gain"} {
				var gains []float64
				for i := range r.placebo.Cells {
					if gain := r.placebo.Get(i, column); gain.IsNumber() && r.placebo.Get(i, "weeks").Text == weeks && r.placebo.Get(i, "model").Text == model {
						gains = append(gains, gain.Number)
					}
				}
				if slices.Sort(gains); len(gains) > 0 {
					f.Points = append(f.Points, plainPoint(row, series, (gains[len(gains)/2]+gains[(len(gains)-1)/2])/2))
				}
			}
		}
		figures = append(figures, f)
	}
	return figures
}

// SaveFigures writes each comparison figure to a folder as SVG and as PDF, and returns the paths.
func (r *Report) SaveFigures(folder string) (paths []string, err error) {
	for _, f := range slices.Concat(r.summaryFigures(), r.categoryFigures(), r.placeboFigures()) {
		path := filepath.Join(folder, f.Name)
		if err := atomicfile.WriteText(path+".svg", 0o666, f.SVG(wideFigure)); err != nil {
			return paths, err
		}
		if err := atomicfile.Write(path+".pdf", 0o666, func(w io.Writer) error { return f.PDF(w, wideFigure) }); err != nil {
			return paths, err
		}
		paths = append(paths, path+".svg", path+".pdf")
	}
	return paths, nil
}
