package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/checksum"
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
	table   *built[stages.Assorted] // nil in a dry run that would build it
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

// assort returns the datasets that have transactions, each with its assortment table.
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
	for _, d := range slices.SortedStableFunc(slices.Values(datasets), func(a, b *dataset) int { return cmp.Compare(b.rows, a.rows) }) {
		group.Go(func() error {
			defer r.Progress.Advance(1)
			return r.assortOne(ctx, d, in.longest())
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	datasets = slices.DeleteFunc(datasets, func(d *dataset) bool { return d.table != nil && d.Transactions == 0 })
	if len(datasets) == 0 && r.Shard.Count == 0 { // a shard may have nothing to do
		return nil, errNoTransactions
	}
	return datasets, nil
}

func (r *runner) planDatasets(in *inputs, category string) (datasets []*dataset, err error) {
	windows := in.windows
	choices := in.where(func(s *source) bool { return s.Kind == input.Choices && s.rows(category, calendar.Range{}) > 0 })
	if len(choices) > 0 {
		windows = []calendar.Range{{}}
		if sales := in.where(func(s *source) bool { return s.holdsSales() && s.rows(category, in.longest()) > 0 }); len(sales) > 0 {
			return nil, fmt.Errorf("category %q has sales in %s and choices in %s: run them apart", category, sales[0].Name(), choices[0].Name())
		}
	}
	for _, window := range windows {
		d := dataset{window: window, sources: choices, Dataset: record.Dataset{Category: category, Start: window.First}}
		if len(choices) == 0 {
			d.Weeks = window.Len()
			d.sources = in.where(func(s *source) bool { return s.rows(category, window) > 0 })
		}
		for _, s := range d.sources {
			d.rows += s.rows(category, window)
		}
		if d.rows == 0 || r.e.Reading.Panel && len(choices) == 0 && !slices.ContainsFunc(d.sources, func(s *source) bool { return s.Kind == input.Panel }) {
			continue
		}
		if d.Split, err = r.splitOf(d.sources); err != nil {
			return nil, err
		}
		datasets = append(datasets, &d)
		for seed := 1; r.e.Placebo && seed <= r.e.Seeds; seed++ {
			placebo := d
			placebo.PlaceboSeed = seed
			datasets = append(datasets, &placebo)
		}
	}
	return datasets, nil
}

func (r *runner) splitOf(sources []*source) (string, error) {
	lacking := slices.IndexFunc(sources, func(s *source) bool { return s.table == nil || !s.table.summary.GivenSplit })
	switch {
	case lacking < 0:
		return cmp.Or(r.e.Split, "given"), nil
	case r.e.Split == "given":
		return "", r.e.Fault("split", fmt.Errorf("%s has no given split: use random, temporal, assortment or none", sources[lacking].Name()))
	}
	return cmp.Or(r.e.Split, "random"), nil
}

func (r *runner) assortOne(ctx context.Context, d *dataset, longest calendar.Range) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	job := stages.AssortJob{Category: d.Category, Window: d.window, Top: r.e.Top, Count: r.e.Count, Offer: r.e.Offer, PlaceboSeed: uint64(d.PlaceboSeed)}
	if d.Weeks > 0 {
		job.Top = cmp.Or(job.Top, paperTop)
	}
	ingredients := []string{r.code, checksum.Of(job)}
	if d.PlaceboSeed > 0 { // it fits an MNL
		ingredients = append(ingredients, fitters.Kernels())
	}
	var panels []*source
	for _, s := range d.sources {
		if s.table == nil {
			r.addStep("assort", d.String(), "its input is to be read")
			return nil
		}
		ingredients = append(ingredients, s.table.Key)
		switch path := r.pathOf(s.table.Table); s.Kind {
		case input.Choices:
			job.Choices = append(job.Choices, path)
		case input.Panel:
			job.Purchases, panels = append(job.Purchases, path), append(panels, s)
		default:
			job.Sales = append(job.Sales, path)
		}
	}
	d.table, err = obtain(ctx, r, recipe[stages.Assorted]{
		stage: "assort", item: d.String(), name: d.String(), folder: "assortments", key: checksum.Of(ingredients),
		build: func(output string) (stages.Assorted, error) {
			job.Output = output
			summary, err := r.engine.Assort(ctx, job)
			if err != nil {
				err = fmt.Errorf("%s: %w", d, err)
			}
			return summary, err
		},
	})
	if d.table == nil {
		return err
	}
	summary := d.table.summary
	d.Table, d.Assortments, d.Transactions, d.FloorLoss = d.table.Key, summary.Assortments, summary.Transactions, summary.FloorLoss
	for _, p := range summary.Products {
		d.Products = append(d.Products, record.Product(p))
	}
	for i, unmatched := range summary.Unmatched {
		if d.window == longest {
			r.mu.Lock()
			panels[i].unmatched += unmatched
			r.mu.Unlock()
		}
	}
	return err
}
