package logit

import (
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// identifiedUtilities returns the product that utilities are measured from, and the products whose
// difference from it has a finite maximum-likelihood estimate.
//
// Say that i beats j if i was chosen while j was offered. The difference is finite when a chain of
// such wins leads from each to the other (Ford, 1957). The reference is no-purchase if it has such
// a partner, and else the product chosen most.
func identifiedUtilities(t *estimate.Task) (reference int, identified []bool) {
	l := t.Layout()
	wins := kernels.NewMatrix(l.Products, l.Products)
	for i := range l.Blocks {
		kernels.MulAddTB(wins, l.Blocks[i].Counts, l.Blocks[i].Offered)
	}
	component := func(from int) (members []bool, size int) {
		members = reachable(from, l.Products, func(i, j int) bool { return wins.Row(i)[j] > 0 })
		for j, back := range reachable(from, l.Products, func(i, j int) bool { return wins.Row(j)[i] > 0 }) {
			if members[j] = members[j] && back; members[j] {
				size++
			}
		}
		return members, size
	}
	if reference = t.Table.Outside(); reference >= 0 {
		if members, size := component(reference); size > 1 {
			return reference, members
		}
	}
	reference = floats.MaxIdx(l.Chosen)
	identified, _ = component(reference)
	return reference, identified
}

func reachable(from, nodes int, edge func(i, j int) bool) []bool {
	seen := make([]bool, nodes)
	seen[from] = true
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for j := range seen {
			if !seen[j] && edge(queue[0], j) {
				seen[j] = true
				queue = append(queue, j)
			}
		}
	}
	return seen
}
