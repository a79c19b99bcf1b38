package estimate

import (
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
	scaled, passed := make([]float64, len(d.Table.Products())), step/2
	for _, i := range similarOrder(d.Table) { // so that each kind of assortment gets its due share
		if n := totals[i]; n < step {
			if passed += n; passed < step {
				continue
			}
			passed -= step
		}
		offered, counts := d.Table.Row(i)
		_ = sample.AddRow(offered, floats.ScaleTo(scaled, max(1, step/totals[i]), counts))
	}
	return Data{Table: sample}
}
