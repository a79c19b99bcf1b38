package estimate

import (
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Clusters returns each occasion's cluster and how many there are. It returns none where there is no sandwich
// to be had: if each transaction is its own cluster, or all are in one.
func (d Data) Clusters() (of []int, count int) {
	if d.Observations != nil {
		if of, count = d.Observations.Clusters(); count > 1 {
			return of, count
		}
	}
	return nil, 0
}

// ClusterScores returns Σ g gᵀ over the clusters, where g is the gradient of a cluster's loss in size parameters.
// It is empty without clusters. newScores gets the widest that a block can be, and returns the function that gives
// each occasion's gradient as a column.
func (t *Task) ClusterScores(size int, newScores func(width int) func(*Block) kernels.Matrix) kernels.Matrix {
	of, count := t.Clusters()
	if count == 0 {
		return kernels.Matrix{}
	}
	// Blocks are filled one at a time: without features, the occasions are never laid out all at once.
	d, sum := t.Design, NewOuterSum(size)
	scores, storage := newScores(d.blockWidth()), make([]float64, d.blockRows()*d.blockWidth())
	for members := range slices.Chunk(InGroups(of, count), d.blockWidth()) {
		clear(storage)
		b := d.newBlock(storage, members)
		b.fillFromOccasions(d, t.Observations)
		columns := scores(&b)
		for s, occasion := range members {
			gradient := sum.Group(of[occasion])
			for i := range gradient {
				gradient[i] += columns.Data[i*columns.Cols+s]
			}
		}
	}
	return sum.Total()
}

// InGroups returns the indices of a list of group numbers, group after group and otherwise in their own order.
func InGroups(of []int, count int) []int {
	next := make([]int, count+1)
	for _, group := range of {
		next[group+1]++
	}
	for group := range count {
		next[group+1] += next[group]
	}
	order := make([]int, len(of))
	for i, group := range of {
		order[next[group]] = i
		next[group]++
	}
	return order
}

// An OuterSum is Σ g gᵀ over groups that come one after another. It holds their vectors back until they make a
// matrix product.
type OuterSum struct {
	total, waiting kernels.Matrix
	count          int // of the vectors that wait
	group          int
	current        []float64
}

// NewOuterSum returns a sum of zero, for vectors of that size.
func NewOuterSum(size int) *OuterSum {
	return &OuterSum{total: kernels.NewMatrix(size, size), waiting: kernels.NewMatrix(size, 64), current: make([]float64, size)}
}

// Group returns a group's vector, for the caller to add to. Asking for another group ends the one before.
func (s *OuterSum) Group(group int) []float64 {
	if group != s.group {
		s.endGroup(false)
		s.group = group
	}
	return s.current
}

func (s *OuterSum) endGroup(last bool) {
	for i, entry := range s.current {
		s.waiting.Row(i)[s.count] = entry
	}
	clear(s.current)
	if s.count++; last || s.count == s.waiting.Cols {
		kernels.MulAddTB(s.total, s.waiting, s.waiting)
		clear(s.waiting.Data)
		s.count = 0
	}
}

// Total ends the last group, and returns the sum.
func (s *OuterSum) Total() kernels.Matrix {
	s.endGroup(true)
	return s.total
}
