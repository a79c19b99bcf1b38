package fitters

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestEnsembleWeightsAreOptimalOnValidation(t *testing.T) {
	table := modeltest.HaloTable(t, 3, 6, 60, 15)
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
		w := fit.fit.Solution.X
		opts.Members = reloaded
		if again := mustFit(t, "ensemble", table, opts).fit.Solution.X; !slices.Equal(again, w) {
			t.Errorf("reloaded members weigh %v, want %v", again, w)
		}

		// At the optimum each weight is the member's share of the transactions explained, the imagined ones
		// included, and no member explains more per unit of weight.
		counts, p := validationPredictions(t, members, folds)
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
			if ratio := explained / (table.Transactions() + penalty*float64(len(w))); ratio > 1+1e-5 ||
				math.Abs(ratio-1)*w[k] > 1e-5 {
				t.Errorf("penalty %v: member %d has weight %v and explains %v times that", penalty, k, w[k], ratio)
			}
		}
	}
}

func TestEnsembleMembers(t *testing.T) {
	table := modeltest.HaloTable(t, 1, 4, 20, 20)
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
	stranger := mustFit(t, "mnl", modeltest.HaloTable(t, 1, 5, 20, 20), Options{})
	if _, err := Fit(t.Context(), "ensemble", table, Options{Members: []*Fitted{stranger}}); err == nil || isSkip(err) {
		t.Errorf("a member with other products gives %v, want an error", err)
	}
	fit := mustFit(t, "ensemble", table, Options{Folds: []choice.Split{}})
	if w := fit.fit.Solution.X; slices.Min(w) != slices.Max(w) || !strings.Contains(fit.Note(), "too little data") {
		t.Errorf("without folds: weights %v, note %q", w, fit.Note())
	}
}

// validationPredictions returns the count of each validation choice, and each member's probability of it.
func validationPredictions(t *testing.T, members []*Fitted, splits []choice.Split) (counts []float64, p [][]float64) {
	var folds []estimate.Fold
	for _, s := range splits {
		folds = append(folds, estimate.Fold{Train: estimate.Data{Table: s.Train}, Held: estimate.Data{Table: s.Test}})
	}
	p = make([][]float64, len(members))
	for k, member := range members {
		models, err := member.fit.FoldModels(t.Context(), folds)
		if err != nil {
			t.Fatal(err)
		}
		counts = nil
		for fold, s := range splits {
			for row := range s.Test.Len() {
				offered, chosen := s.Test.Row(row)
				for j, probability := range modeltest.Predictions(models[fold], [][]bool{offered}) {
					if chosen[j] > 0 {
						counts, p[k] = append(counts, chosen[j]), append(p[k], probability)
					}
				}
			}
		}
	}
	return counts, p
}

func TestEnsembleRefusesMembersThatSawOtherData(t *testing.T) {
	table, other := modeltest.HaloTable(t, 1, 4, 20, 20), modeltest.HaloTable(t, 2, 4, 20, 20)
	for want, member := range map[string]*Fitted{
		"tuned on other folds": mustFit(t, "halo-mnl", table, Options{Seed: 2}),
		"fitted to other data": mustFit(t, "halo-mnl", other, fixing("penalty", "1")),
	} {
		for _, member := range []*Fitted{member, mustLoad(t, mustSave(t, member))} {
			_, err := Fit(t.Context(), "ensemble", table, Options{Seed: 1, Members: []*Fitted{member}})
			if err == nil || isSkip(err) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
	}
	// A member that tuned nothing has seen no folds.
	mustFit(t, "ensemble", table, Options{Seed: 2, Members: []*Fitted{mustFit(t, "halo-mnl", table, fixing("penalty", "1"))}})
}
