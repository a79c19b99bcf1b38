package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
)

// inputs is what the run reads, and what it will make of it.
type inputs struct {
	sources, stubs []*source
	categories     []string // of this shard
	scale          calendar.Scale
	start          int
	windows        []calendar.Range // the shortest first; none without sales

	// With --sql: the files of the tables that it names, its result, and the file of their rejected rows.
	queried []*source
	result  *built[queried]
	rejects string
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

// uses reports whether the run reads a source. A stub is read with its category's files.
func (in *inputs) uses(s *source) bool {
	return s.wanted || slices.Contains(in.stubs, s) &&
		slices.ContainsFunc(in.sources, func(file *source) bool {
			return file.wanted && (file.Category == s.Category || file.Title == resultTitle)
		})
}

// longest returns the window that holds all the others.
func (in *inputs) longest() calendar.Range {
	if len(in.windows) == 0 {
		return calendar.Range{}
	}
	return in.windows[len(in.windows)-1]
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
