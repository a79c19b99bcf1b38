package choice

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
)

// randomObservations has four weeks of some stores, with counts in quarters up to most.
func randomObservations(t *testing.T, seed uint64, stores int, most float64) *Observations {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	o, _ := NewObservations([]string{NoPurchase, "a", "b", "c"}, []Feature{{Name: "price"}})
	for id := range 4 * stores {
		c := Occasion{ID: id, Store: fmt.Sprint("s", id%stores), Week: id / stores,
			Offered: make([]bool, 4), Values: make([]float64, 4)}
		for j := range c.Offered {
			if c.Offered[j] = j == 0 || random.IntN(3) > 0; c.Offered[j] {
				c.Values[j] = float64(id * j)
				c.Chosen = append(c.Chosen, Count{j, math.Floor(4*math.Pow(most, random.Float64())) / 4})
			}
		}
		if err := o.Add(c); err != nil {
			t.Fatal(err)
		}
	}
	return o
}

func occasionCells(parts ...*Observations) map[string]float64 {
	all := map[string]float64{}
	for _, o := range parts {
		for i := range o.Len() {
			c := o.Occasion(i)
			for _, chosen := range c.Chosen {
				all[fmt.Sprint(c.ID, c.Store, c.Week, c.Offered, c.Values, chosen.Product)] += chosen.Transactions
			}
		}
	}
	return all
}

func TestCollapseSumsAssortmentsInAnOrderOfItsOwn(t *testing.T) {
	occasions := []Occasion{
		{Week: 2, Offered: []bool{true, false, false}, Chosen: []Count{{0, 1}}},
		{Week: 1, Offered: []bool{false, true, true}, Chosen: []Count{{1, 2}, {2, 0}}},
		{Week: 1, Offered: []bool{true, true, true}, Chosen: []Count{{2, 3}}},
		{Week: 1, Offered: []bool{true, true, false}, Chosen: []Count{{0, 4}}},
		{Week: 3, Offered: []bool{false, true, true}, Chosen: []Count{{1, 5}, {2, 6}}},
		{Week: 1, Offered: []bool{false, false, true}},
	}
	for range 2 {
		o, _ := NewObservations([]string{"a", "b", "c"}, nil)
		for _, c := range occasions {
			if err := o.Add(c); err != nil {
				t.Fatal(err)
			}
			o.Collapse() // a table made early must not hide later occasions
		}
		if got, want := fmt.Sprint(o.Collapse().counts), "[4 0 0 0 0 3 0 7 6 1 0 0]"; got != want || o.Len() != 5 {
			t.Errorf("%d occasions collapse to %s, want 5 and %s", o.Len(), got, want)
		}
		slices.Reverse(occasions)
	}
}

func TestImpossibleOccasionsAreRefused(t *testing.T) {
	o, _ := NewObservations([]string{NoPurchase, "a"}, []Feature{{Name: "price"}})
	both, one, prices := []bool{true, true}, []Count{{1, 1}}, []float64{0, 2}
	for name, c := range map[string]Occasion{
		"not offered":          {Offered: []bool{true, false}, Chosen: one, Values: prices},
		"no-purchase left out": {Offered: []bool{false, true}, Chosen: one, Values: prices},
		"no values":            {Offered: both, Chosen: one},
		"NaN value":            {Offered: both, Chosen: one, Values: []float64{0, math.NaN()}},
		"unknown product":      {Offered: both, Chosen: []Count{{2, 1}}, Values: prices},
		"a product twice":      {Offered: both, Chosen: []Count{{1, 1}, {1, 1}}, Values: prices},
		"negative count":       {Offered: both, Chosen: []Count{{1, -1}}, Values: prices},
	} {
		if err := o.Add(c); err == nil || o.Len() > 0 {
			t.Errorf("%s was accepted", name)
		}
	}
	if o.Split(ByStore, 0.3, 1).Train.Add(Occasion{Offered: both, Chosen: one, Values: prices}) == nil {
		t.Error("a part took an occasion, which would change the shelves that it shares")
	}
}

func TestSplitsOfObservationsLoseNothingAndKeepUnitsWhole(t *testing.T) {
	keys := map[Unit]func(Occasion) string{
		ByTransaction: nil,
		ByAssortment:  func(c Occasion) string { return fmt.Sprint(c.Offered) },
		ByStoreWeek:   func(c Occasion) string { return fmt.Sprint(c.Store, " ", c.Week) },
		ByStore:       func(c Occasion) string { return c.Store },
	}
	for seed := range uint64(10) {
		o := randomObservations(t, seed, 20, 200)
		for unit, key := range keys {
			for _, split := range append(o.FoldsBy(unit, seed), o.Split(unit, 0.3, seed)) {
				if !maps.Equal(occasionCells(split.Train, split.Test), occasionCells(o)) || split.Test.Len() == 0 {
					t.Fatalf("seed %d, unit %d: the parts do not add up to the whole, or none is tested", seed, unit)
				}
				trained := map[string]bool{}
				for i := 0; i < split.Train.Len() && key != nil; i++ {
					trained[key(split.Train.Occasion(i))] = true
				}
				for i := 0; i < split.Test.Len() && key != nil; i++ {
					if k := key(split.Test.Occasion(i)); trained[k] {
						t.Fatalf("seed %d, unit %d: %s is on both sides", seed, unit, k)
					}
				}
			}
		}
		if _, held := o.Split(ByStore, 0.3, seed).Test.Groups(ByStore); held != 6 {
			t.Errorf("%d of 20 stores are held out, want 6", held)
		}
	}
}

func TestASeedHoldsOutTheSameCountsWithAndWithoutOccasions(t *testing.T) {
	for seed := range uint64(10) {
		o := randomObservations(t, seed, 20, 3000)
		for unit, want := range map[Unit]Split{
			ByTransaction: o.Collapse().SplitRandom(0.3, seed),
			ByAssortment:  o.Collapse().SplitAssortments(0.3, seed),
		} {
			if got := o.Split(unit, 0.3, seed).Collapse(); !maps.Equal(cells(got.Test), cells(want.Test)) {
				t.Errorf("seed %d, unit %d: the test parts differ", seed, unit)
			}
		}
	}
}

func TestFoldsGrowAsDataShrinks(t *testing.T) {
	for _, test := range []struct {
		stores      int
		most        float64
		unit        Unit
		folds, over int // the test parts add up to the whole so many times over
	}{
		{20, 5, ByTransaction, 15, 3}, {20, 5, ByStore, 15, 3}, {200, 15, ByStore, 5, 1},
		{20, 1e4, ByStore, 3, 1}, {20, 1e4, ByTransaction, 1, 0}, {600, 100, ByStore, 1, 0},
	} {
		o := randomObservations(t, 1, test.stores, test.most)
		folds, validated := o.FoldsBy(test.unit, 1), 0.0
		for _, fold := range folds {
			validated += fold.Test.Transactions()
		}
		if len(folds) != test.folds || test.over > 0 && validated != float64(test.over)*o.Transactions() {
			t.Errorf("%+v: %d folds validate on %v of %v transactions", test, len(folds), validated, o.Transactions())
		}
	}
}

func TestTheClusterIsTheShopperElseTheStoreElseTheTransaction(t *testing.T) {
	cases, _ := NewObservations([]string{"a"}, nil)
	if err := cases.Add(Occasion{Offered: []bool{true}, Chosen: []Count{{0, 1}}}); err != nil ||
		cases.Cluster() != ByTransaction {
		t.Errorf("cases are clustered by %d (%v)", cases.Cluster(), err)
	}
	for _, shopper := range []string{"ann", "bo", "ann"} {
		if err := cases.Add(Occasion{Shopper: shopper, Offered: []bool{true}, Chosen: []Count{{0, 1}}}); err != nil {
			t.Fatal(err)
		}
	}
	if of, count := cases.Clusters(); fmt.Sprint(of, count) != "[0 1 2 1] 3" {
		t.Errorf("the shoppers' clusters are %v of %d", of, count)
	}
	ten := randomObservations(t, 1, 10, 5)
	got := []Unit{
		randomObservations(t, 1, 9, 5).Cluster(), ten.Cluster(),
		ten.Split(ByStore, 0.3, 1).Test.Cluster(), ten.Split(ByAssortment, 0.3, 1).Test.Cluster(),
	}
	if want := []Unit{ByStoreWeek, ByStore, ByStore, ByAssortment}; !slices.Equal(got, want) {
		t.Errorf("the clusters are %v, want %v", got, want)
	}
}

func TestDrawsFromAnUrnAreHypergeometric(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, urn := range [][3]int{{12, 4, 5}, {60, 18, 30}, {40, 36, 30}} {
		total, marked, count := urn[0], urn[1], urn[2]
		const draws = 40_000
		seen := map[float64]float64{}
		for range draws {
			seen[drawFromUrn(float64(total), float64(marked), float64(count), random)]++
		}
		for k := max(0, count-(total-marked)); k <= min(marked, count); k++ {
			p := float64(combin.Binomial(marked, k)) * float64(combin.Binomial(total-marked, count-k)) /
				combin.GeneralizedBinomial(float64(total), float64(count))
			if math.Abs(seen[float64(k)]-draws*p) > 4*math.Sqrt(draws*p*(1-p))+1 {
				t.Errorf("urn %v: %d came %v times, want about %.1f", urn, k, seen[float64(k)], draws*p)
			}
		}
	}
}
