package choice

import (
	"cmp"
	"slices"
)

// Collapse sums the occasions that share an assortment, which loses nothing for a model without features.
// The table is made once and then shared, so the caller must not add to it.
//
// Its rows come in the order of the week in which they first appear, and then by their products. So the table,
// and every random draw that is made row by row, is the same in whatever order a week's occasions came.
func (o *Observations) Collapse() *Table {
	o.collapsing.Do(func() {
		s := o.shelves
		o.collapsed, o.rowOf = s.table.empty(), make([]int32, len(s.keys.texts))
		present := o.assortmentsInOrder()
		o.collapsed.reserve(len(present))
		for _, a := range present {
			o.rowOf[a] = int32(o.collapsed.Len())
			o.collapsed.addEmptyRow(s.keys.texts[a], s.assortment(a))
		}
		for i := range o.Len() {
			_, counts := o.collapsed.Row(int(o.rowOf[o.shelf(i).assortment]))
			for _, chosen := range o.chosen[o.start(i):o.ends[i]] {
				counts[chosen.Product] += chosen.Transactions
			}
		}
	})
	return o.collapsed
}

func (o *Observations) assortmentsInOrder() (present []int32) {
	s := o.shelves
	first, seen := make([]int64, len(s.keys.texts)), make([]bool, len(s.keys.texts))
	for i := range o.Len() {
		at := o.shelf(i)
		period := 2 * int64(at.week)
		if at.test {
			period++
		}
		if !seen[at.assortment] {
			present, seen[at.assortment], first[at.assortment] = append(present, at.assortment), true, period
		}
		first[at.assortment] = min(first[at.assortment], period)
	}
	slices.SortFunc(present, func(a, b int32) int {
		if first[a] != first[b] {
			return cmp.Compare(first[a], first[b])
		}
		return compareAssortments(s.assortment(a), s.assortment(b))
	})
	return present
}

// compareAssortments orders them as a dictionary would order the lists of their products.
func compareAssortments(a, b []bool) int {
	for j := range a {
		switch {
		case a[j] == b[j]:
		case a[j] && slices.Contains(b[j:], true), b[j] && !slices.Contains(a[j:], true):
			return -1
		default:
			return 1
		}
	}
	return 0
}
