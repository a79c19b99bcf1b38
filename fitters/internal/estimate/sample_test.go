package estimate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// skewedTable has some thousands of assortments, a few of which hold most of the transactions.
func skewedTable(t *testing.T, scale float64) *choice.Table {
	t.Helper()
	var products []string
	for j := range 14 {
		products = append(products, fmt.Sprint(j))
	}
	table, err := choice.NewTable(products...)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		offered, counts, size := make([]bool, len(products)), make([]float64, len(products)), math.Exp(2*random.NormFloat64())
		for j := range offered {
			if offered[j] = random.IntN(2) == 0; offered[j] {
				counts[j] = scale * size * random.Float64() / float64(1+j)
			}
		}
		if err := table.AddRow(offered, counts); err != nil {
			t.Fatal(err)
		}
	}
	return table
}

func TestTuningSamplesOnlyAGlutAndKeepsItsSales(t *testing.T) {
	small, large := Data{Table: skewedTable(t, 1)}, Data{Table: skewedTable(t, 1e4)}
	design := NewDesign(small.Table.Products(), nil)
	if small.forTuning(design).Table != small.Table {
		t.Errorf("a table of %.0f transactions was sampled", small.Table.Transactions())
	}
	sample := large.forTuning(design).Table
	if sample.Len() < 900 || sample.Len() > 1200 {
		t.Fatalf("the sample has %d of %d assortments, want about 1,000", sample.Len(), large.Table.Len())
	}
	for j, want := range NewLayout(large.Table).Chosen {
		if got := NewLayout(sample).Chosen[j]; math.Abs(got/want-1) > 0.05 {
			t.Errorf("product %d sells %.0f in the sample, and %.0f in the table", j, got, want)
		}
	}
}

func TestASampleBySizeHasAboutSoManyItemsAndTheirSum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	sizes := make([]float64, 5000)
	for i := range sizes {
		sizes[i] = math.Floor(math.Exp(3 * random.NormFloat64())) // half are zero, and a few hold most of the sum
	}
	step := StepForSample(sizes, 500)
	places, standsFor := SampleBySize(sizes, step)
	if len(places) < 499 || len(places) > 520 {
		t.Errorf("it has %d items, want about 500", len(places))
	}
	missed := floats.Sum(sizes)
	for k, place := range places {
		missed -= standsFor[k] * sizes[place]
	}
	if !(math.Abs(missed) <= step/2+1e-6) {
		t.Errorf("its sum is off by %v, with a step of %v", missed, step)
	}
}
