package stages

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// Diversions are kept for a dataset's leading products, each from a sample of its assortments.
const (
	divertedProducts    = 20
	divertedAssortments = 64
)

// diversions says where a product's buyers go when it is removed. Row i, column j is
//
//	Σ_S n_S (P(j | S∖i) − P(j | S)) / Σ_S n_S P(i | S)
//
// over observed assortments S with n_S transactions. It needs only predictions, so it means the
// same for every model. A row sums to one over all products. A negative entry is a product that
// sells less without i, which no random-utility model can show.
func diversions(model choice.Model, t *choice.Table) [][]float64 {
	m := len(t.Products())
	matrix := make([][]float64, min(m, divertedProducts))
	before, after, without := make([]float64, m), make([]float64, m), make([]bool, m)
	for i := range matrix {
		if i == t.Outside() {
			continue
		}
		gained, lost := make([]float64, len(matrix)), 0.0
		for _, w := range sampleRows(t, i) {
			offered, _ := t.Row(w.row)
			copy(without, offered)
			if without[i] = false; !slices.Contains(without, true) {
				continue
			}
			model.Predict(offered, before)
			model.Predict(without, after)
			lost += w.weight * before[i]
			for j := range gained {
				gained[j] += w.weight * (after[j] - before[j])
			}
		}
		if lost > 1e-9 && !floats.HasNaN(gained) {
			for j := range gained {
				gained[j] = math.Round(1e3*gained[j]/lost) / 1e3
			}
			gained[i], matrix[i] = 0, gained
		}
	}
	return matrix
}

// weighted is a row that stands for weight transactions.
type weighted struct {
	row    int
	weight float64
}

// sampleRows returns the rows in which a product sold, if they are few. Otherwise it takes them at
// even steps through the product's sales, and weights each by the inverse of its chance to be taken.
func sampleRows(t *choice.Table, product int) (sample []weighted) {
	var sold []float64
	for row := range t.Len() {
		if _, counts := t.Row(row); counts[product] > 0 {
			sample, sold = append(sample, weighted{row, floats.Sum(counts)}), append(sold, counts[product])
		}
	}
	if len(sample) <= divertedAssortments {
		return sample
	}
	step, passed, taken := floats.Sum(sold)/divertedAssortments, 0.0, sample[:0]
	for k, w := range sample {
		if hits := math.Round((passed+sold[k])/step) - math.Round(passed/step); hits > 0 {
			taken = append(taken, weighted{w.row, w.weight * hits * step / sold[k]})
		}
		passed += sold[k]
	}
	return taken
}
