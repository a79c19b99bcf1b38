package stages

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// divertedProducts is how many of a dataset's leading products have their diversions kept.
const divertedProducts = 20

// diversions says where a product's buyers go when it is removed. Row i, column j is
//
//	Σ_S n_S (P(j | S∖i) − P(j | S)) / Σ_S n_S P(i | S)
//
// over the observed assortments S that offer i, with n_S transactions. It needs only predictions, so it means the
// same for every model. A row sums to one over all products. A negative entry is a product that
// sells less without i, which no random-utility model can show.
//
// Where more than sampleSize assortments offer a product, the upper sum is estimated from a sample of that many.
func diversions(model choice.Model, t *choice.Table, sampleSize int, random *rand.Rand) [][]float64 {
	m := len(t.Products())
	matrix := make([][]float64, min(m, divertedProducts))
	kept := len(matrix)

	// With like assortments side by side, a sample taken at even steps has its due share of each kind.
	rows := make([]int, t.Len())
	for row := range rows {
		rows[row] = row
	}
	slices.SortFunc(rows, func(a, b int) int { return compareOffered(t, a, b) })
	before, after, without := make([]float64, t.Len()*kept), make([]float64, m), make([]bool, m)
	transactions := make([]float64, t.Len())
	for row := range t.Len() {
		offered, counts := t.Row(row)
		model.Predict(offered, after)
		copy(before[row*kept:], after[:kept])
		transactions[row] = floats.Sum(counts)
	}

	for i := range matrix {
		var offering []weighted
		lost := 0.0
		for _, row := range rows {
			if offered, _ := t.Row(row); i != t.Outside() && offered[i] && offersAnother(offered, i) {
				offering = append(offering, weighted{row, transactions[row], before[row*kept+i]})
				lost += transactions[row] * before[row*kept+i]
			}
		}
		if !(lost > 1e-9) {
			continue
		}
		gained := make([]float64, kept)
		for _, w := range sampleRows(offering, sampleSize, random) {
			offered, _ := t.Row(w.row)
			copy(without, offered)
			without[i] = false
			model.Predict(without, after)
			for j := range gained {
				gained[j] += w.weight * (after[j] - before[w.row*kept+j])
			}
		}
		if !floats.HasNaN(gained) {
			for j := range gained {
				gained[j] = math.Round(1e3*gained[j]/lost) / 1e3
			}
			gained[i], matrix[i] = 0, gained
		}
	}
	return matrix
}

func offersAnother(offered []bool, product int) bool {
	return slices.Contains(offered[:product], true) || slices.Contains(offered[product+1:], true)
}

func compareOffered(t *choice.Table, a, b int) int {
	first, _ := t.Row(a)
	second, _ := t.Row(b)
	for j, on := range first {
		if on != second[j] {
			if on {
				return -1
			}
			return 1
		}
	}
	return 0
}

// weighted is a row that stands for weight transactions, and the model's probability of the product there.
type weighted struct {
	row            int
	weight, chance float64
}

// sampleRows returns all the rows, if they are few. Otherwise it takes them at even steps from a random start, and
// weights each by the inverse of its chance to be taken, which leaves every weighted sum unbiased.
//
// That chance follows the product's predicted sales, which is where it has most to divert. What it really sold has
// no say: taking only the rows in which it did would select on the outcome. A tenth of the sample follows the
// transactions alone, since under a halo a product can move the others even where it hardly sells.
func sampleRows(rows []weighted, size int, random *rand.Rand) (sample []weighted) {
	if len(rows) <= size {
		return rows
	}
	var transactions, sales float64
	for _, w := range rows {
		transactions, sales = transactions+w.weight, sales+w.weight*w.chance
	}
	at := random.Float64()
	for _, w := range rows {
		expected := float64(size) * w.weight * (0.9*w.chance/sales + 0.1/transactions)
		if hits := math.Floor(at+expected) - math.Floor(at); hits > 0 {
			w.weight *= hits / expected
			sample = append(sample, w)
		}
		at += expected
	}
	return sample
}
