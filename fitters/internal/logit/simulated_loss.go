package logit

import (
	"cmp"
	"slices"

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

	xi   []kernels.Matrix // by shopper
	loss estimate.Sum     // leaves the penalty out

	mostRows, mostOccasions, allRows int
}

// A shopper made all the choices of her occasions. Or else, if nothing is known of who chose, there is one occasion,
// whose transactions are each somebody else's and only share their draws.
type shopper struct {
	occasions []occasion
	known     bool
	exposure  kernels.Matrix // for each row and random coefficient: its exposure less the base's
	counts    []float64      // by row
}

type occasion struct {
	index            int // among the observations
	inputs           []float64
	base             int   // the product chosen most
	others           []int // the rest of those offered
	firstRow         int
	total, baseCount float64
}

// mostNumbers is how many the draws may take, and one shopper's matrices: 512 MiB.
const mostNumbers = 1 << 26

func newSimulatedLoss(t *estimate.Task, c estimate.Config) (*simulatedLoss, error) {
	const mostWork = 4e9 // exponentials in one pass over the data
	tastes, err := newTastes(t.Design, c)
	if err != nil {
		return nil, err
	}
	if most := int(mostWork / float64(t.Observations.Len()*len(t.Design.Products))); tastes.draws > most {
		return nil, estimate.Skip("mixed-logit takes at most %d draws on this many occasions and products: set draws", most)
	}
	f := simulatedLoss{tastes: tastes, layout: t.Layout(), penalty: c.Penalty()}
	f.gatherShoppers(t.Data, t.FollowsShoppers(c))
	for _, s := range f.shoppers {
		f.mostRows, f.mostOccasions = max(f.mostRows, len(s.counts)), max(f.mostOccasions, len(s.occasions))
		f.allRows += len(s.counts)
	}
	if most := mostNumbers / (f.mostRows + f.mostOccasions); f.draws > most {
		return nil, estimate.Skip("mixed-logit takes at most %d draws on a history of %d occasions: set draws, or panel=off",
			most, f.mostOccasions)
	}
	return f.withDraws(f.draws), nil
}

// withDraws returns the loss of the same shoppers with that many draws. Where the draws would not fit in memory, they
// start again after some thousands of shoppers.
func (f simulatedLoss) withDraws(draws int) *simulatedLoss {
	f.tastes = f.tastes.withDraws(draws)
	f.xi = normalDraws(len(f.random), draws, min(len(f.shoppers), max(1, mostNumbers/(len(f.random)*len(f.weights)))))
	f.loss = estimate.NewSum(f.layout, len(f.shoppers), 4*f.allRows*draws, func() estimate.Summand[int] {
		return f.newPass().run
	})
	return &f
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

func (f *simulatedLoss) objective(x, grad []float64) float64 {
	return f.loss(x, grad) + estimate.Ridge(f.penalty, x, grad)
}

// scores returns Σ g gᵀ over groups of shoppers, where g is the gradient of a group's loss.
func (f *simulatedLoss) scores(x []float64, groupOf []int, groups int) kernels.Matrix {
	sum, pass := estimate.NewOuterSum(len(x)), f.newPass()
	for _, n := range estimate.InGroups(groupOf, groups) {
		pass.run(n, x, sum.Group(groupOf[n]))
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
