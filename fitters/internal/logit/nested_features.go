package logit

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// fitNestedWithFeatures is fitNested on the utilities α + βᵀx. The solution's shape is θ.
func fitNestedWithFeatures(ctx context.Context, t *estimate.Task, a estimate.Attempt,
	nests [][]int, mnl []float64) (estimate.Solution, error) {
	l := t.Layout()
	f := newLinearLoss(l, nestedLinks(nests, dissimilarity), len(nests), a.Penalty())
	start := func(theta float64) []float64 {
		x := slices.Clone(mnl)
		for _, members := range nests {
			x = append(x, theta*float64(estimate.Bit(len(members) > 1)))
		}
		return x
	}
	s, err := descendNested(ctx, f.guidedBy(mnl), l.Tolerance(a, estimate.ConvexTolerance), len(nests), start)
	if err != nil || !a.Final {
		return s, err
	}
	free, bounded := newLinearNested(t.Design, nests, s.X).freeDissimilarities()
	s.Note = estimate.ListNote(atABound, bounded)
	rows := func(x []float64) []estimate.Parameter { return newLinearNested(t.Design, nests, x).estimates() }
	err = f.addErrors(ctx, t, &s, rows, free, bounded...)
	return s, err
}

type linearNested struct {
	linearPart
	nested // its c is zero, and its β is set for each occasion
}

func newLinearNested(d *estimate.Design, nests [][]int, x []float64) linearNested {
	_, _, theta := splitLinear(d, x)
	return linearNested{newLinearPart(d, x), nested{nests: nests, c: make([]float64, len(nests)), theta: theta}}
}

func (n linearNested) Predict(offered []bool, values, p, scratch []float64) {
	here, rest := n.nested, scratch[len(p):]
	here.beta = scratch[:len(p)]
	n.utilities(here.beta, n.design.Inputs(rest, offered, values))
	for k, members := range n.nests {
		lambda := n.lambda(k)
		for _, j := range members {
			here.beta[j] /= lambda
		}
	}
	here.Predict(offered, nil, p, rest[:len(n.nests)])
}

func (n linearNested) ScratchSize() int { return len(n.design.Products) + n.design.AllInputs() }

func (n linearNested) estimates() []estimate.Parameter {
	return append(n.rows("alpha", "beta"), n.dissimilarities()...)
}

func (n linearNested) Parameters(products []string) []estimate.Parameter {
	return append(n.estimates(), n.memberships(products)...)
}

// A nestedLink is a logit on u/λ within each nest, and then one on the nests' values W = Σ q u + λ H, where q is the
// probabilities within the nest and H their entropy. If r is the second logit's residual and e = n_k q − counts the
// first's, the gradient is e/λ + r q in u, and r H − Σ e u/λ² in λ.
type nestedLink struct {
	nests         [][]int
	dissimilarity func(shape float64) (lambda, slope float64)

	// By nest. Each has a row for every member, and a last one that stands in for them where none is offered.
	w, q, counts [][]float64 // w is u/λ
	mask, logs   []float64
	// A row for each nest.
	values, open, bought, entropy []float64
}

func nestedLinks(nests [][]int, dissimilarity func(shape float64) (lambda, slope float64)) newLink {
	return func(m, width int) link {
		rows := func(n int) []float64 { return make([]float64, n*width) }
		k := len(nests)
		l := &nestedLink{
			nests: nests, dissimilarity: dissimilarity, mask: rows(m + 1), logs: rows(m + 1),
			values: rows(k), open: rows(k), bought: rows(k), entropy: rows(k),
		}
		for _, members := range nests {
			n := len(members) + 1
			l.w, l.q, l.counts = append(l.w, rows(n)), append(l.q, rows(n)), append(l.counts, rows(n))
		}
		return l
	}
}

func (l *nestedLink) loss(b *estimate.Block, u kernels.Matrix, shape []float64, scores kernels.Matrix) (total float64) {
	nests := len(l.nests)
	values, open := b.Zeros(l.values, nests), b.Zeros(l.open, nests)
	bought, entropy := b.Zeros(l.bought, nests), b.Zeros(l.entropy, nests)
	for k, members := range l.nests {
		lambda, _ := l.dissimilarity(shape[k])
		rows := len(members) + 1
		w, q, counts := b.Zeros(l.w[k], rows), b.View(l.q[k], rows), b.Zeros(l.counts[k], rows)
		mask, logs := b.View(l.mask, rows), b.Zeros(l.logs, rows)
		for i, j := range members {
			kernels.AddScaled(w.Row(i), 1/lambda, u.Row(j))
			copy(mask.Row(i), b.Offered.Row(j))
			copy(counts.Row(i), b.Counts.Row(j))
			kernels.AddScaled(open.Row(k), 1, mask.Row(i))
			kernels.AddScaled(bought.Row(k), 1, counts.Row(i))
		}
		for s, offered := range open.Row(k) {
			open.Row(k)[s] = min(offered, 1)
			mask.Row(rows - 1)[s] = 1 - min(offered, 1)
		}
		copy(q.Data, w.Data)
		kernels.Softmax(q, mask)
		kernels.Log(logs.Data, q.Data)
		kernels.AddColumnDots(entropy.Row(k), q, logs)
		floats.Scale(-1, entropy.Row(k))
		logSum := values.Row(k)
		copy(logSum, entropy.Row(k))
		kernels.AddColumnDots(logSum, q, w)
		total += kernels.Dot(bought.Row(k), logSum) - kernels.Dot(counts.Data, w.Data)
		floats.Scale(lambda, logSum)
	}
	total += kernels.SoftmaxLoss(values, open, bought)

	clear(scores.Data)
	for k, members := range l.nests {
		lambda, slope := l.dissimilarity(shape[k])
		rows, r := len(members)+1, values.Row(k)
		w, q, e := b.View(l.w[k], rows), b.View(l.q[k], rows), b.View(l.counts[k], rows)
		floats.Scale(-1, e.Data)
		kernels.AddScaledColumns(e, q, bought.Row(k))
		kernels.AddColumnDots(scores.Row(k), e, w)
		floats.Scale(-1/lambda, scores.Row(k))
		kernels.AddMul(scores.Row(k), r, entropy.Row(k))
		floats.Scale(slope, scores.Row(k))
		for i, j := range members {
			kernels.Mul(u.Row(j), q.Row(i), r)
			kernels.AddScaled(u.Row(j), 1/lambda, e.Row(i))
		}
	}
	return total
}
