package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/choicelab/choicelab/choice"
)

const rank = 2

// Each use of a truth's seed has a random stream of its own.
const (
	parameterStream = iota
	choiceStream
	scoringStream
)

// A truth is a low-rank halo model, softmax_S(α + U Vᵀ a), with no outside option.
type truth struct {
	seed  uint64
	alpha []float64
	u, v  [rank][]float64
}

// newTruth scales V so that halo effects move a utility with mean 0 and variance about 1, whatever m is.
// Otherwise a larger m would also mean a stronger signal.
func newTruth(m int, seed uint64) truth {
	random := rand.New(rand.NewPCG(seed, parameterStream))
	draw := func(spread float64) []float64 {
		x := make([]float64, m)
		for j := range x {
			x[j] = random.NormFloat64()
		}
		mean, deviation := stat.PopMeanStdDev(x, nil)
		floats.AddConst(-mean, x)
		floats.Scale(spread/deviation, x)
		return x
	}
	t := truth{seed: seed, alpha: draw(0.5)}
	for k := range rank {
		t.u[k], t.v[k] = draw(1/math.Sqrt(rank)), draw(2/math.Sqrt(float64(m)))
	}
	return t
}

func (t truth) Predict(offered []bool, p []float64) {
	copy(p, t.alpha)
	for k := range rank {
		z := 0.0
		for j, on := range offered {
			if on {
				z += t.v[k][j]
			}
		}
		floats.AddScaled(p, z, t.u[k])
	}
	for j, on := range offered {
		if p[j] = math.Exp(p[j]); !on {
			p[j] = 0
		}
	}
	floats.Scale(1/floats.Sum(p), p)
}

// drawAssortment offers each product with probability 1/2, and draws again if that offers none.
func drawAssortment(offered []bool, random *rand.Rand) {
	for clear(offered); !slices.Contains(offered, true); {
		for j := range offered {
			offered[j] = random.IntN(2) == 0
		}
	}
}

// sample returns the first n of the truth's transactions, each on an assortment of its own.
func (t truth) sample(n int) (*choice.Table, error) {
	m, random := len(t.alpha), rand.New(rand.NewPCG(t.seed, choiceStream))
	ids := make([]string, m)
	for j := range ids {
		ids[j] = strconv.Itoa(j)
	}
	table, err := choice.NewTable(ids...)
	offered, p := make([]bool, m), make([]float64, m)
	for i := 0; i < n && err == nil; i++ {
		drawAssortment(offered, random)
		t.Predict(offered, p)
		floats.CumSum(p, p)
		chosen, _ := slices.BinarySearch(p, (1-random.Float64())*p[m-1])
		clear(p)
		p[chosen] = 1
		err = table.AddRow(offered, p)
	}
	return table, err
}

// divergence returns the mean Kullback–Leibler divergence of a model from the truth, on fresh assortments.
func (t truth) divergence(model choice.Model) (mean float64) {
	const assortments = 2000
	m, random := len(t.alpha), rand.New(rand.NewPCG(t.seed, scoringStream))
	offered, p, q := make([]bool, m), make([]float64, m), make([]float64, m)
	for range assortments {
		drawAssortment(offered, random)
		t.Predict(offered, p)
		model.Predict(offered, q)
		mean += stat.KullbackLeibler(p, q) / assortments
	}
	return mean
}
