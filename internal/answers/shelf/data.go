package shelf

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// Commonest returns the assortment that the most transactions met, and their share. The table must have a row.
func Commonest(t *choice.Table) (offered []bool, share float64) {
	most := 0.0
	for i := range t.Len() {
		if row, counts := t.Row(i); floats.Sum(counts) > most {
			offered, most = row, floats.Sum(counts)
		}
	}
	return slices.Clone(offered), most / t.Transactions()
}

// Lacking returns, for each product, the share of transactions that were not offered it.
func Lacking(t *choice.Table) []float64 {
	shares, total := make([]float64, len(t.Products())), t.Transactions()
	for i := range t.Len() {
		offered, counts := t.Row(i)
		share := floats.Sum(counts) / total
		for j, on := range offered {
			if !on {
				shares[j] += share
			}
		}
	}
	return shares
}

// Distance returns the fewest products in which an assortment differs from one in the table, and
// whether that is far: more than one product, and more than a tenth of them.
func Distance(t *choice.Table, offered []bool) (products int, far bool) {
	products = len(offered)
	for i := range t.Len() {
		seen, _ := t.Row(i)
		products = min(products, differences(seen, offered))
	}
	return products, products > max(1, len(offered)/10)
}

// HighShare returns about the highest share that a product has in any assortment. It leaves out the top hundredth of
// the transactions that were offered the product, since one tiny assortment can give anything a share of 100%.
func HighShare(t *choice.Table, product int) float64 {
	type row struct{ share, transactions float64 }
	var rows []row
	total := 0.0
	for i := range t.Len() {
		if offered, counts := t.Row(i); offered[product] {
			n := floats.Sum(counts)
			rows, total = append(rows, row{counts[product] / n, n}), total+n
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(b.share, a.share) })
	passed := 0.0
	for _, r := range rows {
		if passed += r.transactions; passed > total/100 {
			return r.share
		}
	}
	return 0
}
