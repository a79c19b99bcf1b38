package estimate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// forTuning returns what to fit on a fold: its training data, or a sample of its assortments where it has a glut.
//
// A fit's time goes with the assortments, and in a large table most of them hold few of the transactions. The sample
// has every assortment with at least some number of transactions, and takes smaller ones at even steps of that number,
// each standing for as many. It is never worth fewer than a million transactions, by which time the settings that
// suit it suit the whole. The final fit starts from the sample's, and has all the data.
func (d Data) forTuning(design *Design) Data {
	const enoughAssortments, enoughTransactions = 1000, 1e6
	if d.Table.Len() < 2*enoughAssortments || design.HasFeatures() || d.HasShoppers() {
		return d
	}
	totals := make([]float64, d.Table.Len())
	for i := range totals {
		_, counts := d.Table.Row(i)
		totals[i] = floats.Sum(counts)
	}
	all, step := floats.Sum(totals), 0.0
	for next := all / float64(len(totals)); ; next *= 1.1 {
		var size, variance float64 // to be expected of the sample, and of its sum of one number for each transaction
		for _, n := range totals {
			size, variance = size+min(1, n/next), variance+max(n, next)
		}
		if size < enoughAssortments || all*all/variance < enoughTransactions {
			break
		}
		step = next
	}
	if step == 0 {
		return d
	}
	sample, _ := choice.NewTable(d.Table.Products()...) // a table has accepted the products, and each row
	order := similarOrder(d.Table)                      // so that each kind of assortment gets its due share
	sizes, scaled := make([]float64, len(order)), make([]float64, len(d.Table.Products()))
	for place, i := range order {
		sizes[place] = totals[i]
	}
	places, standsFor := SampleBySize(sizes, step)
	for k, place := range places {
		offered, counts := d.Table.Row(order[place])
		_ = sample.AddRow(offered, floats.ScaleTo(scaled, standsFor[k], counts))
	}
	return Data{Table: sample}
}

// SampleBySize takes every item whose size is at least step, and smaller ones at even steps of their running sum.
// It returns their places, and how many like items each stands for. A step of zero takes all.
func SampleBySize(sizes []float64, step float64) (places []int, standsFor []float64) {
	passed := step / 2
	for place, size := range sizes {
		times := 1.0
		if size < step {
			if passed += size; passed < step {
				continue
			}
			passed, times = passed-step, step/size
		}
		places, standsFor = append(places, place), append(standsFor, times)
	}
	return places, standsFor
}

// StepForSample returns the greatest of the sizes with which SampleBySize takes at least about n items.
func StepForSample(sizes []float64, n int) (step float64) {
	sorted, smaller := slices.Clone(sizes), 0.0
	slices.Sort(sorted)
	for i, size := range sorted {
		if smaller += size; smaller < size*float64(n-(len(sorted)-1-i)) {
			break
		}
		step = size
	}
	return step
}
