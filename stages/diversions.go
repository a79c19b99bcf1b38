package stages

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// Diversions are kept for a dataset's leading products, each from the assortments where it sold most.
const (
	divertedProducts    = 20
	divertedAssortments = 25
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
		for _, row := range bestSelling(t, i) {
			offered, counts := t.Row(row)
			copy(without, offered)
			if without[i] = false; !slices.Contains(without, true) {
				continue
			}
			model.Predict(offered, before)
			model.Predict(without, after)
			n := floats.Sum(counts)
			lost += n * before[i]
			for j := range gained {
				gained[j] += n * (after[j] - before[j])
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

// bestSelling returns the rows in which a product was chosen most often.
func bestSelling(t *choice.Table, product int) []int {
	sold := func(row int) float64 {
		_, counts := t.Row(row)
		return counts[product]
	}
	var rows []int
	for row := range t.Len() {
		if sold(row) > 0 {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Or(cmp.Compare(sold(b), sold(a)), a-b) })
	return rows[:min(len(rows), divertedAssortments)]
}
