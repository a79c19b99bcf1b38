package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/stages"
)

// assortOne gives a dataset its tables, from the cache or from one job that writes both.
func (r *runner) assortOne(ctx context.Context, in *inputs, d *dataset) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if slices.ContainsFunc(d.sources, func(s *source) bool { return s.table == nil }) {
		r.listWork("assort", d.String(), "its input is to be read")
		return nil
	}
	job, key := r.assortJob(in, d)
	job.Output = filepath.Join(r.scratch, "assortments-"+key)
	// Only fits need the observations. But a user who names features wants to see them, or to hear what is wrong with them.
	if d == d.longest && len(r.e.Models)+len(r.e.Features) > 0 {
		job.Observations = filepath.Join(r.scratch, "observations-"+key)
	}
	if job.Observations != "" && !r.dry() {
		// One lock over both tables, or another process could take the second and do the job again.
		lock := lockfile.New(r.Workspace, "assort-"+key[:2])
		defer lock.Close()
		if err := await(ctx, lock); err != nil {
			return err
		}
	}
	assort := sync.OnceValues(func() (stages.Assorted, error) { return r.engine.Assort(ctx, job) })
	table := func(folder, draft string) (*built[stages.Assorted], string, error) {
		return fetch(ctx, r, recipe[stages.Assorted]{
			name: d.String(), folder: folder, key: checksum.Of([]string{key, folder}),
			build: func(output string) (stages.Assorted, error) {
				summary, err := assort()
				if err != nil {
					return summary, fmt.Errorf("%s: %w", d, err)
				}
				return summary, os.Rename(draft, output)
			},
		})
	}
	var why, whyObservations string
	var err error
	if d.table, why, err = table("assortments", job.Output); err == nil && job.Observations != "" {
		d.observations, whyObservations, err = table("observations", job.Observations)
	}
	if err != nil {
		return err
	}
	r.noteWork("assort", d.String(), cmp.Or(why, whyObservations))
	if d.table != nil {
		r.describeTable(in, d)
	}
	return nil
}

// assortJob returns a dataset's job, without its outputs, and a key for all that its tables depend on.
func (r *runner) assortJob(in *inputs, d *dataset) (job stages.AssortJob, key string) {
	job = stages.AssortJob{
		Category: d.Category, Window: d.longest.window, Kept: d.window, Top: r.e.Top, Count: r.e.Count, Offer: r.e.Offer,
		PlaceboSeed: uint64(d.PlaceboSeed), Features: r.e.Features, Market: r.e.Market,
		GivenSplit: d.lacksGivenSplit() == nil && cmp.Or(r.e.Split, "given") == "given",
	}
	if d.Weeks > 0 {
		job.Top = cmp.Or(job.Top, paperTop)
	}
	ingredients := []string{r.code, d.String(), checksum.Of(job)}
	if d.PlaceboSeed > 0 { // it fits an MNL
		ingredients = append(ingredients, fitters.Kernels())
	}
	job.Scale = in.scale
	for _, s := range d.sources {
		ingredients = append(ingredients, s.table.Key)
		switch path := r.pathOf(s.table.Table); s.Kind {
		case input.Choices:
			job.Choices = append(job.Choices, path)
		case input.Panel:
			job.Purchases = append(job.Purchases, path)
		default:
			job.Sales = append(job.Sales, path)
		}
	}
	return job, checksum.Of(ingredients)
}

func (r *runner) describeTable(in *inputs, d *dataset) {
	s := d.table.summary
	d.Table, d.Assortments, d.Transactions, d.FloorLoss = d.table.Key, s.Assortments, s.Transactions, s.FloorLoss
	d.Stores, d.Separates = s.Stores, s.Separates || len(r.e.Features) > 0
	for _, p := range s.Products {
		d.Products = append(d.Products, record.Product(p))
	}
	if d.window != in.longest() {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, panel := range slices.DeleteFunc(slices.Clone(d.sources), func(s *source) bool { return !s.isPanel() }) {
		panel.unmatched += s.Unmatched[i]
	}
}

// describeObservations waits for all the tables, since a curve's shorter windows have the longest one's observations.
func (d *dataset) describeObservations() {
	if table := d.longest.observations; table != nil {
		d.Observations, d.Features = table.Key, table.summary.Observed.Features
	}
	if d.observations != nil {
		d.Occasions, d.Shoppers = d.observations.summary.Observed.Occasions, d.observations.summary.Observed.Shoppers
	}
}

// reportFilled says how many of each column's values were unknown in the longest window, and what took their place.
func (r *runner) reportFilled(in *inputs, datasets []*dataset) {
	var totals []stages.Filled
	for _, d := range datasets {
		if d.observations == nil || d.Weeks > 0 && d.window != in.longest() {
			continue
		}
		for _, f := range d.observations.summary.Observed.Filled {
			at := slices.IndexFunc(totals, func(total stages.Filled) bool { return total.Column == f.Column })
			if at < 0 {
				at, totals = len(totals), append(totals, stages.Filled{Column: f.Column})
			}
			t := &totals[at]
			t.Values += f.Values
			t.Carried += f.Carried
			t.Borrowed += f.Borrowed
			t.Averaged += f.Averaged
		}
	}
	how := []string{" carried forward in the store", " from other stores that week", " with a mean"}
	for _, t := range totals {
		var ways []string
		for i, n := range []int64{t.Carried, t.Borrowed, t.Averaged} {
			if n > 0 {
				ways = append(ways, spell.Number(n)+how[i])
			}
		}
		if len(ways) > 0 {
			r.warn("%s is unknown in %s of %s, which were filled: %s", t.Column, spell.Number(t.Carried+t.Borrowed+t.Averaged),
				spell.Count(t.Values, "place"), strings.Join(ways, ", "))
		}
	}
}
