package markov

import (
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file builds the linear systems of markov_chain.go, for several assortments at a time.

// A laneGroup is kernels.Lanes neighbouring assortments, whose linear systems are solved together
// over the products that any of them lacks.
type laneGroup struct {
	first            int   // column in its block
	missing, offered []int // the products that any lacks, and the rest
}

func laneGroups(b estimate.Block) []laneGroup {
	groups := make([]laneGroup, b.Offered.Cols/kernels.Lanes)
	for k := range groups {
		g := &groups[k]
		g.first = k * kernels.Lanes
		for j := range b.Offered.Rows {
			if slices.Contains(lanes(b.Offered, j, g.first)[:], 0) {
				g.missing = append(g.missing, j)
			} else {
				g.offered = append(g.offered, j)
			}
		}
	}
	return groups
}

func lanes(a kernels.Matrix, row, first int) *[kernels.Lanes]float64 {
	return (*[kernels.Lanes]float64)(a.Data[row*a.Cols+first:])
}

// factor builds and factors I − ρᵀ D for each assortment of a group, where D marks what it lacks.
// A last state takes in the shoppers who are served, which balances the columns.
func (f *chainLoss) factor(i int, g laneGroup, storage []float64) kernels.Systems {
	served, m := len(g.missing), f.Products
	n := served + 1
	between := kernels.View(f.between, n, n)
	clear(between.Data)
	for l, from := range g.missing {
		rho, leaving := f.rho.Data[from*m:][:m], 0.0
		for k, j := range g.missing {
			between.Data[k*n+l] = -rho[j]
		}
		for _, j := range g.offered {
			leaving += rho[j]
		}
		between.Data[served*n+l] = -leaving
	}
	kernels.Spread(kernels.View(storage, n*n, kernels.Lanes), between.Data)
	rows := kernels.View(storage, n, n*kernels.Lanes)
	kernels.ScaleColumns(rows, rows, f.gather(f.missing[i], g).Data)
	kernels.AddScaled(rows.Row(served), -1, f.gather(f.Blocks[i].Offered, g).Data)
	systems := kernels.ViewSystems(storage, n)
	estimate.Fill(systems.Entry(served, served)[:], 1)
	systems.FactorBalanced()
	return systems
}

// gather returns, in f.part, a group's entries of a for the products that it lacks, and zeros for the served.
func (f *chainLoss) gather(a kernels.Matrix, g laneGroup) kernels.Matrix {
	part := kernels.View(f.part, len(g.missing)+1, kernels.Lanes)
	for l, j := range g.missing {
		*lanes(part, l, 0) = *lanes(a, j, g.first)
	}
	clear(part.Row(len(g.missing)))
	return part
}

// scatter undoes gather.
func (g laneGroup) scatter(a, part kernels.Matrix) {
	for l, j := range g.missing {
		*lanes(a, j, g.first) = *lanes(part, l, 0)
	}
}
