package fitters

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/kernels"
)

// standardErrors returns the roots of the diagonal of the inverse of the observed information
// (the Hessian of the summed loss), taken over the free parameters with the others held fixed.
//
// It gives NaN to a parameter that is not free, and to one that the data cannot identify: one that
// takes part in a direction along which the loss is flat, or so nearly that its error passes maxStdErr.
func standardErrors(information kernels.Matrix, free []bool) []float64 {
	const (
		maxStdErr = 100  // parameters are on the scale of logits, where this says nothing
		flat      = 1e-9 // curvature lent to every direction, relative to the diagonal
	)
	var kept []int
	for i, isFree := range free {
		if isFree && information.Row(i)[i] > 0 {
			kept = append(kept, i)
		}
	}
	factor := kernels.NewMatrix(len(kept), len(kept))
	for a, i := range kept {
		for b, j := range kept[:a+1] {
			factor.Row(a)[b] = information.Row(i)[j]
		}
		factor.Row(a)[a] *= 1 + flat
	}
	kernels.Cholesky(factor)

	stdErr, column := slices.Repeat([]float64{math.NaN()}, len(free)), make([]float64, len(kept))
	for a, i := range kept {
		clear(column)
		column[a] = 1
		kernels.CholeskySolve(factor, column)
		// The variance that is owed to the lent curvature: next to none of it, unless a direction is flat.
		lent := 0.0
		for b, j := range kept {
			lent += flat * information.Row(j)[j] * column[b] * column[b]
		}
		if variance := column[a]; variance > 0 && variance < maxStdErr*maxStdErr && lent < 0.01*variance {
			stdErr[i] = math.Sqrt(variance + lent)
		}
	}
	return stdErr
}

// identifiedUtilities returns the product that utilities are measured from, and the products whose
// difference from it has a finite maximum-likelihood estimate.
//
// Say that i beats j if i was chosen while j was offered. The difference is finite when a chain of
// such wins leads from each to the other (Ford, 1957). The reference is no-purchase if it has such
// a partner, and else the product chosen most.
func identifiedUtilities(t *task) (reference int, identified []bool) {
	l := t.layout()
	wins := kernels.NewMatrix(l.products, l.products)
	for i := range l.blocks {
		kernels.MulAddTB(wins, l.blocks[i].counts, l.blocks[i].offered)
	}
	component := func(from int) (members []bool, size int) {
		members = reachable(from, l.products, func(i, j int) bool { return wins.Row(i)[j] > 0 })
		for j, back := range reachable(from, l.products, func(i, j int) bool { return wins.Row(j)[i] > 0 }) {
			if members[j] = members[j] && back; members[j] {
				size++
			}
		}
		return members, size
	}
	if reference = t.table.Outside(); reference >= 0 {
		if members, size := component(reference); size > 1 {
			return reference, members
		}
	}
	reference = floats.MaxIdx(l.chosen)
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

// unidentifiedNote names the parameters whose standard error is NaN, or returns "".
func unidentifiedNote(names []string, stdErr []float64) string {
	const listed = 5
	var missing []string
	for i, name := range names {
		if math.IsNaN(stdErr[i]) {
			missing = append(missing, name)
		}
	}
	if len(missing) == 0 {
		return ""
	}
	list := strings.Join(missing[:min(listed, len(missing))], ", ")
	if len(missing) > listed {
		list += fmt.Sprintf(" and %d more", len(missing)-listed)
	}
	return "not identified by the data, so without a standard error: " + list
}
