package report

import (
	"cmp"
	"html/template"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/chart"
	"github.com/choicelab/choicelab/internal/spell"
)

// Figures are laid out twice, so that their text is legible on a phone as well as on a page.
const (
	wideFigure   = 1040
	narrowFigure = 350
)

// mnlStyle marks mnl wherever it stands out among other models.
const mnlStyle chart.Style = 1

// figure is a chart with the name of its file.
type figure struct {
	chart.Figure
	Name   string
	Choice string // what a menu calls it, where the page shows one of several
}

// Wide is the figure for a laptop. The chart package has escaped its text.
func (f figure) Wide() template.HTML { return template.HTML(chart.SVG(f.Figure, wideFigure)) }

// Narrow is the figure for a phone.
func (f figure) Narrow() template.HTML { return template.HTML(chart.SVG(f.Figure, narrowFigure)) }

const syntheticTitle = " (synthetic data)"

// title labels a figure of synthetic data as that, since it may be saved apart from the page.
func (r *Report) title(text string) string {
	if r.Run.Synthetic {
		return text + syntheticTitle
	}
	return text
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
	if len(windows) > 1 { // more lanes than two are hard to read, and the table has them all
		windows, of = []string{windows[0], windows[len(windows)-1]}, of+", in the short window and the long"
	}
	mean := chart.Dots{
		Title: r.title("Mean" + of), Axis: r.relativeAxis(), Note: "Bars are two standard errors either side.",
		Rows: r.modelsByLoss(),
	}
	for i, weeks := range windows {
		mean.Series = append(mean.Series, chart.Series{Name: windowName(weeks), Style: chart.Style(i)})
	}
	middle := chart.Dots{Title: r.title("Median" + of), Axis: mean.Axis, Rows: mean.Rows, Series: mean.Series, Joined: true}
	skewed := false
	for i := range r.summary.Cells {
		get := func(column string) record.Cell { return r.summary.Get(i, column) }
		if !slices.Contains(windows, get("weeks").Text) {
			continue
		}
		point := chart.Point{
			Row: slices.Index(mean.Rows, get("model").Text), Series: slices.Index(windows, get("weeks").Text),
			Value: get("median_pct").Float(),
		}
		middle.Points = append(middle.Points, point)
		point.Low, point.High = get("low_pct").Float(), get("high_pct").Float()
		skewed = skewed || point.Value < point.Low-1 || point.Value > point.High+1
		point.Value = get("relative_loss_pct").Float()
		mean.Points = append(mean.Points, point)
	}
	if skewed {
		return []figure{{Figure: middle, Name: "relative-loss-median"}, {Figure: mean, Name: "relative-loss"}}
	}
	return []figure{{Figure: mean, Name: "relative-loss"}}
}

// modelsByLoss orders the models by their mean relative loss in the longest window, with any that lack one last.
func (r *Report) modelsByLoss() []string {
	windows, losses := groupBy(r.summary, "weeks"), map[string]float64{}
	models := distinct(r.summary, "model")
	for _, model := range models {
		losses[model] = math.Inf(1)
	}
	longest := windows[len(windows)-1]
	for i := range longest.Cells {
		if loss := longest.Get(i, "relative_loss_pct"); loss.IsNumber() {
			losses[longest.Get(i, "model").Text] = loss.Number
		}
	}
	slices.SortStableFunc(models, func(a, b string) int { return cmp.Compare(losses[a], losses[b]) })
	return models
}

// categoryFigures are the paper's figure, for each window from the longest down: a line for each category, with
// a mark for each model. Only the lowest loss and mnl's stand out, and the lowest is named.
func (r *Report) categoryFigures() (figures []figure) {
	if !r.comparable() {
		return nil
	}
	const lowest, plain, others = 0, 1, 2
	for _, window := range slices.Backward(groupBy(r.standings, "weeks")) {
		weeks := windowName(window.Get(0, "weeks").Text)
		dots := chart.Dots{
			Title: r.title("Relative loss in each category, on " + weeks), Axis: r.relativeAxis(), Joined: true,
			Series: []chart.Series{{Name: "lowest loss, named on the right"}, {Name: "mnl", Style: mnlStyle},
				{Name: "other models", Style: chart.Grey}},
		}
		for row, category := range groupBy(window, "category") {
			dots.Rows = append(dots.Rows, category.Get(0, "category").Text)
			dots.Tags = append(dots.Tags, category.Get(0, "model").Text)
			for i := range category.Cells {
				point := chart.Point{
					Row: row, Series: others,
					Name: category.Get(i, "model").Text, Value: category.Get(i, "relative_loss_pct").Float(),
				}
				if i == 0 {
					point.Series = lowest
				} else if point.Name == "mnl" {
					point.Series = plain
				}
				dots.Points = append(dots.Points, point)
			}
		}
		figures = append(figures, figure{dots, "categories-" + spell.Slug(weeks), weeks})
	}
	return figures
}

// placeboFigures show each model's median gain over mnl, on the data and on its placebo.
func (r *Report) placeboFigures() (figures []figure) {
	for _, window := range groupBy(r.placebo, "weeks") {
		weeks := windowName(window.Get(0, "weeks").Text)
		dots := chart.Dots{
			Title:  r.title("Gain over mnl on the data and on its placebo, on " + weeks),
			Axis:   "Percentage by which test loss is below mnl's, as the median over categories",
			Series: []chart.Series{{Name: "data", Style: 0}, {Name: "placebo", Style: 1}}, Joined: true,
		}
		for row, model := range groupBy(window, "model") {
			dots.Rows = append(dots.Rows, model.Get(0, "model").Text)
			dots.Points = append(dots.Points, chart.Point{Row: row, Series: 0, Value: median(model, "gain")},
				chart.Point{Row: row, Series: 1, Value: median(model, "placebo_gain")})
		}
		figures = append(figures, figure{dots, "placebo-" + spell.Slug(weeks), weeks})
	}
	return figures
}

// SaveFigures writes each comparison figure to a folder as SVG and as PDF, and returns the paths.
func (r *Report) SaveFigures(folder string) (paths []string, err error) {
	all := slices.Concat(r.summaryFigures(), r.categoryFigures(), r.curveFigures(), r.placeboFigures(), r.againstFigures())
	for _, f := range all {
		path := filepath.Join(folder, f.Name)
		if err := atomicfile.WriteText(path+".svg", 0o666, chart.SVG(f.Figure, wideFigure)); err != nil {
			return paths, err
		}
		writePDF := func(w io.Writer) error { return chart.PDF(w, f.Figure, wideFigure) }
		if err := atomicfile.Write(path+".pdf", 0o666, writePDF); err != nil {
			return paths, err
		}
		paths = append(paths, path+".svg", path+".pdf")
	}
	return paths, nil
}
