package rankings

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file searches the ranking of the consideration model.
//
// Without features the best λ_k is product k's successes over its successes and failures. Its failures are a sum over
// the products below it, so the loss of any ranking can be had from one small matrix, and thousands can be tried. With
// features that matrix is only a guide: it counts each failure by how surprising the features made it. So every
// ranking that it proposes is fitted before it is believed, and at the end so is each swap of two neighbours.

// search returns the best ranking that it finds, with its α and β.
func (f *noticeLoss) search(ctx context.Context, a estimate.Attempt, random *rand.Rand) (estimate.Solution, error) {
	problem := descent.Problem{Objective: f.objective, Curvature: f.curvature}
	tolerance := f.Tolerance(a, estimate.ConvexTolerance)
	x, ranking := make([]float64, f.Products+f.Design.Coefficients()), f.ranking
	for _, j := range ranking {
		x[j] = math.Log((f.Chosen[j] + 0.5) / (f.Exposed[j] - f.Chosen[j] + 0.5))
	}
	best, err := descent.Minimize(ctx, problem, x, tolerance)
	// try keeps a ranking that gains, and reports whether it did.
	try := func(proposed []int) bool {
		if err != nil || slices.Equal(proposed, ranking) {
			return false
		}
		var result descent.Result
		moved := slices.Clone(x)
		f.ranking = proposed
		if result, err = descent.Minimize(ctx, problem, moved, tolerance); err != nil || !(result.Value < best.Value-tolerance) {
			return false
		}
		x, ranking, best = moved, proposed, result
		return true
	}
	for gained := true; gained; {
		if gained = try(f.guide(x).bestRanking(ranking, random)); gained || !f.Design.HasFeatures() {
			continue
		}
		for place := 1; place < len(ranking); place++ {
			gained = try(move(slices.Clone(ranking), place, place-1)) || gained
		}
	}
	for _, j := range append(ranking, f.outside) {
		x = append(x, float64(j))
	}
	return estimate.Solution{X: x, Status: best.Status}, err
}

// A guide gives the loss of any ranking, with each λ at its best.
type guide struct {
	successes []float64
	failures  kernels.Matrix // at (k, i): those that i's buyers give k, if k is ranked above i
	outside   int
}

func (f *noticeLoss) guide(x []float64) guide {
	g, scratch := guide{f.Chosen, kernels.NewMatrix(f.Products, f.Products), f.outside}, f.Scratch(f.Products)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		surprise := f.blockLogits(b, x, scratch)
		kernels.Exp(surprise.Data, surprise.Data)
		floats.AddConst(1, surprise.Data)
		kernels.Log(surprise.Data, surprise.Data)
		kernels.Mul(surprise.Data, surprise.Data, b.Offered.Data)
		kernels.MulAddTB(g.failures, surprise, b.Counts)
	}
	for k := range f.Products {
		floats.Scale(1/max(softplus(x[k]), 1e-300), g.failures.Row(k))
	}
	return g
}

// loss is product k's, given its failures.
func (g guide) loss(k int, failures float64) float64 {
	if successes := g.successes[k]; successes > 0 && failures > 0 {
		return successes*math.Log1p(failures/successes) + failures*math.Log1p(successes/failures)
	}
	return 0
}

// bestRanking climbs from the ranking in hand and from some random ones.
func (g guide) bestRanking(held []int, random *rand.Rand) (best []int) {
	const climbs = 20
	least, negligible := math.Inf(1), 1e-12*floats.Sum(g.successes)
	for climb := range climbs {
		ranking := slices.Clone(held)
		if climb > 0 {
			random.Shuffle(len(ranking), func(i, j int) { ranking[i], ranking[j] = ranking[j], ranking[i] })
		}
		if loss := g.climb(ranking, negligible); best == nil || loss < least-negligible {
			best, least = ranking, loss
		}
	}
	return best
}

// climb moves one product at a time to its best place, until none gains by moving, and returns the loss.
func (g guide) climb(ranking []int, negligible float64) (loss float64) {
	n, failures := len(ranking), make([]float64, len(g.successes))
	for place, k := range ranking {
		failures[k] = g.failures.Row(k)[g.outside]
		for _, i := range ranking[place+1:] {
			failures[k] += g.failures.Row(k)[i]
		}
		loss += g.loss(k, failures[k])
	}
	// swap exchanges the products at a place and the next. Only their own failures change.
	swap := func(place int) {
		upper, lower := ranking[place], ranking[place+1]
		loss -= g.loss(upper, failures[upper]) + g.loss(lower, failures[lower])
		failures[upper] -= g.failures.Row(upper)[lower]
		failures[lower] += g.failures.Row(lower)[upper]
		loss += g.loss(upper, failures[upper]) + g.loss(lower, failures[lower])
		ranking[place], ranking[place+1] = lower, upper
	}
	products := slices.Clone(ranking)
	for turn, settled := 0, 0; settled < n && turn < 50*n; turn, settled = turn+1, settled+1 {
		at := slices.Index(ranking, products[turn%n])
		to, least := at, loss
		walkTo := func(end int) {
			for at != end {
				if at > end {
					at--
					swap(at)
				} else {
					swap(at)
					at++
				}
				if loss < least-negligible {
					to, least, settled = at, loss, 0
				}
			}
		}
		walkTo(0)
		walkTo(n - 1)
		walkTo(to)
	}
	return loss
}
