package neural

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/halo"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// Proposition 3 of Ko & Li: without normalisation, self-attention is the low-rank halo model with
// U = Q/√d, V_j = v_j k_j and α_i less U_i·V_i.
func TestUnnormalizedAttentionIsALowRankHalo(t *testing.T) {
	const m, d = 7, 3
	table := modeltest.HaloTable(t, 5, m, 100, 200)
	fit := modeltest.MustFit(t, SelfAttention(), table, modeltest.Fixing("normalize", "off", "dimension", "3"))
	h := asHead(fit.Solution.X, m)
	x := slices.Concat(h.alpha, h.q.Data, h.k.Data)
	alpha, u, v := x[:m], kernels.View(x[m:], d, m), kernels.View(x[m+d*m:], d, m)
	floats.Scale(1/math.Sqrt(d), u.Data)
	for c := range d {
		floats.Mul(v.Row(c), h.v)
		for i := range m {
			alpha[i] -= u.Row(c)[i] * v.Row(c)[i]
		}
	}
	lowRank, err := halo.LowRank().Open(fit.Design, estimate.Config{"rank": fmt.Sprint(d)}, estimate.Solution{X: x})
	if err != nil {
		t.Fatal(err)
	}
	all := modeltest.EveryAssortment(m)
	if gap := floats.Distance(modeltest.Predictions(fit, all), modeltest.Predictions(lowRank, all), math.Inf(1)); !(gap < 1e-13) {
		t.Errorf("predictions differ by %v", gap)
	}
	mnl := modeltest.MustFit(t, logit.MNL(), table, estimate.Options{})
	if loss, bar := choice.Loss(fit, table), choice.Loss(mnl, table); loss > bar-0.01 {
		t.Errorf("the head does nothing, so the test shows nothing: loss %v, and mnl's %v", loss, bar)
	}
}

func TestAttentionFollowsItsDefinition(t *testing.T) {
	const m, d = 5, 2
	x := modeltest.Normals(modeltest.Seeded(1), 2*m*(1+d), 1)
	h, model := asHead(x, m), newAttention(m, estimate.Config{"normalize": "on"})
	model.set(x)
	for _, offered := range modeltest.EveryAssortment(m) {
		want := make([]float64, m)
		for i := range m {
			scores := make([]float64, m)
			for j := range m {
				scores[j] = (h.q.Row(0)[i]*h.k.Row(0)[j] + h.q.Row(1)[i]*h.k.Row(1)[j]) / math.Sqrt(d)
			}
			estimate.Softmax(scores, offered)
			want[i] = h.alpha[i] + floats.Dot(scores, h.v) - scores[i]*h.v[i]
		}
		estimate.Softmax(want, offered)
		if got := modeltest.Predictions(modeltest.AsModel(model), [][]bool{offered}); !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("P(· | %v) = %v, want %v", offered, got, want)
		}
	}
}

func TestObjectives(t *testing.T) {
	for _, n := range []struct {
		model      estimate.Model
		newLoss    func(*estimate.Task, estimate.Config) networkLoss
		otherShape []string
	}{
		{SelfAttention(), newAttentionLoss, []string{"normalize", "off", "dimension", "3"}},
		{RUMnet(), newRumnetLoss, []string{"samples", "2", "depth", "2", "latent", "3", "width", "5"}},
		{GatedAssortNet(), gatedAssortNet().loss, []string{"depth", "3", "width", "5"}},
		{ResAssortNet(), resAssortNet().loss, []string{"depth", "3"}},
		{DeepHalo(), deepHalo().loss, []string{"depth", "2", "width", "3"}},
	} {
		objective := func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
			return n.newLoss(t, c).objective
		}
		modeltest.CheckObjective(t, n.model, objective)
		modeltest.CheckObjective(t, n.model, objective, n.otherShape...)
	}
}
