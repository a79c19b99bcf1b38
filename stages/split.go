// Package stages holds the steps from raw files to scored fits: ingest, assort, split, fit and compare.
// Each is a function of its inputs and settings, and knows nothing of flags, caching or progress bars.
package stages

import (
	"context"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/record"
)

// Parts is a dataset cut into a training and a test part. All the models of a seed share it.
type Parts struct {
	choice.Split // the observations, collapsed

	observed choice.ObservationSplit
	whole    *choice.Observations // the dataset's own weeks, before the split
	seed     uint64
	// folds are validation splits of the training part that mirror the outer split. It is never nil,
	// which would tell a fit to draw its own.
	folds []choice.ObservationSplit
	test  *testPart
	// tested says that a test part was asked for, even if it came out empty.
	tested bool
}

// drawn gives the unit that each of the splits made by chance holds out.
var drawn = map[string]choice.Unit{
	"random": choice.ByTransaction, "assortment": choice.ByAssortment,
	"store-week": choice.ByStoreWeek, "store": choice.ByStore, "shopper": choice.ByShopper,
}

// Split reads a dataset's observations or assortment table from path, and cuts it as the dataset's Split says.
func Split(ctx context.Context, path string, d record.Dataset, testShare float64, seed uint64) (*Parts, error) {
	all, err := ReadObservations(ctx, path, d)
	if err != nil {
		return nil, err
	}
	return SplitObservations(all, d, weeksOf(d), testShare, seed), nil
}

// SplitObservations cuts a dataset's observations as its Split says, and then trains on only some of its weeks.
// So the shorter windows of a curve have the test part of the longest.
func SplitObservations(all *choice.Observations, d record.Dataset, train calendar.Range, testShare float64, seed uint64) *Parts {
	var cut choice.ObservationSplit
	unit, byChance := drawn[d.Split]
	earlier := calendar.Earlier(weeksOf(d), testShare)
	if byChance {
		cut = all.Split(unit, testShare, seed)
	} else {
		cut = all.Partition(func(c choice.Occasion) bool {
			return d.Split == "given" && c.Test || d.Split == "temporal" && c.Week > earlier.Last
		})
	}
	if train != weeksOf(d) {
		outside := func(c choice.Occasion) bool { return c.Week < train.First || c.Week > train.Last }
		cut.Train, all = cut.Train.Partition(outside).Train, all.Partition(outside).Train
	}
	var folds []choice.ObservationSplit
	switch {
	case byChance:
		folds = cut.Train.FoldsBy(unit, seed)
	case d.Split == "temporal":
		folds = temporalFolds(cut.Train, calendar.Earlier(train.Intersect(earlier), testShare).Last, seed)
	default:
		folds = cut.Train.Folds(seed)
	}
	parts := newParts(cut, seed, folds)
	parts.whole, parts.tested = all, d.Split != "none"
	return parts
}

// temporalFolds validates on the weeks after lastFitted. A training part of one week has none, and is cut by chance.
func temporalFolds(train *choice.Observations, lastFitted int, seed uint64) []choice.ObservationSplit {
	fold := train.Partition(func(c choice.Occasion) bool { return c.Week > lastFitted })
	if fold.Train.Len() == 0 || fold.Test.Len() == 0 {
		return train.Folds(seed)
	}
	return []choice.ObservationSplit{fold}
}

func newParts(cut choice.ObservationSplit, seed uint64, folds []choice.ObservationSplit) *Parts {
	for _, fold := range folds { // now, so that fits do not wait on each other for what they share
		fold.Collapse()
	}
	return &Parts{
		Split: cut.Collapse(), observed: cut, whole: cut.Train, seed: seed,
		folds: append([]choice.ObservationSplit{}, folds...), test: newTestPart(cut.Test),
	}
}

// complete returns the parts themselves, unless a caller has made them from two count tables.
// Each of their rows then becomes an occasion.
func (p *Parts) complete() *Parts {
	if p.whole != nil {
		return p
	}
	observe := func(t *choice.Table) *choice.Observations {
		o, _ := choice.NewObservations(p.Test.Products(), nil) // a table has accepted the products, and each row
		for i := 0; t != nil && i < t.Len(); i++ {
			offered, counts := t.Row(i)
			c := choice.Occasion{Offered: offered}
			for j, count := range counts {
				c.Chosen = append(c.Chosen, choice.Count{Product: j, Transactions: count})
			}
			_ = o.Add(c)
		}
		return o
	}
	cut := choice.ObservationSplit{Train: observe(p.Train), Test: observe(p.Test)}
	return newParts(cut, 0, cut.Train.Folds(0))
}

// weeksOf returns a dataset's window, which is week 0 for data without weeks.
func weeksOf(d record.Dataset) calendar.Range {
	return calendar.Range{First: d.Start, Last: d.Start + max(1, d.Weeks) - 1}
}
