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

	// A row for each of the missing products, and one of zeros: whether each assortment lacks it, and whether it offers it.
	lacks, offers kernels.Matrix
}

func laneGroups(b estimate.Block, lacking kernels.Matrix) []laneGroup {
	groups := make([]laneGroup, b.Offered.Cols/kernels.Lanes)
	for k := range groups {
		g := &groups[k]
		g.first = k * kernels.Lanes
		for j := range b.Offered.Rows {
			if slices.Contains(b.Offered.Row(j)[g.first:][:kernels.Lanes], 0) {
				g.missing = append(g.missing, j)
			} else {
				g.offered = append(g.offered, j)
			}
		}
		size := (len(g.missing) + 1) * kernels.Lanes
		g.lacks, g.offers = g.gather(make([]float64, size), lacking), g.gather(make([]float64, size), b.Offered)
	}
	return groups
}

// factor builds and factors I − ρᵀ D for each assortment of a group, where D marks what it lacks.
// A last state takes in the shoppers who are served, which balances the columns.
func (f *chainLoss) factor(g *laneGroup, storage []float64) kernels.Systems {
	served := len(g.missing)
	n := served + 1
	between := f.between[:n*n]
	for k, to := range g.missing {
		row, into := between[k*n:][:n], f.arriving.Row(to)
		for l, from := range g.missing {
			row[l] = into[from]
		}
		row[served] = 0
	}
	leaving := between[served*n:]
	clear(leaving)
	for _, to := range g.offered {
		into := f.arriving.Row(to)
		for l, from := range g.missing {
			leaving[l] += into[from]
		}
	}
	kernels.Spread(kernels.View(storage, n*n, kernels.Lanes), between)
	rows := kernels.View(storage, n, n*kernels.Lanes)
	kernels.ScaleColumns(rows, rows, g.lacks.Data)
	kernels.AddScaled(rows.Row(served), -1, g.offers.Data)
	systems := kernels.ViewSystems(storage, n)
	estimate.Fill(systems.Entry(served, served)[:], 1)
	systems.FactorBalanced()
	return systems
}

// lanes is a group's entries in one row. Copying one by way of a variable takes a few moves, and no call.
type lanes = [kernels.Lanes]float64

// gather returns, in room, a group's entries of a for the products that it lacks, and zeros for the served.
func (g *laneGroup) gather(room []float64, a kernels.Matrix) kernels.Matrix {
	from := a.Data[g.first:]
	for l, j := range g.missing {
		entries := lanes(from[j*a.Cols:])
		*(*lanes)(room[l*kernels.Lanes:]) = entries
	}
	*(*lanes)(room[len(g.missing)*kernels.Lanes:]) = lanes{}
	return kernels.View(room, len(g.missing)+1, kernels.Lanes)
}

// scatter undoes gather.
func (g *laneGroup) scatter(a, part kernels.Matrix) {
	to := a.Data[g.first:]
	for l, j := range g.missing {
		entries := lanes(part.Data[l*kernels.Lanes:])
		*(*lanes)(to[j*a.Cols:]) = entries
	}
}
