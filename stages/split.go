// Package stages holds the steps from raw files to scored fits: ingest, assort, split, fit and compare.
// Each is a function of its inputs and settings, and knows nothing of flags, caching or progress bars.
package stages

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

// Parts is a dataset cut into training and test counts. All the models of a seed share it.
type Parts struct {
	choice.Split
	seed uint64
	// folds are validation splits of the training part that mirror the outer split. It is never nil,
	// which would tell a fit to draw its own.
	folds []choice.Split
	// tested says that a test part was asked for, even if it came out empty.
	tested bool
	// clustered says that whole assortments were drawn, not single transactions.
	clustered bool
}

// Split reads a dataset's assortment table from path, and cuts it as the dataset's Split says.
func Split(ctx context.Context, path string, d record.Dataset, testShare float64, seed uint64) (*Parts, error) {
	parts := &Parts{seed: seed, tested: d.Split != "none", clustered: d.Split == "assortment", folds: []choice.Split{}}
	var validation choice.Split
	var err error
	if d.Split == "temporal" {
		parts.Split, validation, err = splitInTime(ctx, path, d, testShare)
	} else {
		parts.Split, err = readSplit(ctx, path, d, func(_ int, test bool) side { return sideOf(test && d.Split == "given") })
	}
	if err != nil {
		return nil, err
	}
	switch d.Split {
	case "random":
		parts.Split = parts.Train.SplitRandom(testShare, seed)
	case "assortment":
		parts.Split = parts.Train.SplitAssortments(testShare, seed)
	}

	switch {
	case d.Split == "assortment":
		parts.folds = append(parts.folds, parts.Train.AssortmentFolds(seed)...)
	case d.Split == "temporal" && validation.Train.Len() > 0 && validation.Test.Len() > 0:
		parts.folds = append(parts.folds, validation)
	default: // also for a training part of one week, which has no last weeks to validate on
		parts.folds = append(parts.folds, parts.Train.RandomFolds(seed)...)
	}
	return parts, nil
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
