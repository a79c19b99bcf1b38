package choice

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"testing"
)

func TestAddMergesEqualAssortments(t *testing.T) {
	table, _ := NewTable(NoPurchase, "a", "b")
	for _, err := range []error{
		table.Add([]string{"a", "b"}, "a", 2),
		table.Add([]string{"b", "a", NoPurchase}, NoPurchase, 2),
		table.Add([]string{"b"}, "b", 4),
		table.Add([]string{"a"}, "a", 0),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if got, want := fmt.Sprint(table.Row(0)), "[true true true] [2 2 0]"; table.Len() != 2 || got != want {
		t.Errorf("%d rows, the first %s; want 2, the first %s", table.Len(), got, want)
	}
	if got, want := table.FloorLoss(), math.Ln2/2; math.Abs(got-want) > 1e-15 {
		t.Errorf("floor loss %v, want %v", got, want)
	}
	if got, want := Loss(uniform{}, table), math.Log(6)/2; math.Abs(got-want) > 1e-15 {
		t.Errorf("the uniform model's loss is %v, want %v", got, want)
	}
}

type uniform struct{}

func (uniform) Predict(offered []bool, p []float64) {
	for j, on := range offered {
		if p[j] = 0; on {
			p[j] = 1
		}
	}
	n := sum(p)
	for j := range p {
		p[j] /= n
	}
}

func TestImpossibleRowsAreRefused(t *testing.T) {
	table, _ := NewTable(NoPurchase, "a", "b")
	_, twice := NewTable("a", "a")
	for name, err := range map[string]error{
		"a product twice":      twice,
		"not offered":          table.Add([]string{"a"}, "b", 1),
		"unknown offer":        table.Add([]string{"c"}, NoPurchase, 1),
		"unknown choice":       table.Add([]string{"a"}, "c", 1),
		"negative count":       table.Add([]string{"a"}, "a", -1),
		"NaN count":            table.Add([]string{"a"}, "a", math.NaN()),
		"no-purchase left out": table.AddRow([]bool{false, true, true}, []float64{0, 1, 0}),
		"short row":            table.AddRow([]bool{true}, []float64{1}),
	} {
		if err == nil || table.Len() > 0 {
			t.Errorf("%s was accepted", name)
		}
	}
}

// randomTable has counts of every size up to most, whole and not.
func randomTable(seed uint64, most float64) *Table {
	random := rand.New(rand.NewPCG(seed, 0))
	table, _ := NewTable("a", "b", "c", "d", "e", "f", "g", "h", "i")
	for range 1 + random.IntN(60) {
		offered, counts := make([]bool, 9), make([]float64, 9)
		for j := range offered {
			if offered[j] = random.IntN(2) == 0; offered[j] {
				counts[j] = math.Floor(4*math.Pow(most, random.Float64())) / 4
			}
		}
		table.add(offered, counts)
	}
	return table
}

func cells(tables ...*Table) map[string]float64 {
	all := map[string]float64{}
	for _, table := range tables {
		for i := range table.Len() {
			offered, counts := table.Row(i)
			for j, count := range counts {
				all[fmt.Sprint(offered, j)] += count
			}
		}
	}
	return all
}

func TestSplitsAndFoldsLoseNothing(t *testing.T) {
	for seed := range uint64(30) {
		table := randomTable(seed, 40)
		byAssortment := append(table.AssortmentFolds(seed), table.SplitAssortments(0.3, seed))
		for _, split := range append(append(table.RandomFolds(seed), table.SplitRandom(0.3, seed)), byAssortment...) {
			if !maps.Equal(cells(split.Train, split.Test), cells(table)) {
				t.Fatalf("seed %d: the parts do not add up to the table", seed)
			}
		}
		for _, split := range byAssortment {
			if split.Train.Len() == 0 || split.Train.Len()+split.Test.Len() != table.Len() {
				t.Fatalf("seed %d: an assortment is on both sides, or none trains", seed)
			}
		}
	}
}

func TestARandomSplitHasItsShareAndFollowsItsSeed(t *testing.T) {
	for _, most := range []float64{20, 1e7} {
		table, held := randomTable(1, most), 0.0
		const seeds = 200
		for seed := range uint64(seeds) {
			held += table.SplitRandom(0.3, seed).Test.Transactions()
		}
		n := seeds * table.Transactions()
		if z := (held - 0.3*n) / math.Sqrt(n*0.3*0.7); math.Abs(z) > 4 {
			t.Errorf("with counts up to %v, the test share is %v, %.1f standard errors from 0.3", most, held/n, z)
		}
		first := cells(table.SplitRandom(0.3, 1).Test)
		if !maps.Equal(first, cells(table.SplitRandom(0.3, 1).Test)) || maps.Equal(first, cells(table.SplitRandom(0.3, 2).Test)) {
			t.Error("the seed does not decide the split")
		}
	}
}
