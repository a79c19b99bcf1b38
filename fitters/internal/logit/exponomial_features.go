package logit

import (
	"cmp"
	"context"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// exponomialEstimator fits the exponomial model with features.
func exponomialEstimator(t *estimate.Task) estimate.Estimator {
	l := t.Layout()
	return func(ctx context.Context, a estimate.Attempt) (s estimate.Solution, err error) {
		mnl, err := Start(ctx, l, a.Penalty())
		if err != nil {
			return s, err
		}
		x := make([]float64, len(mnl))
		if a.Start != nil {
			copy(x, a.Start.X)
		}
		f := newLinearLoss(l, newExponomialLink, 0, a.Penalty())
		if s, err = estimate.Minimize(ctx, f.guidedBy(mnl), x, l.Tolerance(a, estimate.ConvexTolerance)); err != nil || !a.Final {
			return s, err
		}
		rows := func(x []float64) []estimate.Parameter {
			return linearExponomial{newLinearPart(t.Design, x)}.Parameters(nil)
		}
		err = f.addErrors(ctx, t, &s, rows, nil)
		return s, err
	}
}

type linearExponomial struct{ linearPart }

func (x linearExponomial) Predict(offered []bool, values, p, scratch []float64) {
	m := len(p)
	u, n, order := scratch[:m], scratch[m:2*m], scratch[2*m:3*m]
	x.utilities(u, x.design.Inputs(scratch[3*m:], offered, values))
	for j := range order {
		order[j] = float64(j)
	}
	slices.SortFunc(order, func(i, j float64) int { return cmp.Compare(u[int(i)], u[int(j)]) })
	exponomialShares(u, order, offered, p, n)
}

func (x linearExponomial) ScratchSize() int { return 3*len(x.alpha) + x.design.AllInputs() }

func (x linearExponomial) Parameters([]string) []estimate.Parameter { return x.rows("utility", "beta") }

// An exponomialLink sorts each occasion's products by their utilities there. A row of the sorted block is then a rank
// and no longer a product, and the sums over ranks run on all its columns at once, as they do without features.
type exponomialLink struct {
	*exponomialSums
	ranks              []int // 0, 1, 2 …
	order              []int // of the latest column, which is nearly right for the next
	from               []int // where in the block each sorted entry came from
	u, offered, counts []float64
}

func newExponomialLink(m, width int) link {
	return &exponomialLink{
		exponomialSums: newExponomialSums(m, width), ranks: estimate.UpTo(m), order: estimate.UpTo(m), from: make([]int, m*width),
		u: make([]float64, m*width), offered: make([]float64, m*width), counts: make([]float64, m*width),
	}
}

func (x *exponomialLink) loss(b *estimate.Block, u kernels.Matrix, _ []float64, _ kernels.Matrix) float64 {
	m, cols := u.Rows, u.Cols
	for s := range cols {
		column := u.Data[s:]
		// Ties go by product. Left as they were, they would depend on which blocks this core has had, and so would the digits.
		follows := func(i, j int) bool {
			return column[i*cols] > column[j*cols] || column[i*cols] == column[j*cols] && i > j
		}
		for place := 1; place < m; place++ { // insertion sort
			j, to := x.order[place], place
			for ; to > 0 && follows(x.order[to-1], j); to-- {
				x.order[to] = x.order[to-1]
			}
			x.order[to] = j
		}
		for rank, j := range x.order {
			to, from := rank*cols+s, j*cols+s
			x.from[to], x.u[to], x.offered[to], x.counts[to] = from, u.Data[from], b.Offered.Data[from], b.Counts.Data[from]
		}
	}
	sorted, ranked := estimate.Block{Offered: b.View(x.offered, m), Counts: b.View(x.counts, m), Totals: b.Totals}, b.View(x.u, m)
	loss, e, f, w := x.forward(&sorted, x.ranks, func(e, eAbove, nAbove []float64, rank, above int) {
		kernels.Combine(e, ranked.Row(rank), -1, ranked.Row(above))
		kernels.Mul(e, e, nAbove)
		kernels.AddScaled(e, 1, eAbove)
	})
	for at, slope := range x.gradient(&sorted, x.ranks, e, f, w).Data {
		u.Data[x.from[at]] = slope
	}
	return loss
}
