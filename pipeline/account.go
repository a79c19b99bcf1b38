package pipeline

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// recordData accounts for every row that was read, and stores the datasets.
func (r *runner) recordData(ctx context.Context, in *inputs, datasets []*dataset) (err error) {
	if r.dry() {
		return nil
	}
	var sources []record.Source
	if in.result != nil {
		if sources, err = r.accountForQuery(ctx, in); err != nil {
			return err
		}
	}
	for _, s := range slices.Concat(in.sources, in.stubs) {
		if !in.uses(s) {
			continue
		}
		source, err := r.account(ctx, in, s)
		if err != nil {
			return err
		}
		sources = append(sources, source)
	}
	// A file may be in several tables of a query, or be a stub beside it too.
	recorded := map[string]bool{}
	sources = slices.DeleteFunc(sources, func(s record.Source) bool {
		twice := recorded[s.Path]
		recorded[s.Path] = true
		return twice
	})
	var read, used int64
	dropped := map[string]int64{}
	for _, source := range sources {
		read, used = read+source.RowsRead, used+source.RowsUsed
		for reason, rows := range source.Dropped {
			dropped[reason] += rows
		}
	}
	r.warnOfFiles(in)
	r.Progress.Printf("%-9s%s", "rows", describeRows(read, used, dropped))

	records := make([]*record.Dataset, len(datasets))
	for i, d := range datasets {
		records[i] = &d.Dataset
	}
	return r.recorder.AddData(ctx, r.withCommandFiles(sources), records, r.warnings)
}

// warnOfFiles gives each warning once, however many files have it.
func (r *runner) warnOfFiles(in *inputs) {
	messages := r.gather(in, func(s *source) []string {
		if s.table == nil {
			return s.warnings
		}
		return slices.Concat(s.table.summary.Warnings, s.warnings)
	})
	for _, m := range messages {
		r.warn("%s: %s", m.files(), m.text)
	}
}

// sharedText is something that is said of one file or of several.
type sharedText struct {
	text  string
	names []string
}

func (t sharedText) files() string {
	if len(t.names) > 1 {
		return t.names[0] + " and " + spell.Count(len(t.names)-1, "other file")
	}
	return t.names[0]
}

// gather returns the distinct things that are said of the sources, in order.
func (r *runner) gather(in *inputs, say func(*source) []string) (texts []sharedText) {
	places := map[string]int{}
	for _, s := range slices.Concat(in.queried, in.sources) {
		for _, text := range say(s) {
			if _, seen := places[text]; !seen {
				places[text], texts = len(texts), append(texts, sharedText{text: text})
			}
			texts[places[text]].names = append(texts[places[text]].names, r.sourceName(s.Name()))
		}
	}
	return texts
}

func (r *runner) account(ctx context.Context, in *inputs, s *source) (account record.Source, err error) {
	account = record.Source{Path: r.sourceName(s.Name()), Kind: string(s.Kind), Dropped: map[string]int64{}}
	if account.Checksum, err = r.inputChecksum(ctx, s.Path); err != nil || s.table == nil {
		return account, err
	}
	summary := s.table.summary
	account.Table, account.RowsRead, account.Columns = s.table.Key, summary.RowsRead, summary.Columns
	maps.Copy(account.Dropped, summary.Dropped)
	for _, category := range in.categories {
		account.RowsUsed += s.rows(category, in.longest())
	}
	if s.unmatched > 0 {
		account.Dropped["no store-week matches the purchase"] = s.unmatched
		account.RowsUsed -= s.unmatched
	}
	if summary.Rejected {
		r.warn("%s: bad rows were left out, and are kept in %s", account.Path, s.rejects)
	}
	return account, nil
}

func describeRows(read, used int64, dropped map[string]int64) string {
	parts, outside := []string{spell.Number(read) + " read: " + spell.Number(used) + " used"}, read-used
	for _, reason := range slices.Sorted(maps.Keys(dropped)) {
		if rows := dropped[reason]; rows > 0 {
			parts, outside = append(parts, fmt.Sprintf("%s dropped (%s)", spell.Number(rows), reason)), outside-rows
		}
	}
	if outside > 0 {
		parts = append(parts, spell.Number(outside)+" outside the run's categories and windows")
	}
	return strings.Join(parts, ", ")
}
