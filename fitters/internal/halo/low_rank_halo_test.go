package halo

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestLowRankHaloIsTheHaloOfItsMatrix(t *testing.T) {
	const m, rank = 5, 2
	h := asLowRank(modeltest.Normals(modeltest.Seeded(1), m*(1+2*rank), 1), m)
	full := fullHalo{kernels.NewMatrix(m, m)}
	for j := range m {
		for k := range rank {
			kernels.AddScaled(full.effects.Row(j), h.v.Row(k)[j], h.u.Row(k))
		}
		full.effects.Row(j)[j] += h.alpha[j]
	}
	assortments := modeltest.EveryAssortment(m)
	if !floats.EqualApprox(modeltest.Predictions(modeltest.AsModel(h), assortments), modeltest.Predictions(modeltest.AsModel(full), assortments), 1e-14) {
		t.Error("predictions differ from those of H = diag(α) + U Vᵀ")
	}
}

// At a rank of m, the unpenalised low-rank halo is the convex Halo MNL, so it must find that optimum.
func TestLowRankHaloOfFullRankMatchesHaloMNL(t *testing.T) {
	table := modeltest.HaloTable(t, 5, 6, 100, 200)
	lowRank := modeltest.MustFit(t, LowRank(), table, modeltest.Fixing("penalty", "0", "rank", "6"))
	got, want := choice.Loss(lowRank, table), choice.Loss(modeltest.MustFit(t, MNL(), table, modeltest.Fixing("penalty", "0")), table)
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
			f := newLowRankLoss(estimate.NewLayout(table), rank, 1)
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
	truth := modeltest.AsModel(asLowRank(modeltest.Normals(random, m*(1+2*rank), 0.5), m))
	table := modeltest.DrawTable(t, random, truth, modeltest.RandomAssortments(random, 500, m), 500)
	if got := modeltest.MustFit(t, LowRank(), table, modeltest.Fixing()).Config.Whole("rank"); got < rank {
		t.Errorf("tuned to rank %v, below the truth's %d", got, rank)
	}
}
