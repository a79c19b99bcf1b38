package shelf

import "github.com/choicelab/choicelab/choice"

// Distance returns the fewest products in which an assortment differs from one in the table, and
// whether that is far: more than one product, and more than a tenth of them.
func Distance(t *choice.Table, offered []bool) (products int, far bool) {
	products = len(offered)
	for i := range t.Len() {
		seen, _ := t.Row(i)
		differing := 0
		for j, on := range seen {
			if on != offered[j] {
				differing++
			}
		}
		products = min(products, differing)
	}
	return products, products > max(1, len(offered)/10)
}
