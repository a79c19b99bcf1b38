// Package stages holds the steps from raw files to scored fits: ingest, assort, split, fit and compare.
// Each is a function of its inputs and settings, and knows nothing of flags, caching or progress bars.
package stages

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

// Parts is a dataset cut into training and test counts. All the models of a seed share it.
type Parts struct {
	choice.Split
	seed uint64
	// folds are validation splits of the training part that mirror the outer split.
	folds func() []choice.Split
	// tested says that a test part was asked for, even if it came out empty.
	tested bool
	// clustered says that whole assortments were drawn, not single transactions.
	clustered bool
}

// Split reads a dataset's assortment table from path, and cuts it as the dataset's Split says.
func Split(ctx context.Context, path string, d record.Dataset, testShare float64, seed uint64) (*Parts, error) {
	parts := &Parts{seed: seed, tested: d.Split != "none"}
	folds := func() []choice.Split { return parts.Train.RandomFolds(seed) }
	var err error
	switch d.Split {
	case "none":
		parts.Split, err = readSplit(ctx, path, d, func(int, bool) side { return training })
	case "given":
		parts.Split, err = readSplit(ctx, path, d, func(_ int, test bool) side { return sideOf(test) })
	case "random", "assortment":
		var whole choice.Split
		if whole, err = readSplit(ctx, path, d, func(int, bool) side { return training }); err != nil {
			break
		}
		if parts.clustered = d.Split == "assortment"; parts.clustered {
			parts.Split = whole.Train.SplitAssortments(testShare, seed)
			folds = func() []choice.Split { return parts.Train.AssortmentFolds(seed) }
		} else {
			parts.Split = whole.Train.SplitRandom(testShare, seed)
		}
	case "temporal":
		var validation choice.Split
		parts.Split, validation, err = splitInTime(ctx, path, d, testShare)
		// A training part of one week has no last weeks to validate on, and keeps the random folds.
		if err == nil && validation.Train.Len() > 0 && validation.Test.Len() > 0 {
			folds = func() []choice.Split { return []choice.Split{validation} }
		}
	default:
		err = fmt.Errorf("unknown split %q", d.Split)
	}
	parts.folds = sync.OnceValue(func() []choice.Split { return append([]choice.Split{}, folds()...) })
	return parts, err
}

// splitInTime holds out the window's last weeks, and the last of the other weeks for validation.
func splitInTime(ctx context.Context, path string, d record.Dataset, share float64) (outer, inner choice.Split, err error) {
	earlier := func(weeks int) int { return max(1, weeks-max(1, int(math.Round(share*float64(weeks))))) }
	firstTested, firstValidated := d.Start+earlier(d.Weeks), d.Start+earlier(earlier(d.Weeks))
	outer, err = readSplit(ctx, path, d, func(week int, _ bool) side { return sideOf(week >= firstTested) })
	if err != nil {
		return outer, inner, err
	}
	inner, err = readSplit(ctx, path, d, func(week int, _ bool) side {
		if week >= firstTested {
			return neither
		}
		return sideOf(week >= firstValidated)
	})
	return outer, inner, err
}

type side int

const (
	neither side = iota
	training
	held
)

func sideOf(test bool) side {
	if test {
		return held
	}
	return training
}

// readSplit sums an assortment table over its weeks, into the side that place names for each row.
func readSplit(ctx context.Context, path string, d record.Dataset, place func(week int, test bool) side) (split choice.Split, err error) {
	products := d.ProductIDs()
	if split.Train, err = choice.NewTable(products...); err != nil {
		return split, err
	}
	split.Test, _ = choice.NewTable(products...) // the same products have just been accepted
	err = readAssortments(ctx, path, products, func(week int, test bool, offered []bool, counts []float64) error {
		switch place(week, test) {
		case training:
			return split.Train.AddRow(offered, counts)
		case held:
			return split.Test.AddRow(offered, counts)
		}
		return nil
	})
	return split, err
}
