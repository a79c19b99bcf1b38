package estimate

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/choicelab/choicelab/choice"
)

// Data is what a model is fitted to or validated on.
type Data struct {
	Table        *choice.Table
	Observations *choice.Observations // what Table was collapsed from; nil if only the table is known
}

// Observed returns the Data of observations.
func Observed(o *choice.Observations) Data { return Data{o.Collapse(), o} }

// Features returns the features that the data has, whether or not a model reads them.
func (d Data) Features() []choice.Feature {
	if d.Observations == nil {
		return nil
	}
	return d.Observations.Features()
}

// HasShoppers reports whether any choice is known to be a certain shopper's.
func (d Data) HasShoppers() bool {
	if d.Observations == nil {
		return false
	}
	if cluster := d.Observations.Cluster(); cluster != choice.ByShopper && cluster != choice.ByAssortment {
		return false // with no need to look
	}
	for i := range d.Observations.Len() {
		if d.Observations.Occasion(i).Shopper != "" {
			return true
		}
	}
	return false
}

// FollowsShoppers reports whether a model with PanelSetting is fitted to whole histories.
func (d Data) FollowsShoppers(c Config) bool { return c.On("panel") && d.HasShoppers() }

// Shoppers numbers them from 0 in order of first appearance, and returns each occasion's number, which is −1 where
// it has no shopper, and how many there are.
func (d Data) Shoppers() (of []int, count int) {
	of, numbers := make([]int, d.Observations.Len()), map[string]int{"": -1}
	for i := range of {
		shopper := d.Observations.Occasion(i).Shopper
		if _, known := numbers[shopper]; !known {
			numbers[shopper] = len(numbers) - 1
		}
		of[i] = numbers[shopper]
	}
	return of, len(numbers) - 1
}

// Fingerprint tells tables apart, in whatever order their rows come. It is never zero. Saved fits hold it.
func (d Data) Fingerprint() (sum uint64) {
	const odd = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, which spreads bits well
	for i := range d.Table.Len() {
		offered, counts := d.Table.Row(i)
		var hash uint64
		for j, count := range counts {
			// Single precision forgives the rounding of fractions that were summed in another order.
			hash = (bits.RotateLeft64(hash, 29) ^ uint64(math.Float32bits(float32(count)))<<1 ^ uint64(Bit(offered[j]))) * odd
		}
		sum += hash ^ hash>>32
	}
	return sum | 1
}

// A Fold is a validation split of the training data.
type Fold struct{ Train, Held Data }

// FoldsFingerprint is Data.Fingerprint for a list of folds. It is zero for none.
func FoldsFingerprint(folds []Fold) (hash uint64) {
	for _, fold := range folds {
		hash = bits.RotateLeft64(hash, 7) + fold.Train.Fingerprint() + 3*fold.Held.Fingerprint()
	}
	return hash
}

// Options are those of package fitters.
type Options struct {
	Seed             uint64
	Settings         map[string]string
	Folds            []choice.Split
	ObservationFolds []choice.ObservationSplit
	Members          []*Fit
}

// A Task is the data of one fit: all the training data, or the training part of a fold.
type Task struct {
	Data
	Design  *Design // of all the training data, so that a solution means the same on every fold
	Options Options
	OnFold  bool

	cores          *semaphore.Weighted
	layout, narrow *Layout
}

// Layout returns the data as the kernels want it: a column for each occasion if the design has features,
// and else for each assortment.
func (t *Task) Layout() *Layout {
	switch {
	case t.layout != nil:
	case t.Design.HasFeatures():
		t.layout = t.OccasionLayout(UpTo(t.Observations.Len()))
	default:
		t.layout = NewLayout(t.Table)
	}
	return t.layout
}

// Random returns the seed's stream of random starts, from its beginning.
func (t *Task) Random() *rand.Rand {
	const startStream = 0x5747 // apart from the streams of splits and folds
	return rand.New(rand.NewPCG(t.Options.Seed, startStream))
}

// Folds returns the usable validation splits of all the training data.
func (t *Task) Folds() (usable []Fold, err error) {
	for k, fold := range t.givenFolds() {
		if fold.Train.Table == nil || fold.Held.Table == nil || fold.Train.Table.Len() == 0 || fold.Held.Table.Len() == 0 {
			continue
		}
		for _, part := range []Data{fold.Train, fold.Held} {
			if !slices.Equal(part.Table.Products(), t.Table.Products()) || !slices.Equal(part.Features(), t.Features()) {
				return nil, fmt.Errorf("fold %d does not have the products and features of the training data", k+1)
			}
		}
		usable = append(usable, fold)
	}
	return usable, nil
}

func (t *Task) givenFolds() (folds []Fold) {
	if t.Observations == nil {
		splits := t.Options.Folds
		if splits == nil {
			splits = t.Table.RandomFolds(t.Options.Seed)
		}
		for _, s := range splits {
			folds = append(folds, Fold{Data{Table: s.Train}, Data{Table: s.Test}})
		}
		return folds
	}
	splits := t.Options.ObservationFolds
	if splits == nil {
		splits = t.Observations.Folds(t.Options.Seed)
	}
	folds = make([]Fold, len(splits))
	for k, s := range splits {
		if s.Train != nil && s.Test != nil {
			folds[k] = Fold{Observed(s.Train), Observed(s.Test)}
		}
	}
	return folds
}
