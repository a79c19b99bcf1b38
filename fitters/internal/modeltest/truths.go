package modeltest

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file writes each family of models as its textbook does, with random parameters and none of the fitters' code.

// A Truth writes the choice probabilities of an occasion to p, which is zero. values is nil without features.
type Truth func(offered []bool, values, p []float64)

// Predict is PredictWith without features.
func (f Truth) Predict(offered []bool, p []float64) { f.PredictWith(offered, nil, p) }

// PredictWith makes a truth a choice.FeatureModel.
func (f Truth) PredictWith(offered []bool, values, p []float64) {
	clear(p)
	f(offered, values, p)
}

// A World draws truths about m products, of which the first is no-purchase, each with that many features.
type World struct {
	random      *rand.Rand
	m, features int
}

// NewWorld returns a world that draws from random.
func NewWorld(random *rand.Rand, m, features int) World { return World{random, m, features} }

// normalize turns weights into shares of those offered.
func normalize(offered []bool, p []float64) {
	for j, on := range offered {
		if !on {
			p[j] = 0
		}
	}
	floats.Scale(1/floats.Sum(p), p)
}

// Uniform is the guess that knows nothing.
func Uniform(offered []bool, _, p []float64) {
	floats.AddConst(1, p)
	normalize(offered, p)
}

// of returns product j's features.
func (w World) of(values []float64, j int) []float64 { return values[j*w.features:][:w.features] }

// utility returns α_j + βᵀx_j.
func (w World) utility(spread float64) func(values []float64, j int) float64 {
	alpha, beta := Normals(w.random, w.m, spread), Normals(w.random, w.features, spread)
	return func(values []float64, j int) float64 { return alpha[j] + floats.Dot(beta, w.of(values, j)) }
}

// softmaxOf returns the truth that chooses in proportion to the exponential of a utility.
func softmaxOf(utility func(offered []bool, values []float64, i int) float64) Truth {
	return func(offered []bool, values, p []float64) {
		for i := range p {
			p[i] = math.Exp(utility(offered, values, i))
		}
		normalize(offered, p)
	}
}

// Logit is the MNL.
func (w World) Logit() Truth { return w.spreadLogit(1) }

func (w World) spreadLogit(spread float64) Truth {
	u := w.utility(spread)
	return softmaxOf(func(_ []bool, values []float64, i int) float64 { return u(values, i) })
}

// mixture weighs truths equally.
func mixture(parts ...Truth) Truth {
	return func(offered []bool, values, p []float64) {
		own := make([]float64, len(p))
		for _, part := range parts {
			part.PredictWith(offered, values, own)
			floats.AddScaled(p, 1/float64(len(parts)), own)
		}
	}
}

// Classes mixes two logits that lie far apart.
func (w World) Classes() Truth { return mixture(w.spreadLogit(2), w.spreadLogit(2)) }

// Halo has effects of rank 2.
func (w World) Halo() Truth {
	own, push := w.utility(1), []func([]float64, int) float64{w.utility(0.6), w.utility(0.6)}
	pull := Normals(w.random, 2*w.m, 0.8)
	return softmaxOf(func(offered []bool, values []float64, i int) float64 {
		u := own(values, i)
		for j, on := range offered {
			if on {
				u += pull[2*i]*push[0](values, j) + pull[2*i+1]*push[1](values, j)
			}
		}
		return u
	})
}

// Attention has one head, with queries and keys of length 1.
func (w World) Attention() Truth {
	own, query, key, value := w.utility(1), w.utility(1), w.utility(1), w.utility(2)
	return softmaxOf(func(offered []bool, values []float64, i int) float64 {
		attends := make([]float64, w.m)
		softmaxOf(func(_ []bool, _ []float64, j int) float64 { return query(values, i) * key(values, j) })(offered, nil, attends)
		u := own(values, i)
		for j, share := range attends {
			if j != i {
				u += share * value(values, j)
			}
		}
		return u
	})
}

// Exponomial is the formula of Alptekinoğlu & Semple.
func (w World) Exponomial() Truth {
	u := w.utility(0.5)
	return func(offered []bool, values, p []float64) {
		var sorted []int
		for j, on := range offered {
			if on {
				sorted = append(sorted, j)
			}
		}
		slices.SortFunc(sorted, func(i, j int) int { return cmp.Compare(u(values, i), u(values, j)) })
		below := 0.0
		for place, i := range sorted {
			n, exponent := float64(len(sorted)-place), 0.0
			for _, j := range sorted[place:] {
				exponent += u(values, j) - u(values, i)
			}
			g := math.Exp(-exponent) / n
			p[i] = max(g-below, 0)
			below += g / (n - 1)
		}
	}
}

// Nested has no-purchase alone, and the products in one nest.
func (w World) Nested() Truth {
	const lambda = 0.4
	u := w.utility(0.5)
	return func(offered []bool, values, p []float64) {
		for j := 1; j < w.m; j++ {
			if offered[j] {
				p[j] = math.Exp(u(values, j) / lambda)
			}
		}
		if inclusive := floats.Sum(p); inclusive > 0 {
			floats.Scale(math.Pow(inclusive, lambda-1), p)
		}
		p[0] = math.Exp(u(values, 0))
		normalize(offered, p)
	}
}

// Chain moves the shoppers of the missing products on, until next to none is left.
func (w World) Chain() Truth {
	var rows [][]float64 // where each product's shoppers go, and then where all start
	for i := range w.m + 1 {
		others := slices.Repeat([]bool{true}, w.m+1)
		others[i] = false
		rows = append(rows, make([]float64, w.m))
		w.Logit().Predict(others[:w.m], rows[i])
	}
	return func(offered []bool, _, p []float64) {
		copy(p, rows[w.m])
		for range 200 {
			for i, on := range offered {
				if !on {
					floats.AddScaled(p, p[i], rows[i])
					p[i] = 0
				}
			}
		}
		normalize(offered, p)
	}
}

// Rankings has a logit's shoppers beside four rankings', so that no choice is ruled out.
func (w World) Rankings() Truth {
	parts := []Truth{w.Logit()}
	for range 4 {
		ranking := w.random.Perm(w.m)
		parts = append(parts, func(offered []bool, _, p []float64) {
			p[ranking[slices.IndexFunc(ranking, func(j int) bool { return offered[j] })]] = 1
		})
	}
	return mixture(parts...)
}

// RandomCoefficients is a logit whose first coefficient is normal among shoppers, integrated by the trapezoid rule.
func (w World) RandomCoefficients() Truth {
	const spread = 1.5
	u := w.utility(1)
	return func(offered []bool, values, p []float64) {
		own := make([]float64, w.m)
		for z := -6.0; z <= 6; z += 0.25 {
			softmaxOf(func(_ []bool, _ []float64, i int) float64 {
				return u(values, i) + spread*z*w.of(values, i)[0]
			})(offered, nil, own)
			floats.AddScaled(p, math.Exp(-z*z/2), own)
		}
		normalize(offered, p)
	}
}

// Consideration goes down one ranking, and stops at the first offered product that is noticed.
func (w World) Consideration() Truth {
	u, ranking := w.utility(0.7), w.random.Perm(w.m)
	return func(offered []bool, values, p []float64) {
		p[0] = 1
		for _, j := range ranking {
			if j != 0 && offered[j] {
				p[j] = p[0] / (1 + math.Exp(-u(values, j)))
				p[0] -= p[j]
			}
		}
	}
}
