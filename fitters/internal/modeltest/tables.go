// Package modeltest holds what the tests of all models share: truths that owe nothing to the fitters, data drawn
// from them, and the check of a gradient.
package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
)

// Seeded returns a random stream.
func Seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Normals draws n numbers with that standard deviation.
func Normals(random *rand.Rand, n int, spread float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = spread * random.NormFloat64()
	}
	return x
}

// ProductIDs returns no-purchase and m − 1 others.
func ProductIDs(m int) []string {
	ids := []string{choice.NoPurchase}
	for j := 1; j < m; j++ {
		ids = append(ids, fmt.Sprint("p", j))
	}
	return ids
}

// RandomAssortments offers no-purchase always, and each other product with probability 1/2.
func RandomAssortments(random *rand.Rand, count, m int) [][]bool {
	assortments := make([][]bool, count)
	for i := range assortments {
		assortments[i] = make([]bool, m)
		for j := range m {
			assortments[i][j] = j == 0 || random.IntN(2) == 0
		}
	}
	return assortments
}

// EveryAssortment returns all sets of m products but the empty one.
func EveryAssortment(m int) [][]bool {
	var assortments [][]bool
	for set := 1; set < 1<<m; set++ {
		offered := make([]bool, m)
		for j := range offered {
			offered[j] = set>>j&1 == 1
		}
		assortments = append(assortments, offered)
	}
	return assortments
}

// DrawTable draws about that many transactions from truth on each assortment.
func DrawTable(tb testing.TB, random *rand.Rand, truth choice.Model, assortments [][]bool, each float64) *choice.Table {
	tb.Helper()
	m := len(assortments[0])
	table, counts := EmptyTable(tb, ProductIDs(m)...), make([]float64, m)
	for _, offered := range assortments {
		truth.Predict(offered, counts)
		for j, p := range counts {
			if p > 0 {
				counts[j] = distuv.Poisson{Lambda: p * each, Src: random}.Rand()
			}
		}
		if err := table.AddRow(offered, counts); err != nil {
			tb.Fatal(err)
		}
	}
	return table
}

// EmptyTable returns a table without rows.
func EmptyTable(tb testing.TB, products ...string) *choice.Table {
	tb.Helper()
	table, err := choice.NewTable(products...)
	if err != nil {
		tb.Fatal(err)
	}
	return table
}

// HaloTable draws a table from a random rank-2 halo model.
func HaloTable(tb testing.TB, seed uint64, m, assortments int, each float64) *choice.Table {
	tb.Helper()
	random := Seeded(seed)
	x := Normals(random, 5*m, 1.2/math.Pow(float64(m), 0.25))
	alpha, u, v := x[:m], x[m:3*m], x[3*m:]
	truth := softmaxOf(func(offered []bool, _ []float64, i int) float64 {
		utility := alpha[i]
		for j, on := range offered {
			if on {
				utility += u[i]*v[j] + u[m+i]*v[m+j]
			}
		}
		return utility
	})
	return DrawTable(tb, random, truth, RandomAssortments(random, assortments, m), each)
}

// Sales are some transactions that made the same choice.
type Sales struct {
	offered []string
	chosen  string
	count   float64
}

// TableOf returns the table of some sales.
func TableOf(tb testing.TB, products []string, sales ...Sales) *choice.Table {
	tb.Helper()
	table := EmptyTable(tb, products...)
	for _, s := range sales {
		if err := table.Add(s.offered, s.chosen, s.count); err != nil {
			tb.Fatal(err)
		}
	}
	return table
}

// Predictions returns the probabilities of the assortments, one after another.
func Predictions(model choice.Model, assortments [][]bool) []float64 {
	var all []float64
	for _, offered := range assortments {
		p := slices.Repeat([]float64{math.NaN()}, len(offered))
		model.Predict(offered, p)
		all = append(all, p...)
	}
	return all
}

// Divergence is the mean Kullback–Leibler divergence of a fit from the truth.
func Divergence(truth, fit choice.Model, assortments [][]bool) (mean float64) {
	q := Predictions(fit, assortments)
	for i, p := range Predictions(truth, assortments) {
		if p > 0 {
			mean += p * math.Log(p/q[i]) / float64(len(assortments))
		}
	}
	return mean
}

// Sale returns count transactions that chose one product from those offered.
func Sale(offered []string, chosen string, count float64) Sales { return Sales{offered, chosen, count} }
