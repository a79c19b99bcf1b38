package choice

import (
	"math"
	"math/rand/v2"
)

// Split is a table cut in two. Either part may be empty.
type Split struct {
	Train, Test *Table
}

// Each use of a seed has a random stream of its own, so that a split and its folds are independent.
const (
	splitStream = iota + 1
	foldStream
)

// SplitRandom sends each transaction to the test part with probability share.
func (t *Table) SplitRandom(share float64, seed uint64) Split {
	return t.thin(share, rand.New(rand.NewPCG(seed, splitStream)))
}

// SplitAssortments sends that share of the distinct assortments, whole, to the test part,
// so that none of them is seen in training. It keeps at least one on each side where there are two.
func (t *Table) SplitAssortments(share float64, seed uint64) Split {
	place := rand.New(rand.NewPCG(seed, splitStream)).Perm(t.Len())
	held := heldOf(t.Len(), share)
	return t.partition(func(row int) bool { return place[row] < held })
}

// heldOf returns how many of some units are held out: that share, but at least one and never all.
func heldOf(units int, share float64) int {
	return min(max(1, int(math.Round(share*float64(units)))), units-1)
}

func (t *Table) thin(share float64, random *rand.Rand) Split {
	split := Split{t.empty(), t.empty()}
	train, test := make([]float64, len(t.products)), make([]float64, len(t.products))
	for i := range t.Len() {
		offered, counts := t.Row(i)
		for j, count := range counts {
			test[j] = draw(count, share, random)
			train[j] = count - test[j]
		}
		split.Train.add(offered, train)
		split.Test.add(offered, test)
	}
	return split
}

func (t *Table) partition(held func(row int) bool) Split {
	split := Split{t.empty(), t.empty()}
	for i := range t.Len() {
		if held(i) {
			split.Test.add(t.Row(i))
		} else {
			split.Train.add(t.Row(i))
		}
	}
	return split
}
