package markov

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func randomChain(seed uint64, m int, spread float64) chain {
	c := newChain(m)
	c.set(modeltest.Normals(modeltest.Seeded(seed), m+m*m, spread))
	return c
}

func TestChainFollowsItsShoppers(t *testing.T) {
	const m = 6
	c := randomChain(1, m, 1)
	for _, offered := range modeltest.EveryAssortment(m) {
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
		got := modeltest.Predictions(modeltest.AsModel(c), [][]bool{offered})
		if !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
			t.Fatalf("P(· | %v) = %v, want %v", offered, got, want.RawVector().Data)
		}
	}
}

func TestChainWithoutDeparturesIsTheMNL(t *testing.T) {
	const m = 6
	alpha, c := modeltest.Normals(modeltest.Seeded(1), m, 1), newChain(m)
	c.set(append(alpha[:m:m], make([]float64, m*m)...))
	assortments := modeltest.EveryAssortment(m)
	if !floats.EqualApprox(modeltest.Predictions(modeltest.AsModel(c), assortments),
		modeltest.Predictions(modeltest.AsModel(logit.Utilities(alpha)), assortments), 1e-14) {
		t.Error("predictions differ")
	}
}

func TestChainStaysExactNearAClosedCycle(t *testing.T) {
	table, c := modeltest.TableOf(t, modeltest.ProductIDs(4), modeltest.Sale([]string{"p3"}, "p3", 1)), newChain(4)
	x := []float64{
		-50, 0, 0, -50, // p1 and p2, both missing, lead almost only to each other
		0, 0, 0, 0,
		0, 0, 0, math.Log(3),
		0, 0, 0, math.Log(3),
		0, 0, 0, 0,
	}
	c.set(x)
	want := -math.Log(0.75)
	if got := newChainLoss(estimate.NewLayout(table), 0).objective(x, make([]float64, len(x))); !(math.Abs(got-want) < 1e-13) {
		t.Errorf("objective %v, want %v", got, want)
	}
	if got := choice.Loss(modeltest.AsModel(c), table); !(math.Abs(got-want) < 1e-13) {
		t.Errorf("loss %v, want %v", got, want)
	}
}

// Shoppers of a sparse chain put its optimum on the boundary, among worse local ones.
func TestPlainChainTrainsAsWellAsTheTruth(t *testing.T) {
	for seed := range uint64(10) {
		random, truth := modeltest.Seeded(seed), modeltest.AsModel(randomChain(seed, 8, 3))
		table := modeltest.DrawTable(t, random, truth, modeltest.RandomAssortments(random, 60, 8), 2000)
		fit := modeltest.MustFit(t, Chain(), table, modeltest.Fixing("penalty", "0"))
		if got, bar := choice.Loss(fit, table), choice.Loss(truth, table); got > bar {
			t.Errorf("seed %d: trains to %v, and the truth has %v", seed, got, bar)
		}
	}
}

func TestObjective(t *testing.T) {
	modeltest.CheckObjective(t, Chain(), func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
		return newChainLoss(t.Layout(), c.Penalty()).objective
	})
}
