package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/chart"
	"github.com/choicelab/choicelab/internal/spell"
)

// curve is each model's test loss against the weeks that it trained on.
type curve struct {
	weeks  []float64 // from the fewest up
	models []string
	losses [][]float64 // by model, then by weeks
}

// byWeeksTrained gives rows of the curve query the weeks that were really trained on. Under a temporal split the test
// weeks come out of the longest window, so all the windows that reach past the rest become one.
func byWeeksTrained(rows record.Rows, run record.Run) record.Rows {
	share, err := strconv.ParseFloat(run.Option("test-share"), 64)
	if run.Option("split") != "temporal" || err != nil {
		return rows
	}
	longest := 0
	for i := range rows.Cells {
		longest = max(longest, int(rows.Get(i, "weeks").Number))
	}
	most := calendar.Earlier(calendar.Range{First: 1, Last: longest}, share).Len()
	trained, column := record.Rows{Columns: rows.Columns}, slices.Index(rows.Columns, "weeks")
	for _, cells := range rows.Cells {
		if weeks := int(cells[column].Number); weeks < most || weeks == longest {
			cells = slices.Clone(cells)
			cells[column] = record.Integer(int64(min(weeks, most)))
			trained.Add(cells...)
		}
	}
	return trained
}

// newCurve takes rows of the curve query, and averages them over their categories. It keeps only the models
// that have a finite loss in every category and window, since the others' means could not be compared.
func newCurve(rows record.Rows) (c curve) {
	for _, window := range groupBy(rows, "weeks") {
		c.weeks = append(c.weeks, window.Get(0, "weeks").Number)
	}
	slices.Sort(c.weeks)
	categories := len(distinct(rows, "category"))
	for _, model := range groupBy(rows, "model") {
		losses, known := make([]float64, len(c.weeks)), 0
		for i := range model.Cells {
			if loss := model.Get(i, "test_loss").Float(); loss < math.Inf(1) {
				losses[slices.Index(c.weeks, model.Get(i, "weeks").Number)] += loss / float64(categories)
				known++
			}
		}
		if known == categories*len(c.weeks) {
			c.models, c.losses = append(c.models, model.Get(0, "model").Text), append(c.losses, losses)
		}
	}
	return c
}

func (c curve) drawable() bool { return len(c.weeks) > 1 && len(c.models) > 0 }

// negligible is the share of a loss below which a difference does not matter.
const negligible = 1e-4

// leaders returns the model with the lowest loss in each window. The lead changes only for a difference that matters.
func (c curve) leaders() (leaders []int) {
	leader := 0
	for w := range c.weeks {
		lowest := leader
		for m := range c.models {
			if c.losses[m][w] < c.losses[lowest][w] {
				lowest = m
			}
		}
		if c.losses[lowest][w] < (1-negligible)*c.losses[leader][w] {
			leader = lowest
		}
		leaders = append(leaders, leader)
	}
	return leaders
}

// crossing returns the weeks at which one model's line passes below another's, on the way to window w from the one
// before. It takes the lines to be straight on a logarithmic scale of weeks, as they are drawn.
func (c curve) crossing(below, above, w int) float64 {
	before, after := c.losses[below][w-1]-c.losses[above][w-1], c.losses[below][w]-c.losses[above][w]
	return c.weeks[w-1] * math.Pow(c.weeks[w]/c.weeks[w-1], max(0, before)/(max(0, before)-after))
}

// crossings says where the lowest line changes, and where the model that ends lowest passes mnl for good.
func (c curve) crossings() (sentences string, at []float64) {
	leaders := c.leaders()
	first, last := c.models[leaders[0]], len(c.weeks)-1
	var changes []string
	for w := 1; w <= last; w++ {
		if leaders[w] != leaders[w-1] {
			at = append(at, c.crossing(leaders[w], leaders[w-1], w))
			changes = append(changes, fmt.Sprintf("%s at about %s", c.models[leaders[w]], aboutWeeks(at[len(at)-1])))
		}
	}
	if len(changes) == 0 {
		return fmt.Sprintf("No line crosses below %s's, from %v to %v weeks.", first, c.weeks[0], c.weeks[last]), nil
	}
	lead := "passes to " + strings.Join(changes, ", then to ")
	if len(changes) > 2 {
		lead = fmt.Sprintf("changes %d times, passing last to %s", len(changes), changes[len(changes)-1])
	}
	sentences = fmt.Sprintf("The lowest line is %s's at first, and the lead %s.", first, lead)
	best, mnl := leaders[last], slices.Index(c.models, "mnl")
	for w := last; w > 0 && mnl >= 0 && best != mnl; w-- {
		if c.losses[best][w-1] >= c.losses[mnl][w-1] {
			if leaders[w-1] != mnl || leaders[w] != best { // or it has just been said
				sentences += fmt.Sprintf(" %s passes mnl at about %s.", c.models[best], aboutWeeks(c.crossing(best, mnl, w)))
			}
			break
		}
	}
	return sentences, at
}

func aboutWeeks(weeks float64) string {
	if weeks < 3 {
		return fmt.Sprintf("%.1f weeks", weeks)
	}
	return fmt.Sprintf("%.0f weeks", weeks)
}

// chart colours mnl, the reference and the models that lead somewhere.
func (c curve) chart(title, reference string) chart.Lines {
	lines := chart.Lines{Title: title, Unit: "weeks", X: c.weeks}
	lines.Finding, lines.Marks = c.crossings()
	leaders, next := c.leaders(), chart.Style(0)
	for m, model := range c.models {
		line := chart.Line{Series: chart.Series{Name: model, Style: chart.Grey}, Y: c.losses[m]}
		if model == "mnl" {
			line.Style = mnlStyle
		} else if model == reference || slices.Contains(leaders, m) {
			if next == mnlStyle {
				next++
			}
			line.Style, next = next, next+1
		}
		lines.Lines = append(lines.Lines, line)
	}
	return lines
}

// meanCurve is the curve of all the categories that have every window, and a verdict: the others have almost
// nothing to predict.
func (r *Report) meanCurve() (c curve, categories int) {
	whole, windows := record.Rows{Columns: r.curve.Columns}, len(distinct(r.curve, "weeks"))
	judged := distinct(r.verdict, "category")
	for _, category := range groupBy(r.curve, "category") {
		if len(distinct(category, "weeks")) == windows && slices.Contains(judged, category.Get(0, "category").Text) {
			whole.Cells, categories = append(whole.Cells, category.Cells...), categories+1
		}
	}
	return newCurve(whole), categories
}

// Crossings says where the models' lines cross in a run with --curve, and is empty for any other.
func (r *Report) Crossings() (sentences string) {
	if mean, _ := r.meanCurve(); mean.drawable() && len(mean.models) > 1 {
		sentences, _ = mean.crossings()
	}
	return sentences
}

// curveFigures draw test loss against weeks: as the mean over categories, if there are several, and for each.
func (r *Report) curveFigures() (figures []figure) {
	const title = "Test loss against the weeks of training data, "
	if mean, n := r.meanCurve(); n > 1 && mean.drawable() {
		of := "mean of " + spell.Count(n, "category")
		figures = append(figures, figure{mean.chart(r.title(title+"as the "+of), r.Run.Reference), "curve", "the " + of})
	}
	for i, category := range groupBy(r.curve, "category") {
		if c, name := newCurve(category), category.Get(0, "category").Text; c.drawable() {
			file := fmt.Sprintf("curve-%d-%s", i+1, spell.Slug(name)) // two names may have one slug
			figures = append(figures, figure{c.chart(r.title(title+"in "+name), r.Run.Reference), file, name})
		}
	}
	return figures
}
