package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
)

// source is an input file that the run may use.
type source struct {
	input.File
	stamp     string
	wanted    bool             // the run reads it
	table     *built[ingested] // nil until it is read
	rejects   string
	warnings  []string // beside those of its table
	longYears []int    // as in stages.IngestJob
	// unmatched counts the purchases of a panel file that match no store-week.
	unmatched int64
}

// named reports whether the file's name tells its category and weeks, so that it need not be read to plan.
func (s *source) named() bool { return !s.Weeks.IsZero() && s.Category != "" }

func (s *source) holdsSales() bool { return s.Kind == input.IRI || s.Kind == input.Sales }

func (s *source) folder() string {
	switch s.Kind {
	case input.Choices:
		return "choices"
	case input.Panel:
		return "purchases"
	}
	return "sales"
}

// span returns the weeks that the file holds, or until it is read, those that its name claims.
func (s *source) span() calendar.Range {
	if s.table == nil {
		return s.Weeks
	}
	span := calendar.NoWeeks
	for _, weeks := range s.table.summary.Rows {
		for week := range weeks {
			span = span.Union(calendar.Range{First: week, Last: week})
		}
	}
	return span
}

// rows returns how many rows of a category the file has in a window. One not yet read may have some.
func (s *source) rows(category string, window calendar.Range) (rows int64) {
	if s.table == nil {
		if s.wanted && s.Category == category && s.Weeks.Overlaps(window) {
			return 1
		}
		return 0
	}
	for week, n := range s.table.summary.Rows[category] {
		if s.Kind == input.Choices || week >= window.First && week <= window.Last {
			rows += n
		}
	}
	return rows
}

// inputs is what the run reads, and what it will make of it.
type inputs struct {
	sources, stubs []*source
	categories     []string // of this shard
	scale          calendar.Scale
	start          int
	windows        []calendar.Range // by rising length; none without sales

	// With --sql: the files of the tables that it names, its result, and the file of their rejected rows.
	queried []*source
	result  *built[queried]
	rejects string
}

func newSource(file input.File) (s *source, err error) {
	s = &source{File: file}
	s.stamp, _, err = checksum.Stamp(file.Path)
	return s, err
}

func (in *inputs) add(file input.File) error {
	s, err := newSource(file)
	if file.Kind == input.Stub {
		in.stubs = append(in.stubs, s)
	} else {
		in.sources = append(in.sources, s)
	}
	return err
}

func (in *inputs) where(keep func(*source) bool) []*source {
	return slices.DeleteFunc(slices.Clone(in.sources), func(s *source) bool { return !keep(s) })
}

// stubsOf returns the stubs that name the products of a source. A query's result may be of any of their categories.
func (in *inputs) stubsOf(s *source) []*source {
	if s.Title == resultTitle {
		return in.stubs
	}
	return slices.DeleteFunc(slices.Clone(in.stubs), func(stub *source) bool { return stub.Category != s.Category })
}

// longest returns the window that holds all the others.
func (in *inputs) longest() calendar.Range {
	if len(in.windows) == 0 {
		return calendar.Range{}
	}
	return in.windows[len(in.windows)-1]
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
		r.addStep("assort", "every category and window, and then their fits", "they are planned once the input has been read")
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

func (r *runner) find(ctx context.Context) (*inputs, error) {
	paths, err := r.supply(ctx)
	if paths == nil {
		return nil, err
	}
	if r.e.Reading.SQL != "" {
		return r.findThroughQuery(ctx, paths)
	}
	files, err := find.Files(ctx, paths, r.e.Reading)
	if err != nil {
		return nil, err
	}
	in := &inputs{}
	for _, file := range files {
		if file.Warning != "" {
			r.warn("%s: %s", r.sourceName(file.Name()), file.Warning)
		}
		if file.Ignored != "" {
			r.ignoreFile(file, file.Ignored)
			continue
		}
		if err := in.add(file); err != nil {
			return nil, err
		}
	}
	if len(in.sources) == 0 {
		return nil, errors.New("the input holds no sales or choices")
	}
	return in, nil
}

// checkCounting holds --count against what the sales tables have.
func (r *runner) checkCounting(in *inputs) error {
	for _, s := range in.where(func(s *source) bool { return s.table != nil }) {
		switch summary := s.table.summary; {
		case r.e.Count == "units" && summary.MaybeUnits != "":
			return fmt.Errorf("%s has no units column for --count units: "+
				"if %q holds them, say so with %s, or else count with --count rows",
				s.Name(), summary.MaybeUnits, spell.Shell("--column", "units="+summary.MaybeUnits))
		case r.e.Count != "units" && summary.RowsAreTotals:
			s.warnings = append(s.warnings, "a row is a product's total for a day or week, but counts as one transaction, "+
				"so how much sold is ignored: --count units counts that")
		}
	}
	return nil
}

// chooseCategories applies --categories and then --shard. A category's size is counted alike by
// every shard, whatever each has in its cache: from file sizes where names tell the category.
func (r *runner) chooseCategories(in *inputs) ([]string, error) {
	const bytesPerRow = 56 // in IRI's layout
	sizes := map[string]float64{}
	for _, s := range in.sources {
		if s.named() {
			sizes[s.Category] += float64(s.Size / bytesPerRow)
			continue
		}
		for category, weeks := range s.table.summary.Rows {
			for _, rows := range weeks {
				sizes[category] += float64(rows)
			}
		}
	}
	for _, category := range r.e.Categories {
		if _, known := sizes[category]; !known {
			return nil, r.e.Fault("categories", suggest.Unknown("category", category, slices.Sorted(maps.Keys(sizes))))
		}
	}
	if len(r.e.Categories) > 0 {
		maps.DeleteFunc(sizes, func(category string, _ float64) bool { return !slices.Contains(r.e.Categories, category) })
	}
	return share(sizes, r.Shard), nil
}

// scaleOf returns how the sales tell time, or "" if there are none.
func scaleOf(in *inputs) (calendar.Scale, error) {
	example := map[calendar.Scale]string{}
	for _, s := range in.where((*source).holdsSales) {
		if s.named() {
			example[calendar.IRI] = s.Name()
		} else if len(s.table.summary.Rows) > 0 {
			example[s.table.summary.Scale] = s.Name()
		}
	}
	if example[calendar.Dated] != "" && example[calendar.Numbered] != "" {
		return "", fmt.Errorf("%s has dates and %s has running week numbers, which cannot be lined up: run them apart",
			example[calendar.Dated], example[calendar.Numbered])
	}
	for _, scale := range []calendar.Scale{calendar.IRI, calendar.Dated, calendar.Numbered} {
		if example[scale] != "" {
			return scale, nil
		}
	}
	return "", nil
}
