package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// identifiedUtilities returns the product that utilities are measured from, and the products that are linked to it.
// The reference is no-purchase if any product is linked to that, and else the product chosen most.
func identifiedUtilities(t *estimate.Task) (reference int, identified []bool) {
	if reference = t.Table.Outside(); reference >= 0 {
		if linked, count := linkedProducts(t.Layout(), reference); count > 1 {
			return reference, linked
		}
	}
	reference = floats.MaxIdx(t.Layout().Chosen)
	identified, _ = linkedProducts(t.Layout(), reference)
	return reference, identified
}

// linkedProducts marks the products whose utility's difference from the reference's has a finite maximum-likelihood
// estimate, and counts them. Say that i beats j if i was chosen while j was offered. The difference is finite when a
// chain of such wins leads from each to the other (Ford, 1957).
func linkedProducts(l *estimate.Layout, reference int) (linked []bool, count int) {
	wins := kernels.NewMatrix(l.Products, l.Products)
	for i := range l.Blocks {
		kernels.MulAddTB(wins, l.Blocks[i].Counts, l.Blocks[i].Offered)
	}
	linked = reachable(reference, l.Products, func(i, j int) bool { return wins.Row(i)[j] > 0 })
	for j, back := range reachable(reference, l.Products, func(i, j int) bool { return wins.Row(j)[i] > 0 }) {
		linked[j] = linked[j] && back
		count += estimate.Bit(linked[j])
	}
	return linked, count
}

// unidentifiedNote names the parameters whose standard error is NaN, but for those that are excused.
func unidentifiedNote(names []string, stdErr []float64, excused ...string) string {
	var missing []string
	for i, name := range names {
		if math.IsNaN(stdErr[i]) && !slices.Contains(excused, name) {
			missing = append(missing, name)
		}
	}
	return estimate.ListNote(estimate.Unidentified, missing)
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
