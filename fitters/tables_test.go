package fitters

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func normals(random *rand.Rand, n int, spread float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = spread * random.NormFloat64()
	}
	return x
}

// productIDs returns no-purchase and m − 1 others.
func productIDs(m int) []string {
	ids := []string{choice.NoPurchase}
	for j := 1; j < m; j++ {
		ids = append(ids, fmt.Sprint("p", j))
	}
	return ids
}

// randomAssortments offers no-purchase always, and each other product with probability 1/2.
func randomAssortments(random *rand.Rand, count, m int) [][]bool {
	assortments := make([][]bool, count)
	for i := range assortments {
		assortments[i] = make([]bool, m)
		for j := range m {
			assortments[i][j] = j == 0 || random.IntN(2) == 0
		}
	}
	return assortments
}

// everyAssortment returns all sets of m products but the empty one.
func everyAssortment(m int) [][]bool {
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

// drawTable draws about that many transactions from truth on each assortment.
func drawTable(tb testing.TB, random *rand.Rand, truth choice.Model, assortments [][]bool, each float64) *choice.Table {
	tb.Helper()
	m := len(assortments[0])
	table, counts := emptyTable(tb, productIDs(m)...), make([]float64, m)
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

func emptyTable(tb testing.TB, products ...string) *choice.Table {
	tb.Helper()
	table, err := choice.NewTable(products...)
	if err != nil {
		tb.Fatal(err)
	}
	return table
}

func asModel(p predictor) choice.Model { return alone{p, make([]float64, p.scratchSize())} }

// haloTable draws a table from a random rank-2 halo model.
func haloTable(tb testing.TB, seed uint64, m, assortments int, each float64) *choice.Table {
	tb.Helper()
	random := seeded(seed)
	truth := asLowRank(normals(random, 5*m, 1.2/math.Pow(float64(m), 0.25)), m)
	return drawTable(tb, random, asModel(truth), randomAssortments(random, assortments, m), each)
}

// A sale is some transactions that made the same choice.
type sale struct {
	offered []string
	chosen  string
	count   float64
}

func tableOf(tb testing.TB, products []string, sales ...sale) *choice.Table {
	tb.Helper()
	table := emptyTable(tb, products...)
	for _, s := range sales {
		if err := table.Add(s.offered, s.chosen, s.count); err != nil {
			tb.Fatal(err)
		}
	}
	return table
}

func mustFit(tb testing.TB, model string, table *choice.Table, opts Options) *Fitted {
	tb.Helper()
	f, err := Fit(tb.Context(), model, table, opts)
	if err != nil {
		tb.Fatal(err)
	}
	return f
}

func isSkip(err error) bool {
	skip, is := errors.AsType[*SkipError](err)
	return is && skip.Reason != ""
}

func withPenalty(penalty string) Options {
	return Options{Seed: 1, Settings: map[string]string{"penalty": penalty}}
}

// predictions returns the probabilities of the assortments, one after another.
func predictions(model choice.Model, assortments [][]bool) []float64 {
	var all []float64
	for _, offered := range assortments {
		p := slices.Repeat([]float64{math.NaN()}, len(offered))
		model.Predict(offered, p)
		all = append(all, p...)
	}
	return all
}

// divergence is the mean Kullback–Leibler divergence of a fit from the truth.
func divergence(truth, fit choice.Model, assortments [][]bool) (mean float64) {
	q := predictions(fit, assortments)
	for i, p := range predictions(truth, assortments) {
		if p > 0 {
			mean += p * math.Log(p/q[i]) / float64(len(assortments))
		}
	}
	return mean
}
