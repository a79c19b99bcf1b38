package fitters

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

func networkObjective(newLoss func(*layout, config) networkLoss) func(*layout, config) func(x, grad []float64) float64 {
	return func(l *layout, c config) func(x, grad []float64) float64 { return newLoss(l, c).objective }
}

// The suite checks each model at the settings that tuning chose. These are the other shapes.
func TestGradientsOfOtherShapes(t *testing.T) {
	shapes := map[string]map[string]string{
		"self-attention":   {"normalize": "off", "dimension": "3"},
		"rumnet":           {"samples": "2", "depth": "2", "latent": "3", "width": "5"},
		"gated-assort-net": {"depth": "3", "width": "5"},
		"res-assort-net":   {"depth": "3"},
		"deep-halo":        {"depth": "2", "width": "3"},
		"nested-logit":     {"nests": "p1,p2;p3,no-purchase"},
	}
	table := haloTable(t, 1, 7, 200, 20)
	for name, settings := range shapes {
		t.Run(name, func(t *testing.T) {
			m, err := lookup(name)
			if err != nil {
				t.Fatal(err)
			}
			settings["penalty"] = "1"
			checkGradient(t, subject{m, traitsOf[name], table, mustFit(t, name, table, Options{Settings: settings})})
		})
	}
}

// Proposition 3 of Ko & Li: without normalisation, self-attention is the low-rank halo model with
// U = Q/√d, V_j = v_j k_j and α_i less U_i·V_i.
func TestUnnormalizedAttentionIsALowRankHalo(t *testing.T) {
	const m, d = 7, 3
	table := haloTable(t, 5, m, 100, 200)
	fit := mustFit(t, "self-attention", table, Options{Settings: map[string]string{"normalize": "off", "dimension": "3"}})
	h, halo := asHead(fit.record.solution.x, m), asLowRank(make([]float64, m*(1+2*d)), m)
	copy(halo.alpha, h.alpha)
	for c := range d {
		for i := range m {
			halo.u.Row(c)[i], halo.v.Row(c)[i] = h.q.Row(c)[i]/math.Sqrt(d), h.v[i]*h.k.Row(c)[i]
			halo.alpha[i] -= halo.u.Row(c)[i] * halo.v.Row(c)[i]
		}
	}
	all := everyAssortment(m)
	if gap := floats.Distance(predictions(fit, all), predictions(asModel(halo), all), math.Inf(1)); !(gap < 1e-13) {
		t.Errorf("predictions differ by %v", gap)
	}
	if loss, logit := choice.Loss(fit, table), choice.Loss(mustFit(t, "mnl", table, Options{}), table); loss > logit-0.01 {
		t.Errorf("the head does nothing, so the test shows nothing: loss %v, and mnl's %v", loss, logit)
	}
}

func TestAttentionFollowsItsDefinition(t *testing.T) {
	const m, d = 5, 2
	x := normals(seeded(1), 2*m*(1+d), 1)
	h, model := asHead(x, m), newAttention(m, config{"normalize": "on"})
	model.set(x)
	for _, offered := range everyAssortment(m) {
		want := make([]float64, m)
		for i := range m {
			scores := make([]float64, m)
			for j := range m {
				scores[j] = (h.q.Row(0)[i]*h.k.Row(0)[j] + h.q.Row(1)[i]*h.k.Row(1)[j]) / math.Sqrt(d)
			}
			softmax(scores, offered)
			want[i] = h.alpha[i] + floats.Dot(scores, h.v) - scores[i]*h.v[i]
		}
		softmax(want, offered)
		if got := predictions(asModel(model), [][]bool{offered}); !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("P(· | %v) = %v, want %v", offered, got, want)
		}
	}
}
