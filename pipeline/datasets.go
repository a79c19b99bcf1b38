package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/stages"
)

var errNoTransactions = errors.New("the input has no transactions in the run's categories and windows")

// dataset is one category in one window, or a placebo of it.
type dataset struct {
	record.Dataset
	window  calendar.Range
	sources []*source
	rows    int64
	// longest is the dataset whose products, observations and test part it has: itself, except in a curve.
	longest *dataset
	// Its assortment and observations tables. Each is nil in a dry run that would build it.
	table, observations *built[stages.Assorted]
}

func (d *dataset) String() string {
	name := d.Category
	if d.Weeks > 0 {
		name += fmt.Sprintf(", %d weeks", d.Weeks)
	}
	if d.PlaceboSeed > 0 {
		name += fmt.Sprintf(", placebo %d", d.PlaceboSeed)
	}
	return name
}

// assort returns the datasets that have transactions, each with its tables and its split.
func (r *runner) assort(ctx context.Context, in *inputs) ([]*dataset, error) {
	var datasets []*dataset
	for _, category := range in.categories {
		planned, err := r.planDatasets(in, category)
		if err != nil {
			return nil, err
		}
		datasets = append(datasets, planned...)
	}

	r.Progress.Start("assort", int64(len(datasets)))
	defer r.Progress.End()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.Jobs)
	largestFirst := func(a, b *dataset) int { return cmp.Compare(b.rows, a.rows) }
	for _, d := range slices.SortedStableFunc(slices.Values(datasets), largestFirst) {
		group.Go(func() error {
			defer r.Progress.Advance(1)
			return r.assortOne(ctx, in, d)
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	datasets = slices.DeleteFunc(datasets, func(d *dataset) bool { return d.table != nil && d.Transactions == 0 })
	if len(datasets) == 0 && r.Shard.Count == 0 { // a shard may have nothing to do
		return nil, errNoTransactions
	}
	for _, d := range datasets {
		d.describeObservations()
	}
	r.reportFilled(in, datasets)
	return datasets, r.settleSplits(datasets)
}

func (r *runner) planDatasets(in *inputs, category string) (datasets []*dataset, err error) {
	windows := in.windows
	choices := in.where(func(s *source) bool { return s.Kind == input.Choices && s.rows(category, calendar.Range{}) > 0 })
	if len(choices) > 0 {
		windows = []calendar.Range{{}}
		if sales := in.where(func(s *source) bool { return s.holdsSales() && s.rows(category, in.longest()) > 0 }); len(sales) > 0 {
			return nil, fmt.Errorf("category %q has sales in %s and choices in %s: run them apart",
				category, sales[0].Name(), choices[0].Name())
		}
	}
	for _, window := range slices.Backward(windows) {
		d := &dataset{window: window, sources: choices}
		d.longest = d
		if r.e.Curve && len(datasets) > 0 {
			d.longest, d.window = datasets[0], r.curveWindow(window, in.longest())
		}
		if d.Category, d.Start = category, d.window.First; len(choices) == 0 {
			d.Weeks = window.Len()
			d.sources = in.where(func(s *source) bool { return s.rows(category, d.longest.window) > 0 })
		}
		for _, s := range d.sources {
			d.rows += s.rows(category, d.window)
		}
		if d.rows > 0 && (!r.e.Reading.Panel || len(choices) > 0 || slices.ContainsFunc(d.sources, (*source).isPanel)) {
			datasets = append(datasets, d)
		}
	}
	observed := datasets
	for seed := 1; r.e.Placebo && seed <= r.e.Seeds; seed++ {
		placebos := map[*dataset]*dataset{}
		for _, d := range observed {
			placebo := new(*d)
			placebos[d] = placebo
			placebo.PlaceboSeed, placebo.longest = seed, placebos[d.longest]
			datasets = append(datasets, placebo)
		}
	}
	slices.SortStableFunc(datasets, func(a, b *dataset) int { return a.Weeks - b.Weeks })
	return datasets, nil
}

// curveWindow returns the weeks that one of a curve's shorter windows trains on. Under a temporal split they are
// those just before the test weeks, so that a short window is no staler than a long one.
func (r *runner) curveWindow(window, longest calendar.Range) calendar.Range {
	if r.e.Split != "temporal" {
		return window
	}
	first := max(longest.First, calendar.Earlier(longest, r.e.TestShare).Last-window.Len()+1)
	return calendar.Range{First: first, Last: first + window.Len() - 1}
}
