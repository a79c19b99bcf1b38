package pipeline

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/stages"
)

// ingested is the summary of a source's table.
type ingested struct {
	stages.Ingested
	Rejected bool // some rows are in a file of rejects
}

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

func (r *runner) readSource(ctx context.Context, s *source, stubs []*source) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	job := stages.IngestJob{File: s.File, Options: r.readingOf(s.File), LongYears: s.longYears, Progress: r.Progress.Advance}
	var contents []string
	for _, file := range append([]*source{s}, stubs...) {
		sum, err := r.inputChecksum(ctx, file.Path)
		if err != nil {
			return err
		}
		contents = append(contents, sum, file.Entry)
	}
	for _, stub := range stubs {
		job.Stubs = append(job.Stubs, stub.File)
	}
	key := checksum.Of(struct {
		Code, Category string
		Kind           input.Kind
		Contents       []string
		Options        input.Options
		Folders        string
		Part           bool
		LongYears      []int
	}{r.code, s.Category, s.Kind, contents, r.readingOf(s.File), s.Folders, s.Part, s.longYears})

	name := r.sourceName(s.Name())
	s.rejects = filepath.Join(r.Workspace, rejectsFolder, cacheName(filepath.Base(name), key, ".csv"))
	s.table, err = fetchAndNote(ctx, r, recipe[ingested]{
		stage: "ingest", item: name, name: filepath.Base(name), folder: s.folder(), key: key,
		build: func(output string) (summary ingested, err error) {
			job.Output, job.Rejects = output, output+".rejects"
			if summary.Ingested, err = r.engine.Ingest(ctx, job); err != nil {
				return summary, err
			}
			summary.Rejected, err = keepRead(append([]*source{s}, stubs...), job.Rejects, s.rejects)
			return summary, err
		},
		stale: func(summary ingested) string { return lacksRejects(summary.Rejected, s.rejects) },
	})
	if err == nil && job.Output == "" {
		r.Progress.Advance(s.Size)
	}
	return err
}

// keepRead ends the reading of some sources, and moves any draft of their rejected rows into place.
// It keeps a table of new content from being cached under the checksum of the old.
func keepRead(sources []*source, draft, rejects string) (rejected bool, err error) {
	for _, s := range sources {
		if stamp, _, err := checksum.Stamp(s.Path); err != nil {
			return false, err
		} else if stamp != s.stamp {
			return false, fmt.Errorf("%s changed while it was being read: run again once it is complete", s.Path)
		}
	}
	if !exists(draft) {
		return false, nil
	}
	return true, atomicfile.Place(draft, rejects)
}

// lacksRejects returns the reason to read again, if rows were rejected and their file has gone.
func lacksRejects(rejected bool, path string) string {
	if rejected && !exists(path) {
		return "its file of rejected rows is missing"
	}
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
