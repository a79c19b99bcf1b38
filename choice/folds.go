package choice

import "math/rand/v2"

// A small table is validated on every one of its folds. A large one has enough transactions
// in a single fold, and fitting it five times would only cost time.
const (
	folds      = 5
	largeTable = 20_000 // transactions
)

// RandomFolds returns the validation splits that mirror SplitRandom. Splits with an empty part are left out.
func (t *Table) RandomFolds(seed uint64) []Split {
	random := rand.New(rand.NewPCG(seed, foldStream))
	if t.foldCount() == 1 {
		return appendUsable(nil, t.thin(1.0/folds, random))
	}
	var splits []Split
	rest, taken := t, t.empty()
	for k := range folds {
		drawn := rest.thin(1/float64(folds-k), random)
		train := t.empty()
		train.addTable(drawn.Train)
		train.addTable(taken)
		splits = appendUsable(splits, Split{train, drawn.Test})
		rest = drawn.Train
		taken.addTable(drawn.Test)
	}
	return splits
}

// AssortmentFolds returns the validation splits that mirror SplitAssortments. Splits with an empty part are left out.
func (t *Table) AssortmentFolds(seed uint64) []Split {
	place := rand.New(rand.NewPCG(seed, foldStream)).Perm(t.Len())
	var splits []Split
	for k := range t.foldCount() {
		splits = appendUsable(splits, t.partition(func(row int) bool { return place[row]%folds == k }))
	}
	return splits
}

func (t *Table) foldCount() int {
	if t.Transactions() >= largeTable {
		return 1
	}
	return folds
}

func (t *Table) addTable(other *Table) {
	for i := range other.Len() {
		t.add(other.Row(i))
	}
}

func appendUsable(splits []Split, split Split) []Split {
	if split.Train.Len() == 0 || split.Test.Len() == 0 {
		return splits
	}
	return append(splits, split)
}
