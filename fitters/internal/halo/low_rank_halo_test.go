package halo

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func randomLowRank(random *rand.Rand, m, rank int, spread float64) lowRank {
	return asLowRank(estimate.NewDesign(modeltest.ProductIDs(m), nil), modeltest.Normals(random, m*(1+2*rank), spread))
}

func TestLowRankHaloIsTheHaloOfItsMatrix(t *testing.T) {
	const m, rank = 5, 2
	h := randomLowRank(modeltest.Seeded(1), m, rank, 1)
	full := asFullHalo(h.design, make([]float64, m*m))
	for j := range m {
		for k := range rank {
			kernels.AddScaled(full.effects.Row(j), h.v.Row(k)[j], h.u.Row(k))
		}
		full.effects.Row(j)[j] += h.alpha[j]
	}
	assortments := modeltest.EveryAssortment(m)
	if !floats.EqualApprox(modeltest.Predictions(modeltest.AsModel(h), assortments),
		modeltest.Predictions(modeltest.AsModel(full), assortments), 1e-14) {
		t.Error("predictions differ from those of H = diag(α) + U Vᵀ")
	}
}

// At a rank of m, the unpenalised low-rank halo is the convex Halo MNL, so it must find that optimum.
func TestLowRankHaloOfFullRankMatchesHaloMNL(t *testing.T) {
	table := modeltest.HaloTable(t, 5, 6, 100, 200)
	lowRank := modeltest.MustFit(t, LowRank(), table, modeltest.Fixing("penalty", "0", "rank", "6"))
	got := choice.Loss(lowRank, table)
	want := choice.Loss(modeltest.MustFit(t, MNL(), table, modeltest.Fixing("penalty", "0")), table)
	if got > want+1e-6 || got < want-1e-8 {
		t.Errorf("trains to %v, and halo-mnl to %v", got, want)
	}
}

// BenchmarkLowRankStep times one evaluation of the loss and its gradient at rank 4.
// Its tables are of one size in bytes, so that none fits a cache that the others do not.
func BenchmarkLowRankStep(b *testing.B) {
	const cells, rank = 480_000, 4
	for _, m := range []int{100, 300, 1000} {
		b.Run(fmt.Sprint("products=", m), func(b *testing.B) {
			table := modeltest.HaloTable(b, 1, m, cells/m, 50)
			f := newLowRankLoss(estimate.NewLayout(table), estimate.Config{"rank": fmt.Sprint(rank), "penalty": "1"})
			x := modeltest.Normals(modeltest.Seeded(2), m*(1+2*rank), 0.1)
			grad := make([]float64, len(x))
			for b.Loop() {
				f.objective(x, grad)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*table.Len()), "ns/assortment")
		})
	}
}

func TestTuningFindsAHighRank(t *testing.T) {
	const m, rank = 12, 7
	random := modeltest.Seeded(1)
	truth := modeltest.AsModel(randomLowRank(random, m, rank, 0.5))
	table := modeltest.DrawTable(t, random, truth, modeltest.RandomAssortments(random, 500, m), 500)
	if got := modeltest.MustFit(t, LowRank(), table, modeltest.Fixing()).Config.Whole("rank"); got < rank {
		t.Errorf("tuned to rank %v, below the truth's %d", got, rank)
	}
}

// Shares that are far from equal need a weak ridge on α, and few transactions a strong one on U and V.
func TestTunedLowRankHaloFallsBackToTheMNL(t *testing.T) {
	const m = 12
	random := modeltest.Seeded(1)
	truth := modeltest.AsModel(logit.Utilities(modeltest.Normals(random, m, 2)))
	assortments := modeltest.RandomAssortments(random, 300, m)
	table := modeltest.DrawTable(t, random, truth, assortments, 5)
	distance := func(m estimate.Model, opts estimate.Options) float64 {
		return modeltest.Divergence(truth, modeltest.MustFit(t, m, table, opts), assortments)
	}
	mnl, tuned := distance(logit.MNL(), modeltest.Fixing()), distance(LowRank(), modeltest.Fixing())
	if shrunk := distance(LowRank(), modeltest.Fixing("alpha-ridge", "full")); tuned > mnl+5e-4 || shrunk < mnl+2e-3 {
		t.Errorf("from the truth: mnl %v, tuned %v, with the whole penalty on α %v", mnl, tuned, shrunk)
	}
}

func TestAFixedPenaltyIsOnAlphaToo(t *testing.T) {
	fit := modeltest.MustFit(t, LowRank(), modeltest.HaloTable(t, 1, 4, 20, 20), modeltest.Fixing("penalty", "1e9"))
	if p := modeltest.Predictions(fit, [][]bool{{true, true, true, true}}); floats.Max(p) > 0.2501 || len(fit.Settings) != 2 {
		t.Errorf("predicts %v at %v, want equal shares", p, fit.Settings)
	}
}
