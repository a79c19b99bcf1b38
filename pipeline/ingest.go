package pipeline

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"
)

// ingest finds the input files, settles the categories and windows, and reads the files that they
// need. A dry run gets nil if it would have to read a file to go on.
func (r *runner) ingest(ctx context.Context) (*inputs, error) {
	in, err := r.find(ctx)
	if in == nil {
		return nil, err
	}
	defer r.listFiles(in)
	defer r.showColumns(ctx, in)
	unnamed := in.where(func(s *source) bool { return !s.named() })
	if err := r.read(ctx, in, unnamed); err != nil {
		return nil, err
	}
	if err := r.lineUpYears(ctx, in); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(unnamed, func(s *source) bool { return s.table == nil }) {
		r.listWork("assort", "every category and window, and then their fits", "they are planned once the input has been read")
		return nil, nil
	}
	if err := r.checkCounting(in); err != nil {
		return nil, err
	}
	if in.categories, err = r.chooseCategories(in); err != nil {
		return nil, err
	}
	if in.scale, err = scaleOf(in); err != nil || in.scale == "" {
		return in, err
	}
	return in, r.readWindows(ctx, in)
}

// read ingests those of the sources that have not been, largest first.
func (r *runner) read(ctx context.Context, in *inputs, sources []*source) error {
	sources = slices.DeleteFunc(slices.Clone(sources), func(s *source) bool { return s.wanted })
	if len(sources) == 0 {
		return nil
	}
	slices.SortStableFunc(sources, func(a, b *source) int { return int(b.Size - a.Size) })
	var total int64
	for _, s := range sources {
		s.wanted, total = true, total+s.Size
	}
	r.Progress.Start("ingest", total)
	defer r.Progress.End()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.Jobs)
	for _, s := range sources {
		group.Go(func() error { return r.readSource(ctx, s, in.stubsOf(s)) })
	}
	return group.Wait()
}

// lineUpYears reads again the files whose weeks follow a 53rd that only another file has.
func (r *runner) lineUpYears(ctx context.Context, in *inputs) error {
	numbered := in.where(func(s *source) bool { return s.table != nil && s.table.summary.WeeksOfYears })
	var long []int
	for _, s := range numbered {
		long = append(long, s.table.summary.LongYears...)
	}
	long = slices.Compact(slices.Sorted(slices.Values(long)))
	for _, s := range numbered {
		if len(s.table.summary.LongYears) < len(long) {
			s.wanted, s.longYears = false, long
		}
	}
	return r.read(ctx, in, numbered)
}
