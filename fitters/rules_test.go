package fitters

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// traits is what the rules below must know of a model.
type traits struct {
	// objective returns what the model minimises over a solution's x, every entry of which may be
	// any number. It is nil for a model that is not fitted that way.
	objective   func(l *layout, c config) func(x, grad []float64) float64
	truth       func(world) truth // a kind of truth that it can express, and the MNL cannot
	containsMNL bool
	// reachesMNL says that it never trains worse than the MNL without a penalty, since it descends from there.
	reachesMNL bool
	// slack is how much further from the truth than others it may end, in nats, for its many local optima.
	slack float64
}

var traitsOf = map[string]traits{
	"mnl": {truth: world.logit, containsMNL: true, reachesMNL: true, objective: func(l *layout, _ config) func(x, grad []float64) float64 {
		return newMNLLoss(l).loss
	}},
	"mixed-mnl": {truth: world.classes, containsMNL: true, reachesMNL: true, objective: func(l *layout, c config) func(x, grad []float64) float64 {
		return newMixedLoss(l, c.whole("classes"), c.penalty()).objective
	}},
	"halo-mnl": {truth: world.halo, containsMNL: true, reachesMNL: true, objective: func(l *layout, c config) func(x, grad []float64) float64 {
		return newHaloLoss(l, c.penalty()).objective
	}},
	"exponomial": {truth: world.exponomial, objective: func(l *layout, _ config) func(x, grad []float64) float64 {
		return newExponomialLoss(l).loss
	}},
	"markov-chain": {truth: world.chain, containsMNL: true, reachesMNL: true, objective: func(l *layout, c config) func(x, grad []float64) float64 {
		return newChainLoss(l, c.penalty()).objective
	}},
	"stochastic-preference":  {truth: world.rankings, containsMNL: true},
	"self-attention":         {truth: world.attention, containsMNL: true, objective: networkObjective(newAttentionLoss), slack: 4e-3},
	"rumnet":                 {truth: world.classes, containsMNL: true, objective: networkObjective(newRumnetLoss), slack: 4e-3},
	"gated-assort-net":       {truth: world.halo, containsMNL: true, objective: networkObjective(gatedAssortNet().loss)},
	"res-assort-net":         {truth: world.halo, containsMNL: true, objective: networkObjective(resAssortNet().loss)},
	"nested-logit":           {truth: world.nested, containsMNL: true, reachesMNL: true, objective: nestedObjective},
	"deep-halo":              {truth: world.halo, containsMNL: true, objective: networkObjective(deepHalo().loss)},
	"decision-forest":        {truth: world.halo, containsMNL: true},
	"generalized-preference": {truth: world.rankings, containsMNL: true},
	"ensemble":               {truth: world.halo, containsMNL: true},
	"low-rank-halo": {truth: world.halo, containsMNL: true, reachesMNL: true, objective: func(l *layout, c config) func(x, grad []float64) float64 {
		return newLowRankLoss(l, c.whole("rank"), c.penalty()).objective
	}},
}

// A subject is a model, with its tuned fit to a small table.
type subject struct {
	model
	traits
	table *choice.Table
	fit   *Fitted
}

func TestRulesForEveryModel(t *testing.T) {
	rules := []struct {
		name  string
		check func(*testing.T, subject)
	}{
		{"declaration", checkDeclaration},
		{"probabilities", checkTunedFit},
		{"gradient", checkGradient},
		{"extreme parameters", checkExtremeParameters},
		{"reload", checkReload},
		{"determinism", checkDeterminism},
		{"penalty 0", checkMaximumLikelihood},
		{"degenerate tables", checkDegenerateTables},
		{"product limit", checkProductLimit},
		{"cancel", checkCancel},
		{"fold models", checkFoldModels},
		{"recovery", checkRecovery},
	}
	table := haloTable(t, 1, 6, 60, 100)
	for _, m := range registry() {
		t.Run(m.name, func(t *testing.T) {
			known, listed := traitsOf[m.name]
			if !listed {
				t.Fatal("add the model to traitsOf")
			}
			s := subject{m, known, table, mustFit(t, m.name, table, Options{Seed: 1})}
			for _, rule := range rules {
				t.Run(rule.name, func(t *testing.T) { rule.check(t, s) })
			}
		})
	}
}

func checkDeclaration(t *testing.T, s subject) {
	if s.summary == "" || s.cost <= 0 || s.maxProducts < 20 {
		t.Errorf("summary %q, cost %v, limit %d", s.summary, s.cost, s.maxProducts)
	}
	if _, err := s.parseSetting("penalty", "0"); err != nil {
		t.Error(err)
	}
	for _, declared := range s.settings {
		if len(declared.grid) > 0 && !slices.Contains(declared.grid, declared.initial) {
			t.Errorf("%s starts at %s, off its grid", declared.name, declared.initial)
		}
		for _, value := range append([]string{declared.initial}, declared.grid...) {
			if canonical, err := declared.parse(value); err != nil || canonical != value {
				t.Errorf("%s=%s parses as %q, %v", declared.name, value, canonical, err)
			}
		}
	}
}

func checkProbabilities(t *testing.T, model choice.Model, m int) {
	t.Helper()
	for _, offered := range everyAssortment(m) {
		p := predictions(model, [][]bool{offered})
		for j, on := range offered {
			if !(p[j] >= 0) || !on && p[j] != 0 {
				t.Fatalf("P(%d | %v) = %v", j, offered, p[j])
			}
		}
		if total := floats.Sum(p); math.Abs(total-1) > 1e-12 {
			t.Fatalf("P(· | %v) sums to %v", offered, total)
		}
	}
}

// checkFit holds any fit to what is true of all.
func checkFit(t *testing.T, f *Fitted, table *choice.Table) {
	t.Helper()
	checkProbabilities(t, f, len(table.Products()))
	if !f.Converged() {
		t.Errorf("not converged: %s", f.Note())
	}
	if loss := choice.Loss(f, table); !(loss >= table.FloorLoss()-1e-12) || math.IsInf(loss, 0) {
		t.Errorf("training loss %v, floor %v", loss, table.FloorLoss())
	}
	seen := map[[3]string]bool{}
	for _, p := range f.Parameters() {
		key := [3]string{p.Name, p.Product, p.Other}
		if seen[key] || math.IsNaN(p.Value) || math.IsInf(p.Value, 0) || p.StdErr <= 0 || p.StdErr > 100 {
			t.Errorf("parameter %+v is repeated or out of range", p)
		}
		seen[key] = true
	}
}

func checkTunedFit(t *testing.T, s subject) {
	checkFit(t, s.fit, s.table)
	if len(s.fit.Parameters()) == 0 || len(s.fit.Settings()) != len(s.settings) {
		t.Errorf("logs %d parameters and the settings %v", len(s.fit.Parameters()), s.fit.Settings())
	}
	offered, _ := s.table.Row(0)
	p := make([]float64, len(offered))
	if n := testing.AllocsPerRun(200, func() { s.fit.Predict(offered, p) }); n > 0 && !raceDetector() {
		t.Errorf("Predict allocates %v times", n)
	}
}

func checkGradient(t *testing.T, s subject) {
	if s.objective == nil {
		t.Skip("not fitted by its gradient")
	}
	x := normals(seeded(2), len(s.fit.record.solution.x), 0.5)
	grad, ignored := make([]float64, len(x)), make([]float64, len(x))
	objective := s.objective(newLayout(s.table), s.fit.config.with("penalty", "0.7"))
	objective(x, grad)
	want := fd.Gradient(nil, func(x []float64) float64 { return objective(x, ignored) }, x, &fd.Settings{Formula: fd.Central, Step: 1e-6})
	if gap := floats.Distance(grad, want, math.Inf(1)); !(gap < 1e-6*floats.Norm(want, math.Inf(1))) {
		t.Errorf("gradient is %v from finite differences:\n%v\n%v", gap, grad, want)
	}

	// The objective and predict are written apart, so hold one to the other.
	model, err := s.open(s.table.Products(), s.fit.config, solution{x: x})
	if err != nil {
		t.Fatal(err)
	}
	got := s.objective(newLayout(s.table), s.fit.config.with("penalty", "0"))(x, grad) / s.table.Transactions()
	if want := choice.Loss(model, s.table); !(math.Abs(got-want) < 1e-12*(1+want)) {
		t.Errorf("objective %v, but the predictions' loss is %v", got, want)
	}
}

func checkExtremeParameters(t *testing.T, s subject) {
	if s.objective == nil {
		t.Skip("its parameters are bounded")
	}
	for seed, spread := range []float64{0, 10, 100, 1e4} {
		x := normals(seeded(uint64(seed)), len(s.fit.record.solution.x), spread)
		model, err := s.open(s.table.Products(), s.fit.config, solution{x: x})
		if err != nil {
			t.Fatal(err)
		}
		checkProbabilities(t, model, len(s.table.Products()))
	}
}

func mustSave(t *testing.T, f *Fitted) []byte {
	t.Helper()
	saved, err := f.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func mustLoad(t *testing.T, saved []byte) *Fitted {
	t.Helper()
	var f Fitted
	if err := f.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	return &f
}

func checkReload(t *testing.T, s subject) {
	loaded, assortments := mustLoad(t, mustSave(t, s.fit)), everyAssortment(len(s.table.Products()))
	if !slices.Equal(predictions(loaded, assortments), predictions(s.fit, assortments)) {
		t.Error("predictions differ")
	}
	describe := func(f *Fitted) string {
		return fmt.Sprint(f.Model(), f.Products(), f.Converged(), f.Note(), f.Settings(), f.Parameters())
	}
	if got, want := describe(loaded), describe(s.fit); got != want {
		t.Errorf("reloaded as\n%s\nwant\n%s", got, want)
	}
}

// checkDeterminism also shares one table, its folds and one fit among goroutines, for the race detector.
func checkDeterminism(t *testing.T, s subject) {
	assortments := everyAssortment(len(s.table.Products()))
	want, folds := predictions(s.fit, assortments), s.table.RandomFolds(1)
	var fits [2]*Fitted
	var errs [2]error
	var group sync.WaitGroup
	for k := range fits {
		group.Go(func() {
			fits[k], errs[k] = Fit(t.Context(), s.name, s.table, Options{Seed: 1, Folds: folds})
			if !slices.Equal(predictions(s.fit, assortments), want) {
				t.Error("concurrent predictions differ")
			}
		})
	}
	group.Wait()
	if err := errors.Join(errs[:]...); err != nil {
		t.Fatal(err)
	}
	for _, f := range fits {
		if !bytes.Equal(mustSave(t, f), mustSave(t, s.fit)) {
			t.Error("the same seed gave another fit")
		}
	}
}

func checkMaximumLikelihood(t *testing.T, s subject) {
	random := seeded(3)
	logit := drawTable(t, random, asModel(mnl(normals(random, 5, 1))), randomAssortments(random, 30, 5), 1e5)
	for _, table := range []*choice.Table{s.table, logit} {
		f := mustFit(t, s.name, table, withPenalty("0"))
		checkFit(t, f, table)
		loss, bar := choice.Loss(f, table), choice.Loss(mustFit(t, "mnl", table, withPenalty("0")), table)
		if s.reachesMNL && loss > bar+1e-9 {
			t.Errorf("trains to %v, and mnl to %v", loss, bar)
		}
	}
}

func checkDegenerateTables(t *testing.T, s subject) {
	const none = choice.NoPurchase
	shelf, a, ab, bc, abc := []string{none, "a", "b", "c"}, []string{"a"}, []string{"a", "b"}, []string{"b", "c"}, []string{"a", "b", "c"}
	tables := map[string]*choice.Table{
		"one transaction":    tableOf(t, shelf, sale{ab, "a", 1}),
		"one assortment":     tableOf(t, shelf, sale{abc, "a", 30}, sale{abc, "b", 20}, sale{abc, "c", 5}, sale{abc, none, 50}),
		"never chosen":       tableOf(t, shelf, sale{abc, "a", 30}, sale{bc, "b", 20}, sale{ab, "a", 9}, sale{ab, "b", 4}),
		"never offered":      tableOf(t, shelf, sale{ab, "a", 30}, sale{ab, "b", 3}, sale{a, none, 7}),
		"nothing bought":     tableOf(t, shelf, sale{ab, none, 30}, sale{nil, none, 7}),
		"no outside option":  tableOf(t, abc, sale{ab, "a", 30}, sale{ab, "b", 10}, sale{bc, "b", 8}, sale{bc, "c", 12}),
		"one product":        tableOf(t, a, sale{a, "a", 12}),
		"only no-purchase":   tableOf(t, []string{none}, sale{nil, none, 12}),
		"huge and fractions": tableOf(t, shelf, sale{ab, "a", 1e9}, sale{ab, "b", 0.25}, sale{bc, "c", 3e8}, sale{bc, none, 1.5}),
	}
	for name, table := range tables {
		for how, opts := range map[string]Options{"tuned": {Seed: 1}, "penalty 0": withPenalty("0")} {
			t.Run(name+", "+how, func(t *testing.T) {
				f, err := Fit(t.Context(), s.name, table, opts)
				if isSkip(err) && !s.paper {
					t.Skip(err)
				} else if err != nil {
					t.Fatal(err)
				}
				checkFit(t, f, table)
				all := [][]bool{slices.Repeat([]bool{true}, len(table.Products()))}
				if p := predictions(f, all); how == "tuned" && slices.Min(p) == 0 {
					t.Errorf("rules a choice out: %v", p)
				}
			})
		}
	}
	if _, err := Fit(t.Context(), s.name, tableOf(t, shelf), Options{}); !isSkip(err) {
		t.Errorf("an empty table gives %v, want a skip", err)
	}
}

func checkProductLimit(t *testing.T, s subject) {
	table := tableOf(t, productIDs(s.maxProducts+1), sale{[]string{"p1"}, "p1", 1})
	if _, err := Fit(t.Context(), s.name, table, Options{}); !isSkip(err) || !strings.Contains(err.Error(), fmt.Sprint(s.maxProducts)) {
		t.Errorf("got %v, want a skip that gives the limit", err)
	}
}

// expiring is a context that is cancelled once it has been asked so many times.
type expiring struct {
	context.Context
	left *int
}

func (e expiring) Err() error {
	if *e.left--; *e.left < 0 {
		return context.Canceled
	}
	return nil
}

func checkCancel(t *testing.T, s subject) {
	for _, checks := range []int{0, 1, 12} {
		if _, err := Fit(expiring{t.Context(), &checks}, s.name, s.table, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}

func checkFoldModels(t *testing.T, s subject) {
	fixed := Options{Seed: 1, Settings: s.fit.config}
	folds := s.table.RandomFolds(1)
	var losses []float64
	for _, f := range []*Fitted{s.fit, mustLoad(t, mustSave(t, s.fit)), mustFit(t, s.name, s.table, fixed)} {
		models, err := f.foldModels(t.Context(), folds)
		if err != nil {
			t.Fatal(err)
		}
		losses = append(losses, choice.Loss(models[2], folds[2].Test))
	}
	if losses[1] != losses[0] || !(math.Abs(losses[2]-losses[0]) < 0.02) {
		t.Errorf("validation losses as tuned, reloaded and fitted on demand: %v", losses)
	}
}

// checkRecovery draws 200,000 transactions from a truth that no fitter has touched: one of the model's own kind and,
// if it contains the MNL, a logit. The fit must come close to the truth, and so leave a uniform guess far behind.
func checkRecovery(t *testing.T, s subject) {
	const m = 6
	kinds := []func(world) truth{s.truth}
	if s.containsMNL {
		kinds = append(kinds, world.logit)
	}
	for k, kind := range kinds {
		random := seeded(4)
		source, assortments := kind(world{random, m, 0}), randomAssortments(random, 200, m)
		fit := mustFit(t, s.name, drawTable(t, random, source, assortments, 1000), Options{Seed: 2})
		within := 1e-3 // nats
		if k == 0 {
			within += s.slack
		}
		kl, guess := divergence(source, fit, assortments), divergence(source, truth(uniform), assortments)
		if !(kl < within && kl < guess/10) {
			t.Errorf("truth %d: the fit is %v from it, want under %v; a uniform guess is %v", k+1, kl, within, guess)
		}
	}
}

// raceDetector reports whether it is on; sync.Pool then drops items on purpose.
func raceDetector() bool {
	info, _ := debug.ReadBuildInfo()
	return info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
