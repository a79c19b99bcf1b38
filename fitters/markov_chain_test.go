package fitters

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/choicelab/choicelab/choice"
)

func randomChain(seed uint64, m int, spread float64) chain {
	c := newChain(m)
	c.set(normals(seeded(seed), m+m*m, spread))
	return c
}

func TestChainFollowsItsShoppers(t *testing.T) {
	const m = 6
	c := randomChain(1, m, 1)
	for _, offered := range everyAssortment(m) {
		step := mat.NewDense(m, m, nil)
		for i, on := range offered {
			if on {
				step.Set(i, i, 1)
			} else {
				step.SetRow(i, c.rho.Row(i))
			}
		}
		var end mat.Dense
		var want mat.VecDense
		end.Pow(step, 1<<14)
		want.MulVec(end.T(), mat.NewVecDense(m, c.lambda))
		if got := predictions(asModel(c), [][]bool{offered}); !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
			t.Fatalf("P(· | %v) = %v, want %v", offered, got, want.RawVector().Data)
		}
	}
}

func TestChainWithoutDeparturesIsTheMNL(t *testing.T) {
	const m = 6
	alpha, c := normals(seeded(1), m, 1), newChain(m)
	c.set(append(alpha[:m:m], make([]float64, m*m)...))
	assortments := everyAssortment(m)
	if !floats.EqualApprox(predictions(asModel(c), assortments), predictions(asModel(mnl(alpha)), assortments), 1e-14) {
		t.Error("predictions differ")
	}
}

func TestChainStaysExactNearAClosedCycle(t *testing.T) {
	table, c := tableOf(t, productIDs(4), sale{[]string{"p3"}, "p3", 1}), newChain(4)
	x := []float64{
		-50, 0, 0, -50, // p1 and p2, both missing, lead almost only to each other
		0, 0, 0, 0,
		0, 0, 0, math.Log(3),
		0, 0, 0, math.Log(3),
		0, 0, 0, 0,
	}
	c.set(x)
	want := -math.Log(0.75)
	if got := newChainLoss(newLayout(table), 0).objective(x, make([]float64, len(x))); !(math.Abs(got-want) < 1e-13) {
		t.Errorf("objective %v, want %v", got, want)
	}
	if got := choice.Loss(asModel(c), table); !(math.Abs(got-want) < 1e-13) {
		t.Errorf("loss %v, want %v", got, want)
	}
}

// Shoppers of a sparse chain put its optimum on the boundary, among worse local ones.
func TestPlainChainTrainsAsWellAsTheTruth(t *testing.T) {
	for seed := range uint64(10) {
		random, truth := seeded(seed), asModel(randomChain(seed, 8, 3))
		table := drawTable(t, random, truth, randomAssortments(random, 60, 8), 2000)
		if got, bar := choice.Loss(mustFit(t, "markov-chain", table, withPenalty("0")), table), choice.Loss(truth, table); got > bar {
			t.Errorf("seed %d: trains to %v, and the truth has %v", seed, got, bar)
		}
	}
}
