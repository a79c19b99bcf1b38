package fitters

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

func TestEnsembleWeightsAreOptimalOnValidation(t *testing.T) {
	table := haloTable(t, 3, 6, 60, 15)
	folds := table.RandomFolds(1)
	var members, reloaded []*Fitted
	for _, name := range []string{"mnl", "halo-mnl", "low-rank-halo", "decision-forest", "mnl"} {
		members = append(members, mustFit(t, name, table, Options{Seed: 1, Folds: folds}))
		reloaded = append(reloaded, mustLoad(t, mustSave(t, members[len(members)-1])))
	}
	for text, penalty := range map[string]float64{"0": 0, "2": 2} {
		opts := Options{Seed: 1, Folds: folds, Members: members, Settings: map[string]string{"penalty": text}}
		fit := mustFit(t, "ensemble", table, opts)
		checkFit(t, fit, table)
		w := fit.record.solution.x
		opts.Members = reloaded
		if again := mustFit(t, "ensemble", table, opts).record.solution.x; !slices.Equal(again, w) {
			t.Errorf("reloaded members weigh %v, want %v", again, w)
		}

		// At the optimum each weight is the member's share of the transactions explained, the imagined ones
		// included, and no member explains more per unit of weight.
		var counts []float64
		p := make([][]float64, len(members))
		for k, member := range members {
			models, err := member.foldModels(t.Context(), folds)
			if err != nil {
				t.Fatal(err)
			}
			counts, p[k] = validationChoices(models, folds)
		}
		for k := range members {
			explained := 0.0
			if penalty > 0 {
				explained = penalty / w[k]
			}
			for at, count := range counts {
				mix := 0.0
				for l := range members {
					mix += w[l] * p[l][at]
				}
				explained += count * p[k][at] / mix
			}
			if ratio := explained / (table.Transactions() + penalty*float64(len(w))); ratio > 1+1e-5 || math.Abs(ratio-1)*w[k] > 1e-5 {
				t.Errorf("penalty %v: member %d has weight %v and explains %v times that", penalty, k, w[k], ratio)
			}
		}
	}
}

// The first two members each explain one choice alone, and the third explains both badly.
func TestStackingGivesAnIdleMemberNoWeight(t *testing.T) {
	f := &stackingLoss{counts: make([]float64, kernels.Lanes), transactions: 1e6, p: kernels.NewMatrix(3, kernels.Lanes), mix: kernels.NewMatrix(1, kernels.Lanes)}
	copy(f.counts, []float64{1e6 - 10, 10})
	copy(f.p.Row(0), []float64{0.5, 0})
	copy(f.p.Row(1), []float64{0, 0.5})
	copy(f.p.Row(2), []float64{0.1, 0.1})
	w := []float64{0.3, 0.3, 0.4}
	if status, err := f.minimize(t.Context(), w, 0); err != nil || status != descent.Converged || math.Abs(w[1]-1e-5) > 1e-8 || w[2] != 0 {
		t.Errorf("weights %v, status %v, %v; want 1e-5 for the second and 0 for the third", w, status, err)
	}
}

func TestEnsembleMembers(t *testing.T) {
	table := haloTable(t, 1, 4, 20, 20)
	var got, want []string
	for _, row := range mustFit(t, "ensemble", table, Options{}).Parameters() {
		got = append(got, row.Name)
	}
	for _, m := range Models() {
		if m.Paper {
			want = append(want, "weight:"+m.Name)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("alone, it logs %v, want %v", got, want)
	}

	if _, err := Fit(t.Context(), "ensemble", table, Options{Members: []*Fitted{}}); !isSkip(err) {
		t.Errorf("no members give %v, want a skip", err)
	}
	stranger := mustFit(t, "mnl", haloTable(t, 1, 5, 20, 20), Options{})
	if _, err := Fit(t.Context(), "ensemble", table, Options{Members: []*Fitted{stranger}}); err == nil || isSkip(err) {
		t.Errorf("a member with other products gives %v, want an error", err)
	}
	fit := mustFit(t, "ensemble", table, Options{Folds: []choice.Split{}})
	if w := fit.record.solution.x; slices.Min(w) != slices.Max(w) || !strings.Contains(fit.Note(), "too little data") {
		t.Errorf("without folds: weights %v, note %q", w, fit.Note())
	}
}
