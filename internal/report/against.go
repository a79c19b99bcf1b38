package report

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/chart"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

// comparison is what differs from another run, and what that did to each loss.
type comparison struct {
	other       record.Run
	differences record.Rows // in settings, code and inputs
	changes     []lossChange
}

// lossChange is one model's loss in one dataset, in both runs, as the mean over the seeds that both have.
type lossChange struct {
	category, weeks, model record.Cell
	counted, tested        bool // counted: the dataset has something to predict
	before, after          float64
	paired                 bool    // both were tested on the same transactions
	stdErr                 float64 // of the difference; NaN unless paired
}

// percent returns the change and its standard error, as percentages of the loss before.
func (c lossChange) percent() (change, stdErr float64) {
	return 100 * (c.after/c.before - 1), 100 * c.stdErr / c.before
}

// Against adds to the report how its run differs from another.
func (r *Report) Against(ctx context.Context, s *store.Store, other record.Run) error {
	c := &comparison{other: other, differences: record.Rows{Columns: []string{"kind", "name", "before", "after"}}}
	all, err := s.Query(ctx, "compare", r.Run.ID, other.ID)
	if err != nil {
		return err
	}
	for i := range all.Cells {
		if kind := all.Get(i, "kind"); !strings.HasSuffix(kind.Text, "_loss") && all.Get(i, "name").Text != "name" {
			c.differences.Add(kind, all.Get(i, "name"), orNotSet(all.Get(i, "before")), orNotSet(all.Get(i, "after")))
		}
	}
	pairs, err := query(ctx, s, "report/against.sql", r.Run.ID, other.ID)
	if err != nil {
		return err
	}
	for _, window := range groupBy(pairs, "weeks") {
		for _, dataset := range groupBy(window, "category") {
			draws, err := s.Draws(ctx, slices.Concat(distinct(dataset, "before_key"), distinct(dataset, "after_key"))...)
			if err != nil {
				return err
			}
			for _, seeds := range groupBy(dataset, "model") {
				c.changes = append(c.changes, newLossChange(seeds, draws))
			}
		}
	}
	r.against = c
	return nil
}

func orNotSet(c record.Cell) record.Cell {
	if c.Kind == record.KindNull {
		return record.Text("not set")
	}
	return c
}

// newLossChange averages over the seeds. Their test parts overlap, so their standard errors are averaged too.
func newLossChange(seeds record.Rows, draws map[string]record.Draws) lossChange {
	c := lossChange{
		category: seeds.Get(0, "category"), weeks: seeds.Get(0, "weeks"), model: seeds.Get(0, "model"),
		counted: seeds.Get(0, "counted").Number == 1, tested: seeds.Get(0, "tested").Number == 1, paired: true,
	}
	n := float64(len(seeds.Cells))
	for i := range seeds.Cells {
		c.before += seeds.Get(i, "before").Float() / n
		c.after += seeds.Get(i, "after").Float() / n
		before, after := draws[seeds.Get(i, "before_key").Text], draws[seeds.Get(i, "after_key").Text]
		stdErr := math.NaN()
		c.paired = c.paired && after.Part != "" && after.Part == before.Part
		if c.paired {
			_, stdErr = after.Less(before).Mean()
		}
		c.stdErr += stdErr / n
	}
	return c
}

func (c *comparison) name() string { return fmt.Sprintf("%s (run %d)", c.other.Experiment, c.other.ID) }

// caution says how far the losses can be compared.
func (c *comparison) caution() string {
	var unpaired, untested int
	for _, change := range c.changes {
		if !change.tested {
			untested++
		} else if !change.paired {
			unpaired++
		}
	}
	switch {
	case len(c.changes) == 0:
		return "The two have no loss to compare: " +
			"none is of the same category, window, model and seed, with a test part in both or in neither."
	case untested == len(c.changes):
		return "Neither held anything out, so these are training losses, " +
			"which a larger model lowers whether or not it predicts better."
	case unpaired == 0:
		return "Both were tested on the same transactions, " +
			"so each change has a paired standard error, clustered as the test part is."
	}
	return fmt.Sprintf("%s of %s are not known to be on the same test transactions and products. "+
		"Their changes have no standard error, and may come from what was tested and not from the fit.",
		spell.Number(unpaired), spell.Count(len(c.changes), "pair"))
}

func (c *comparison) lossRows() record.Rows {
	rows := record.Rows{Columns: []string{
		"category", "weeks", "model", "before", "after", "change", "se", "change_pct", "se_pct",
	}}
	for _, change := range c.changes {
		percent, stdErr := change.percent()
		rows.Add(change.category, change.weeks, change.model, record.Real(change.before), record.Real(change.after),
			record.Real(change.after-change.before), record.Real(change.stdErr), record.Real(percent), record.Real(stdErr))
	}
	return rows
}

// againstFigures show each model's change in loss, as the mean over the categories that have something to predict.
func (r *Report) againstFigures() []figure {
	if r.against == nil {
		return nil
	}
	dots := chart.Dots{
		Title: "Change in each model's loss from " + r.against.name(),
		Axis:  "Percentage change, as the mean over categories; further left is better",
		Note:  "Bars are two paired standard errors either side, where there are any.",
	}
	if r.Run.Synthetic || r.against.other.Synthetic {
		dots.Title += syntheticTitle
	}
	type cell struct{ row, series int }
	type sums struct{ change, variance, categories float64 }
	totals := map[cell]sums{}
	for _, c := range r.against.changes {
		change, stdErr := c.percent()
		if !c.counted || math.IsNaN(change) || math.IsInf(change, 0) {
			continue
		}
		window := chart.Series{Name: windowName(c.weeks.Text)}
		at := cell{
			row:    slices.Index(dots.Rows, c.model.Text),
			series: slices.IndexFunc(dots.Series, func(s chart.Series) bool { return s.Name == window.Name }),
		}
		if at.row < 0 {
			at.row, dots.Rows = len(dots.Rows), append(dots.Rows, c.model.Text)
		}
		if at.series < 0 {
			window.Style = chart.Style(len(dots.Series))
			at.series, dots.Series = len(dots.Series), append(dots.Series, window)
		}
		if _, seen := totals[at]; !seen {
			dots.Points = append(dots.Points, chart.Point{Row: at.row, Series: at.series})
		}
		totals[at] = sums{totals[at].change + change, totals[at].variance + stdErr*stdErr, totals[at].categories + 1}
	}
	for i := range dots.Points {
		p := &dots.Points[i]
		total := totals[cell{p.Row, p.Series}]
		mean, reach := total.change/total.categories, 2*math.Sqrt(total.variance)/total.categories
		p.Value, p.Low, p.High = mean, mean-reach, mean+reach
	}
	if len(dots.Points) == 0 {
		return nil
	}
	return []figure{{Figure: dots, Name: "against"}}
}
