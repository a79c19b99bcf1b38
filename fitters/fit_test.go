package fitters

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/halo"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func settingOf(f *Fitted, name string) Setting {
	settings := f.Settings()
	return settings[slices.IndexFunc(settings, func(s Setting) bool { return s.Name == name })]
}

func TestParseSetting(t *testing.T) {
	for _, c := range []struct{ model, name, value, want, wantErr string }{
		{"mnl", "penalty", " 1e1", "10", ""},
		{"mnl", "penalty", "-0", "0", ""},
		{"low-rank-halo", "rank", "04", "4", ""},
		{"mnl", "penalty", "-1", "", `mnl.penalty is "-1", want a number from 0`},
		{"mnl", "penalty", "NaN", "", "want a number"},
		{"low-rank-halo", "rank", "2.5", "", "want a whole number from 1 to 64"},
		{"low-rank-halo", "rnak", "2", "", `did you mean "rank"`},
		{"markov", "penalty", "0", "", `did you mean "markov-chain"`},
	} {
		got, err := ParseSetting(c.model, c.name, c.value)
		if got != c.want || (err != nil) != (c.wantErr != "") || err != nil && !strings.Contains(err.Error(), c.wantErr) {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestModelsBeginWithThePapersSeven(t *testing.T) {
	want := []string{"mnl", "mixed-mnl", "halo-mnl", "low-rank-halo", "exponomial", "markov-chain", "stochastic-preference"}
	for i, info := range Models() {
		if info.Paper != (i < len(want)) || info.Paper && info.Name != want[i] {
			t.Errorf("model %d is %+v", i, info)
		}
	}
}

func TestFitRefusesBadOptions(t *testing.T) {
	table, other := modeltest.HaloTable(t, 1, 4, 10, 10), modeltest.HaloTable(t, 1, 5, 10, 10)
	for want, opts := range map[string]Options{
		"unknown mnl setting": {Settings: map[string]string{"rank": "2"}},
		"want a number":       fixing("penalty", "much"),
		"fold 1":              {Folds: other.RandomFolds(1)},
	} {
		if _, err := Fit(t.Context(), "mnl", table, opts); err == nil || isSkip(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestFixedSettingsAreNotTuned(t *testing.T) {
	f := mustFit(t, "low-rank-halo", modeltest.HaloTable(t, 1, 6, 40, 50), Options{Settings: map[string]string{"rank": "3"}})
	if rank := settingOf(f, "rank"); rank != (Setting{"rank", "3", false}) || !settingOf(f, "penalty").Tuned {
		t.Errorf("got %v", f.Settings())
	}
}

func TestWithoutFoldsDefaultsStand(t *testing.T) {
	table := modeltest.HaloTable(t, 1, 6, 40, 50)
	for _, folds := range [][]choice.Split{{}, {{Train: table, Test: modeltest.EmptyTable(t, table.Products()...)}}} {
		f := mustFit(t, "halo-mnl", table, Options{Folds: folds})
		if settingOf(f, "penalty") != (Setting{"penalty", "10", false}) || !strings.Contains(f.Note(), "defaults") {
			t.Errorf("got %v and the note %q", f.Settings(), f.Note())
		}
	}
}

func TestTuningFollowsTheData(t *testing.T) {
	random := modeltest.Seeded(1)
	noHalo := modeltest.DrawTable(t, random, modeltest.NewWorld(random, 10, 0).Logit(),
		modeltest.RandomAssortments(random, 200, 10), 20)
	tuned := func(model, name string, table *choice.Table) float64 {
		v, err := strconv.ParseFloat(settingOf(mustFit(t, model, table, Options{Seed: 1}), name).Value, 64)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	plain, halo := tuned("halo-mnl", "penalty", noHalo), tuned("halo-mnl", "penalty", modeltest.HaloTable(t, 1, 10, 200, 20))
	if plain < 100 || halo > 3 {
		t.Errorf("the penalty is %v without halo effects, and %v with strong ones", plain, halo)
	}
}

func TestProbabilitiesByID(t *testing.T) {
	ab := []string{"apple", "pear"}
	sales := []modeltest.Sales{modeltest.Sale(ab, "apple", 30), modeltest.Sale(ab, "pear", 10)}
	open := mustFit(t, "mnl", modeltest.TableOf(t, append(ab[:2:2], choice.NoPurchase),
		append(sales, modeltest.Sale(ab, choice.NoPurchase, 60))...), fixing("penalty", "0"))
	got, err := open.Probabilities("pear")
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }
	if err != nil || !maps.EqualFunc(got, map[string]float64{"pear": 1.0 / 7, choice.NoPurchase: 6.0 / 7}, near) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := open.Probabilities("aple"); err == nil || !strings.Contains(err.Error(), `did you mean "apple"`) {
		t.Errorf("an unknown product gives %v", err)
	}
	if _, err := mustFit(t, "mnl", modeltest.TableOf(t, ab, sales...), Options{}).Probabilities(); err == nil {
		t.Error("an empty assortment is accepted without an outside option")
	}
}

// Above 64 products the blocks are narrower and Newton's method gives way to L-BFGS.
func TestManyProducts(t *testing.T) {
	for _, m := range []estimate.Model{logit.MNL(), logit.MixedMNL(), halo.LowRank(), logit.Exponomial()} {
		random := modeltest.Seeded(1)
		truth := modeltest.NewWorld(random, m.MaxProducts, 0).Logit()
		assortments := modeltest.RandomAssortments(random, 24, m.MaxProducts)
		table := modeltest.DrawTable(t, random, truth, assortments, 20_000)
		f := mustFit(t, m.Name, table, Options{Folds: []choice.Split{}, Settings: map[string]string{"penalty": "100"}})
		if kl := modeltest.Divergence(truth, f, assortments); !f.Converged() || !(kl < 0.05) {
			t.Errorf("%s: converged %v, %v from the truth", m.Name, f.Converged(), kl)
		}
	}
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

// fixing takes names and values in turn.
func fixing(pairs ...string) Options {
	return Options{Seed: 1, Settings: modeltest.Fixing(pairs...).Settings}
}

func mustFitObservations(tb testing.TB, model string, train *choice.Observations, opts Options) *Fitted {
	tb.Helper()
	f, err := FitObservations(tb.Context(), model, train, opts)
	if err != nil {
		tb.Fatal(err)
	}
	if !f.Converged() {
		tb.Errorf("%s has not converged: %s", model, f.Note())
	}
	return f
}

func parameter(t *testing.T, f *Fitted, name, product string) Parameter {
	t.Helper()
	rows := f.Parameters()
	at := slices.IndexFunc(rows, func(p Parameter) bool { return p.Name == name && p.Product == product })
	if at < 0 {
		t.Fatalf("%s logs no %s of %q", f.Model(), name, product)
	}
	return rows[at]
}
