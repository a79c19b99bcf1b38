package logit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A simulatedLoss is the loss of the mixed logit, with the mean over draws in place of the expectation.
//
// It takes one shopper at a time. Her matrices have a column for each draw, so that the vector kernels run along the
// draws, and a row for each product that she was offered on each occasion. Only differences of utility matter, so one
// product of each occasion, its base, needs no row: the others' utilities are measured from it.
type simulatedLoss struct {
	*tastes
	layout   *estimate.Layout
	penalty  float64
	shoppers []shopper

	fixed, u, r         []float64
	deviations, slopes  kernels.Matrix
	rowValues           []float64      // for each row: its fixed utility, and later the gradient in that
	e                   []float64      // for each row and draw: the exponential of its utility, and later the gradient
	sums                kernels.Matrix // for each occasion and draw: the sum of those exponentials
	likelihood, scratch []float64      // by draw
	ones, own           []float64
}

// A shopper made all the choices of her occasions. Or else, if nothing is known of who chose, there is one occasion,
// whose transactions are each somebody else's and only share their draws.
type shopper struct {
	occasions []occasion
	known     bool
	exposure  kernels.Matrix // for each row and random coefficient: its exposure less the base's
	counts    []float64      // by row
	xi        kernels.Matrix
}

type occasion struct {
	index            int // among the observations
	inputs           []float64
	base             int   // the product chosen most
	others           []int // the rest of those offered
	firstRow         int
	total, baseCount float64
}

func newSimulatedLoss(t *estimate.Task, c estimate.Config) (*simulatedLoss, error) {
	const (
		mostWork  = 4e9     // exponentials in one pass over the data
		mostDraws = 1 << 26 // numbers, which take 512 MiB
	)
	tastes, err := newTastes(t.Design, c)
	if err != nil {
		return nil, err
	}
	m, random, cols := len(t.Design.Products), len(tastes.random), len(tastes.weights)
	if most := int(mostWork / float64(t.Observations.Len()*m)); tastes.draws > most {
		return nil, estimate.Skip("mixed-logit takes at most %d draws on this many occasions and products: set draws", most)
	}
	f := &simulatedLoss{tastes: tastes, layout: t.Layout(), penalty: c.Penalty()}
	f.gatherShoppers(t.Data, t.FollowsShoppers(c))
	// Where the draws would not fit in memory, they start again after some thousands of shoppers.
	xi := normalDraws(random, f.draws, min(len(f.shoppers), max(1, mostDraws/(random*cols))))
	rows, occasions := 0, 0
	for n := range f.shoppers {
		s := &f.shoppers[n]
		s.xi, rows, occasions = xi[n%len(xi)], max(rows, len(s.counts)), max(occasions, len(s.occasions))
	}
	if most := mostDraws / (rows + occasions); f.draws > most {
		return nil, estimate.Skip("mixed-logit takes at most %d draws on a history of %d occasions: set draws, or panel=off", most, occasions)
	}
	f.fixed, f.u, f.r, f.own = make([]float64, linearSize(t.Design)), make([]float64, m), make([]float64, m), make([]float64, f.size())
	f.deviations, f.slopes, f.sums = kernels.NewMatrix(random, cols), kernels.NewMatrix(random, cols), kernels.NewMatrix(occasions, cols)
	f.rowValues, f.e = make([]float64, rows), make([]float64, rows*cols)
	f.likelihood, f.scratch, f.ones = make([]float64, cols), make([]float64, cols), slices.Repeat([]float64{1}, max(m, cols))
	return f, nil
}

// gatherShoppers lists them in order of first appearance.
func (f *simulatedLoss) gatherShoppers(data estimate.Data, panel bool) {
	shopperOf, count := data.Shoppers()
	places := slices.Repeat([]int{-1}, count)
	for i, who := range shopperOf {
		at, known := len(f.shoppers), panel && who >= 0
		if known && places[who] >= 0 {
			at = places[who]
		} else if f.shoppers = append(f.shoppers, shopper{known: known}); known {
			places[who] = at
		}
		f.addOccasion(&f.shoppers[at], i, data.Observations.Occasion(i))
	}
}

func (f *simulatedLoss) addOccasion(s *shopper, index int, c choice.Occasion) {
	base := slices.MaxFunc(c.Chosen, func(a, b choice.Count) int { return cmp.Compare(a.Transactions, b.Transactions) })
	o := occasion{
		index: index, inputs: f.design.Inputs(make([]float64, f.design.AllInputs()), c.Offered, c.Values),
		base: base.Product, firstRow: len(s.counts), total: c.Transactions(), baseCount: base.Transactions,
	}
	chosen := c.Chosen
	for j, on := range c.Offered {
		count := 0.0
		if len(chosen) > 0 && chosen[0].Product == j {
			count, chosen = chosen[0].Transactions, chosen[1:]
		}
		if !on || j == o.base {
			continue
		}
		o.others, s.counts = append(o.others, j), append(s.counts, count)
		for _, term := range f.random {
			s.exposure.Data = append(s.exposure.Data, f.exposure(term, o.inputs, j)-f.exposure(term, o.inputs, o.base))
		}
	}
	s.occasions, s.exposure = append(s.occasions, o), kernels.View(s.exposure.Data, len(s.counts), len(f.random))
}

// rowsOf returns an occasion's rows of a shopper's matrix.
func (o *occasion) rowsOf(all kernels.Matrix) kernels.Matrix {
	return kernels.View(all.Data[o.firstRow*all.Cols:], len(o.others), all.Cols)
}

// shopperLoss returns a shopper's loss, and leaves its gradient in f.own. f.fixed is that of x.
func (f *simulatedLoss) shopperLoss(s *shopper, x []float64) (loss float64) {
	fixed, values := newLinearPart(f.design, f.fixed), f.rowValues[:len(s.counts)]
	for i := range s.occasions {
		o := &s.occasions[i]
		fixed.utilities(f.u, o.inputs)
		for row, j := range o.others {
			values[o.firstRow+row] = f.u[j] - f.u[o.base]
		}
	}
	e := kernels.View(f.e, len(values), len(f.weights))
	f.deviate(f.deviations, x, s.xi)
	kernels.Spread(e, values)
	kernels.MulAdd(e, s.exposure, f.deviations)
	if s.known {
		loss = f.historyLoss(s, e)
	} else {
		loss = f.crowdLoss(s, e)
	}

	clear(f.own)
	clear(values)
	clear(f.slopes.Data)
	kernels.AddRowSums(values, e)
	kernels.MulAddTA(f.slopes, s.exposure, e)
	gradAlpha, gradBeta, _ := splitLinear(f.design, f.own)
	for i := range s.occasions {
		o := &s.occasions[i]
		clear(f.r)
		for row, j := range o.others {
			f.r[j] = values[o.firstRow+row]
			f.r[o.base] -= f.r[j]
		}
		if f.design.HasConstants() {
			floats.Add(gradAlpha, f.r)
		}
		f.design.AddGradient(gradBeta, o.inputs, f.r)
	}
	f.addGradient(f.own, f.fixed, f.slopes, f.deviations, s.xi)
	return loss
}

// exponentiate replaces an occasion's utilities by their exponentials, and writes their sum with the base's 1.
func (f *simulatedLoss) exponentiate(e kernels.Matrix, sum []float64) {
	kernels.Exp(e.Data, e.Data)
	copy(sum, f.ones)
	kernels.MulAdd(kernels.View(sum, 1, e.Cols), kernels.View(f.ones, 1, e.Rows), e)
}

// historyLoss is −ln of the mean over draws of the probability of all a shopper's choices. It replaces the utilities by
// the gradient in them: each draw's n P − counts, weighted by the draw's share of that mean.
func (f *simulatedLoss) historyLoss(s *shopper, e kernels.Matrix) float64 {
	clear(f.likelihood)
	for row, count := range s.counts {
		if count > 0 {
			kernels.AddScaled(f.likelihood, count, e.Row(row))
		}
	}
	for i := range s.occasions {
		o, sum := &s.occasions[i], f.sums.Row(i)
		f.exponentiate(o.rowsOf(e), sum)
		kernels.Log(f.scratch, sum)
		kernels.AddScaled(f.likelihood, -o.total, f.scratch)
	}
	shares := f.likelihood
	clear(shares[f.draws:])
	loss := math.Log(float64(f.draws)) - estimate.SharesAndLogSum(shares[:f.draws])
	for i := range s.occasions {
		o := &s.occasions[i]
		kernels.Div(f.scratch, shares, f.sums.Row(i))
		if o.total != 1 {
			floats.Scale(o.total, f.scratch)
		}
		kernels.ScaleColumns(o.rowsOf(e), o.rowsOf(e), f.scratch)
	}
	for row, count := range s.counts {
		if count > 0 {
			kernels.AddScaled(e.Row(row), -count, shares)
		}
	}
	return loss
}

// crowdLoss is −Σ counts · ln P̄, where P̄ is the mean over draws of one occasion's probabilities P. With q = counts / P̄,
// it replaces the utilities by the gradient in them: P_j (Σ_i q_i P_i − q_j), over the number of draws.
func (f *simulatedLoss) crowdLoss(s *shopper, e kernels.Matrix) (loss float64) {
	sum, weighted, mean := f.sums.Row(0), f.scratch, f.likelihood
	f.exponentiate(e, sum)
	kernels.Div(weighted, f.weights, sum) // times e, it is P over the number of draws
	q, counts := f.u[:e.Rows+1], append(append(f.r[:0], s.counts...), s.occasions[0].baseCount)
	for row := range e.Rows {
		q[row] = kernels.Dot(e.Row(row), weighted)
	}
	q[e.Rows] = kernels.Dot(f.ones[:e.Cols], weighted)
	loss = kernels.LogLoss(q, counts)

	kernels.Spread(kernels.View(mean, 1, e.Cols), q[e.Rows:])
	kernels.MulAdd(kernels.View(mean, 1, e.Cols), kernels.View(q, 1, e.Rows), e)
	kernels.Div(mean, mean, sum)
	kernels.Mul(mean, mean, weighted)
	for row := range e.Rows {
		kernels.Combine(sum, mean, -q[row], weighted)
		kernels.Mul(e.Row(row), e.Row(row), sum)
	}
	return loss
}

// loss leaves the penalty out.
func (f *simulatedLoss) loss(x, grad []float64) (total float64) {
	clear(grad)
	f.fixedPart(f.fixed, x)
	for n := range f.shoppers {
		total += f.shopperLoss(&f.shoppers[n], x)
		floats.Add(grad, f.own)
	}
	return total
}

func (f *simulatedLoss) objective(x, grad []float64) float64 {
	return f.loss(x, grad) + estimate.Ridge(f.penalty, x, grad)
}

// scores returns Σ g gᵀ over groups of shoppers, where g is the gradient of a group's loss.
func (f *simulatedLoss) scores(x []float64, groupOf []int, groups int) kernels.Matrix {
	sum := estimate.NewOuterSum(len(x))
	f.fixedPart(f.fixed, x)
	for _, n := range estimate.InGroups(groupOf, groups) {
		f.shopperLoss(&f.shoppers[n], x)
		floats.Add(sum.Group(groupOf[n]), f.own)
	}
	return sum.Total()
}

// clusterScores keeps each shopper whole, in the cluster of her first occasion.
func (f *simulatedLoss) clusterScores(t *estimate.Task, x []float64) kernels.Matrix {
	clusterOf, clusters := t.Clusters()
	if clusters == 0 {
		return kernels.Matrix{}
	}
	groupOf := make([]int, len(f.shoppers))
	for n, s := range f.shoppers {
		groupOf[n] = clusterOf[s.occasions[0].index]
	}
	return f.scores(x, groupOf, clusters)
}

// curvature is the shoppers' scores, whose expectation is the Hessian's (Berndt, Hall, Hall & Hausman, 1974).
// A floor keeps the steps short where shoppers are too few to span every direction.
func (f *simulatedLoss) curvature(x []float64) func([]float64) {
	h := f.scores(x, estimate.UpTo(len(f.shoppers)), len(f.shoppers))
	for i := range h.Rows {
		h.Row(i)[i] = h.Row(i)[i]*1.001 + 2*f.penalty + 1e-5*f.layout.Transactions
	}
	kernels.Cholesky(h)
	return func(v []float64) { kernels.CholeskySolve(h, v) }
}
