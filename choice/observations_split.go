package choice

import (
	"math"
	"math/rand/v2"
)

// ObservationSplit is observations cut in two. Either part may be empty.
type ObservationSplit struct {
	Train, Test *Observations
}

// Collapse collapses both parts.
func (s ObservationSplit) Collapse() Split { return Split{s.Train.Collapse(), s.Test.Collapse()} }

// Split sends that share of the units, whole, to the test part, and keeps at least one on each side where there
// are two. ByTransaction sends each transaction with that probability.
//
// By transaction or by assortment, the parts collapse to those that the same split of the count table gives.
func (o *Observations) Split(unit Unit, share float64, seed uint64) ObservationSplit {
	random := rand.New(rand.NewPCG(seed, splitStream))
	if unit == ByTransaction {
		return o.cut(o.deal(share, random), o.Cluster())
	}
	of, count := o.drawable(unit)
	place, held := random.Perm(count), heldOf(count, share)
	return o.cutWhole(func(i int) bool { return place[of[i]] < held }, o.clusterUnder(unit))
}

// Partition sends the occasions that held picks to the test part.
func (o *Observations) Partition(held func(Occasion) bool) ObservationSplit {
	return o.cutWhole(func(i int) bool { return held(o.Occasion(i)) }, o.Cluster())
}

// drawable is Groups, but with assortments numbered as the count table has them.
func (o *Observations) drawable(unit Unit) (of []int, count int) {
	if unit != ByAssortment {
		return o.Groups(unit)
	}
	count, of = o.Collapse().Len(), make([]int, o.Len())
	for i := range of {
		of[i] = int(o.rowOf[o.shelf(i).assortment])
	}
	return of, count
}

func (o *Observations) clusterUnder(unit Unit) Unit {
	if unit == ByAssortment {
		return ByAssortment
	}
	return o.Cluster()
}

// deal returns how much of each count a random split holds out. It thins the count table, and then deals each of
// its cells out over the occasions that make it up, as cards are dealt: without replacement. That is the same
// in law as thinning every occasion, and a seed holds out the same counts with and without the occasions.
func (o *Observations) deal(share float64, random *rand.Rand) []float64 {
	table := o.Collapse()
	left, toHold := append([]float64(nil), table.counts...), make([]float64, len(table.counts))
	for cell, count := range left {
		toHold[cell] = draw(count, share, random)
	}
	held := make([]float64, len(o.chosen))
	for i := range o.Len() {
		row := int(o.rowOf[o.shelf(i).assortment]) * len(table.products)
		for c := o.start(i); c < o.ends[i]; c++ {
			cell, count := row+o.chosen[c].Product, o.chosen[c].Transactions
			held[c] = drawFromUrn(left[cell], toHold[cell], count, random)
			left[cell], toHold[cell] = left[cell]-count, toHold[cell]-held[c]
		}
	}
	return held
}

func (o *Observations) cutWhole(isHeld func(occasion int) bool, cluster Unit) ObservationSplit {
	held := make([]float64, len(o.chosen))
	for i := range o.Len() {
		if isHeld(i) {
			for c := o.start(i); c < o.ends[i]; c++ {
				held[c] = o.chosen[c].Transactions
			}
		}
	}
	return o.cut(held, cluster)
}

// cut sends so much of each count to the test part, and the rest to the training part. It uses held up.
func (o *Observations) cut(held []float64, cluster Unit) ObservationSplit {
	test := o.part(held, cluster)
	for c, chosen := range o.chosen {
		held[c] = chosen.Transactions - held[c]
	}
	return ObservationSplit{Train: o.part(held, cluster), Test: test}
}

// part returns the occasions with other counts, leaving out those that are zero.
func (o *Observations) part(counts []float64, cluster Unit) *Observations {
	size := 0
	for _, n := range counts {
		size += bit(n > 0)
	}
	part := &Observations{shelves: o.shelves, isPart: true, cluster: cluster}
	part.places, part.ends = make([]int32, 0, min(size, o.Len())), make([]int, 0, min(size, o.Len()))
	chosen, kept := make([]Count, size+1), 0 // a count of zero is written too, and then written over
	for i := range o.Len() {
		before := kept
		for c := o.start(i); c < o.ends[i]; c++ {
			chosen[kept] = Count{o.chosen[c].Product, counts[c]}
			kept += bit(counts[c] > 0)
		}
		if kept > before {
			part.places, part.ends = append(part.places, o.places[i]), append(part.ends, kept)
		}
	}
	part.chosen = chosen[:size]
	return part
}

// Validation should rest on enough draws that the settings it picks do not depend on luck.
const (
	// Below this many transactions the folds are drawn again, until that many have been validated on.
	smallTable  = 4_000
	mostRepeats = 3
	// Below this many units, one fold has too few of them however many transactions it has, so all are validated on.
	// A large table is then cut in three, since each fold costs a fit.
	manyUnits  = 500
	largeFolds = 3
)

// Folds is FoldsBy for the observations' Cluster.
func (o *Observations) Folds(seed uint64) []ObservationSplit { return o.FoldsBy(o.Cluster(), seed) }

// FoldsBy returns the validation splits that mirror Split by a unit. Splits with an empty part are left out.
//
// The more data there is, the fewer folds it needs. Small observations are cut in five up to three times over,
// and each round's test parts add up to the whole. Large ones with many units get one fold, of a fifth.
func (o *Observations) FoldsBy(unit Unit, seed uint64) (splits []ObservationSplit) {
	random := rand.New(rand.NewPCG(seed, foldStream))
	of, units := o.drawable(unit)
	transactions := o.Transactions()
	parts, used := folds, folds
	switch {
	case transactions < largeTable:
	case unit == ByTransaction || units >= manyUnits:
		used = 1
	default:
		parts, used = largeFolds, largeFolds
	}
	cluster := o.clusterUnder(unit)
	for range int(min(mostRepeats, math.Ceil(smallTable/transactions))) {
		place, rest := random.Perm(units), o.counts()
		for k := range used {
			var split ObservationSplit
			if unit == ByTransaction {
				split = o.cut(takeShare(rest, 1/float64(parts-k), random), cluster)
			} else {
				split = o.cutWhole(func(i int) bool { return place[of[i]]%parts == k }, cluster)
			}
			if split.Train.Len() > 0 && split.Test.Len() > 0 {
				splits = append(splits, split)
			}
		}
	}
	return splits
}

func (o *Observations) counts() []float64 {
	counts := make([]float64, len(o.chosen))
	for c, chosen := range o.chosen {
		counts[c] = chosen.Transactions
	}
	return counts
}

// takeShare takes each transaction out of the counts with probability share, and returns what it took.
func takeShare(counts []float64, share float64, random *rand.Rand) []float64 {
	taken := make([]float64, len(counts))
	for c, count := range counts {
		taken[c] = draw(count, share, random)
		counts[c] -= taken[c]
	}
	return taken
}
