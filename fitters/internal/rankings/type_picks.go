package rankings

import (
	"bytes"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file holds what a type picks from each assortment, in the form that is quickest to sum over.
//
// Most types have a favourite: a product that they pick wherever it is offered. That much is summed once for all the
// types that share it. What is left to each is the assortments that lack its favourite, which are often few.

// picks is one type's choices.
type picks struct {
	all       []byte // the product that it picks from each assortment
	favourite int    // the number of products if it has none, which is like one that is never offered
	others    []byte // those of all where the favourite is missing
	sampled   []byte // those of all that the Hessian is worked out from
}

func (p *picks) equal(q *picks) bool {
	return p.favourite == q.favourite && bytes.Equal(p.others, q.others)
}

// listLacking returns the assortments that lack each product, and last those that lack no favourite: all of them.
func listLacking(sets []uint64, products int) [][]int32 {
	lacking := make([][]int32, products+1)
	for j := range lacking {
		for s, set := range sets {
			if set>>j&1 == 0 {
				lacking[j] = append(lacking[j], int32(s))
			}
		}
	}
	return lacking
}

// newPicks takes the product that a type picks from each assortment.
func (c *bitTable) newPicks(all []byte) *picks {
	m := len(c.alpha)
	p := &picks{all: all, favourite: m}
	for j, lacking := range c.lacking[:m] {
		if offering := len(all) - len(lacking); offering > 0 && bytes.Count(all, []byte{byte(j)}) == offering {
			p.favourite = j
			break
		}
	}
	p.others = make([]byte, len(c.lacking[p.favourite]))
	for place, s := range c.lacking[p.favourite] {
		p.others[place] = all[s]
	}
	return p
}

// eachRun visits the types' other picks, a run of assortments at a time. A run's cells stay in the nearest cache
// while all the types of one favourite visit them.
func (c *bitTable) eachRun(types []*picks, visit func(k int, assortments []int32, picked []byte)) {
	const run = 128
	for favourite, group := range c.byFavourite(types) {
		lacking := c.lacking[favourite]
		for first := 0; first < len(lacking) && len(group) > 0; first += run {
			last := min(first+run, len(lacking))
			for _, k := range group {
				visit(k, lacking[first:last], types[k].others[first:last])
			}
		}
	}
}

// byFavourite returns the places of the types that have each favourite.
func (c *bitTable) byFavourite(types []*picks) [][]int {
	groups := make([][]int, len(c.lacking))
	for k, t := range types {
		groups[t.favourite] = append(groups[t.favourite], k)
	}
	return groups
}

// addPicks adds each type's weight to the cells of p that it picks.
func (c *bitTable) addPicks(p kernels.Matrix, types []*picks, weights []float64) {
	ofFavourite := make([]float64, p.Cols+1)
	for k, t := range types {
		ofFavourite[t.favourite] += weights[k]
	}
	c.eachRun(types, func(k int, assortments []int32, picked []byte) {
		if weights[k] != 0 {
			addAtPicks(p.Data, p.Cols, assortments, picked, weights[k])
		}
	})
	for s := range p.Rows {
		kernels.AddMul(p.Row(s), ofFavourite[:p.Cols], c.offers.Row(s))
	}
}

// addAtPicks is not inlined, so that all its variables stay in registers.
//
//go:noinline
func addAtPicks(cells []float64, cols int, rows []int32, picked []byte, weight float64) {
	for i, pick := range picked[:len(rows)] {
		cells[int(rows[i])*cols+int(pick)] += weight
	}
}

// earnings returns the reward that each of the types collects. There is none where a product is not offered.
func (c *bitTable) earnings(reward kernels.Matrix, types []*picks) []float64 {
	ofFavourite := append(columnSums(reward), 0)
	earned := make([]float64, len(types))
	for k, t := range types {
		earned[k] = ofFavourite[t.favourite]
	}
	c.eachRun(types, func(k int, assortments []int32, picked []byte) { earned[k] += sumAtPicks(reward, assortments, picked) })
	return earned
}

// columnSums adds many rows at a time, since one is too short for a vector kernel.
func columnSums(a kernels.Matrix) []float64 {
	const together = 32
	rows := kernels.NewMatrix(together, a.Cols)
	for some := range slices.Chunk(a.Data, len(rows.Data)) {
		kernels.AddScaled(rows.Data[:len(some)], 1, some)
	}
	for i := 1; i < together; i++ {
		kernels.AddScaled(rows.Row(0), 1, rows.Row(i))
	}
	return rows.Row(0)
}

// sumAtPicks keeps two sums, so that an addition need not wait for the one before.
func sumAtPicks(cells kernels.Matrix, rows []int32, picked []byte) float64 {
	var even, odd float64
	data, cols, picked := cells.Data, cells.Cols, picked[:len(rows)]
	for i := 1; i < len(rows); i += 2 {
		even, odd = even+data[int(rows[i-1])*cols+int(picked[i-1])], odd+data[int(rows[i])*cols+int(picked[i])]
	}
	if last := len(rows) - 1; last%2 == 0 {
		even += data[int(rows[last])*cols+int(picked[last])]
	}
	return even + odd
}
