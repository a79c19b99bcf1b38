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

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// traits is what the rules below must know of a model. Its gradient is checked in its own package, by modeltest.
type traits struct {
	truth func(modeltest.World) modeltest.Truth // a kind of truth that it can express
	// slack is how much further from that truth than others it may end, in nats, for its many local optima.
	slack       float64
	containsMNL bool
	// reachesMNL says that without a penalty it never trains worse than the MNL, since it descends from there.
	reachesMNL bool
	// needsFeatures says that it skips a count table, so only the rules of feature_rules_test.go apply.
	needsFeatures bool
}

type world = modeltest.World

var traitsOf = map[string]traits{
	"mnl":                    {truth: world.Logit, containsMNL: true, reachesMNL: true},
	"mixed-mnl":              {truth: world.Classes, containsMNL: true, reachesMNL: true},
	"halo-mnl":               {truth: world.Halo, containsMNL: true, reachesMNL: true},
	"low-rank-halo":          {truth: world.Halo, containsMNL: true, reachesMNL: true},
	"exponomial":             {truth: world.Exponomial},
	"markov-chain":           {truth: world.Chain, containsMNL: true, reachesMNL: true},
	"stochastic-preference":  {truth: world.Rankings, containsMNL: true},
	"self-attention":         {truth: world.Attention, slack: 4e-3, containsMNL: true},
	"rumnet":                 {truth: world.Classes, slack: 4e-3, containsMNL: true},
	"decision-forest":        {truth: world.Halo, containsMNL: true},
	"gated-assort-net":       {truth: world.Halo, containsMNL: true},
	"res-assort-net":         {truth: world.Halo, containsMNL: true},
	"nested-logit":           {truth: world.Nested, containsMNL: true, reachesMNL: true},
	"generalized-preference": {truth: world.Rankings, containsMNL: true},
	"deep-halo":              {truth: world.Halo, containsMNL: true},
	"mixed-logit":            {truth: world.RandomCoefficients, containsMNL: true, needsFeatures: true},
	"consideration":          {truth: world.Consideration},
	"ensemble":               {truth: world.Halo, containsMNL: true},
}

// A subject is a model, with its tuned fit to a small table.
type subject struct {
	estimate.Model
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
		{"reload", checkReload},
		{"determinism", checkDeterminism},
		{"penalty 0", checkMaximumLikelihood},
		{"degenerate tables", checkDegenerateTables},
		{"product limit", checkProductLimit},
		{"cancel", checkCancel},
		{"fold models", checkFoldModels},
		{"recovery", checkRecovery},
	}
	table := modeltest.HaloTable(t, 1, 6, 60, 100)
	for _, m := range builtIn() {
		t.Run(m.Name, func(t *testing.T) {
			known, listed := traitsOf[m.Name]
			if !listed {
				t.Fatal("add the model to traitsOf")
			}
			if known.needsFeatures {
				modeltest.CheckSkips(t, m, table)
				return
			}
			s := subject{m, known, table, mustFit(t, m.Name, table, Options{Seed: 1})}
			for _, rule := range rules {
				t.Run(rule.name, func(t *testing.T) { rule.check(t, s) })
			}
		})
	}
}

func checkDeclaration(t *testing.T, s subject) {
	if s.Summary == "" || s.Cost <= 0 || s.MaxProducts < 20 {
		t.Errorf("summary %q, cost %v, limit %d", s.Summary, s.Cost, s.MaxProducts)
	}
	if _, err := s.ParseSetting("penalty", "0"); err != nil {
		t.Error(err)
	}
	for _, declared := range s.Settings {
		if len(declared.Grid) > 0 && !slices.Contains(declared.Grid, declared.Initial) {
			t.Errorf("%s starts at %s, off its grid", declared.Name, declared.Initial)
		}
		for _, value := range append([]string{declared.Initial}, declared.Grid...) {
			if canonical, err := declared.Parse(value); err != nil || canonical != value {
				t.Errorf("%s=%s parses as %q, %v", declared.Name, value, canonical, err)
			}
		}
	}
}

// checkFit holds any fit to what is true of all.
func checkFit(t *testing.T, f *Fitted, table *choice.Table) {
	t.Helper()
	modeltest.CheckProbabilities(t, f, len(table.Products()))
	if !f.Converged() {
		t.Errorf("not converged: %s", f.Note())
	}
	if loss := choice.Loss(f, table); !(loss >= table.FloorLoss()-1e-12) || math.IsInf(loss, 0) {
		t.Errorf("training loss %v, floor %v", loss, table.FloorLoss())
	}
	checkParameters(t, f)
}

func checkParameters(t *testing.T, f *Fitted) {
	t.Helper()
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
	if len(s.fit.Parameters()) == 0 || len(s.fit.Settings()) == 0 {
		t.Errorf("logs %d parameters and the settings %v", len(s.fit.Parameters()), s.fit.Settings())
	}
	offered, _ := s.table.Row(0)
	p := make([]float64, len(offered))
	if n := testing.AllocsPerRun(200, func() { s.fit.Predict(offered, p) }); n > 0 && !raceDetector() {
		t.Errorf("Predict allocates %v times", n)
	}
}

func describe(f *Fitted) string {
	return fmt.Sprint(f.Model(), f.Products(), f.Features(), f.Converged(), f.Note(), f.Settings(), f.Parameters())
}

func checkReload(t *testing.T, s subject) {
	loaded, assortments := mustLoad(t, mustSave(t, s.fit)), modeltest.EveryAssortment(len(s.table.Products()))
	if !slices.Equal(modeltest.Predictions(loaded, assortments), modeltest.Predictions(s.fit, assortments)) {
		t.Error("predictions differ")
	}
	if got, want := describe(loaded), describe(s.fit); got != want {
		t.Errorf("reloaded as\n%s\nwant\n%s", got, want)
	}
}

// checkDeterminism also shares one table, its folds and one fit among goroutines, for the race detector.
func checkDeterminism(t *testing.T, s subject) {
	assortments := modeltest.EveryAssortment(len(s.table.Products()))
	want, folds := modeltest.Predictions(s.fit, assortments), s.table.RandomFolds(1)
	var fits [2]*Fitted
	var errs [2]error
	var group sync.WaitGroup
	for k := range fits {
		group.Go(func() {
			fits[k], errs[k] = Fit(t.Context(), s.Name, s.table, Options{Seed: 1, Folds: folds})
			if !slices.Equal(modeltest.Predictions(s.fit, assortments), want) {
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
	random := modeltest.Seeded(3)
	logit := modeltest.DrawTable(t, random, modeltest.NewWorld(random, 5, 0).Logit(),
		modeltest.RandomAssortments(random, 30, 5), 1e5)
	for _, table := range []*choice.Table{s.table, logit} {
		f := mustFit(t, s.Name, table, fixing("penalty", "0"))
		checkFit(t, f, table)
		loss, bar := choice.Loss(f, table), choice.Loss(mustFit(t, "mnl", table, fixing("penalty", "0")), table)
		if s.reachesMNL && loss > bar+1e-9 {
			t.Errorf("trains to %v, and mnl to %v", loss, bar)
		}
	}
}

func checkDegenerateTables(t *testing.T, s subject) {
	const none = choice.NoPurchase
	shelf, a, ab, bc, abc := []string{none, "a", "b", "c"}, []string{"a"},
		[]string{"a", "b"}, []string{"b", "c"}, []string{"a", "b", "c"}
	tables := map[string]*choice.Table{
		"one transaction": modeltest.TableOf(t, shelf, modeltest.Sale(ab, "a", 1)),
		"one assortment": modeltest.TableOf(t, shelf, modeltest.Sale(abc, "a", 30), modeltest.Sale(abc, "b", 20),
			modeltest.Sale(abc, "c", 5), modeltest.Sale(abc, none, 50)),
		"never chosen": modeltest.TableOf(t, shelf, modeltest.Sale(abc, "a", 30), modeltest.Sale(bc, "b", 20),
			modeltest.Sale(ab, "a", 9), modeltest.Sale(ab, "b", 4)),
		"never offered": modeltest.TableOf(t, shelf, modeltest.Sale(ab, "a", 30),
			modeltest.Sale(ab, "b", 3), modeltest.Sale(a, none, 7)),
		"nothing bought": modeltest.TableOf(t, shelf, modeltest.Sale(ab, none, 30), modeltest.Sale(nil, none, 7)),
		"no outside option": modeltest.TableOf(t, abc, modeltest.Sale(ab, "a", 30), modeltest.Sale(ab, "b", 10),
			modeltest.Sale(bc, "b", 8), modeltest.Sale(bc, "c", 12)),
		"one product":      modeltest.TableOf(t, a, modeltest.Sale(a, "a", 12)),
		"only no-purchase": modeltest.TableOf(t, []string{none}, modeltest.Sale(nil, none, 12)),
		"huge and fractions": modeltest.TableOf(t, shelf, modeltest.Sale(ab, "a", 1e9), modeltest.Sale(ab, "b", 0.25),
			modeltest.Sale(bc, "c", 3e8), modeltest.Sale(bc, none, 1.5)),
	}
	for name, table := range tables {
		for how, opts := range map[string]Options{"tuned": {Seed: 1}, "penalty 0": fixing("penalty", "0")} {
			t.Run(name+", "+how, func(t *testing.T) {
				f, err := Fit(t.Context(), s.Name, table, opts)
				if isSkip(err) && !s.Paper {
					t.Skip(err)
				} else if err != nil {
					t.Fatal(err)
				}
				checkFit(t, f, table)
				all := [][]bool{slices.Repeat([]bool{true}, len(table.Products()))}
				if p := modeltest.Predictions(f, all); how == "tuned" && slices.Min(p) == 0 {
					t.Errorf("rules a choice out: %v", p)
				}
			})
		}
	}
	if _, err := Fit(t.Context(), s.Name, modeltest.TableOf(t, shelf), Options{}); !isSkip(err) {
		t.Errorf("an empty table gives %v, want a skip", err)
	}
}

func checkProductLimit(t *testing.T, s subject) {
	table := modeltest.TableOf(t, modeltest.ProductIDs(s.MaxProducts+1), modeltest.Sale([]string{"p1"}, "p1", 1))
	if _, err := Fit(t.Context(), s.Name, table, Options{}); !isSkip(err) ||
		!strings.Contains(err.Error(), fmt.Sprint(s.MaxProducts)) {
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
		if _, err := Fit(expiring{t.Context(), &checks}, s.Name, s.table, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}

func checkFoldModels(t *testing.T, s subject) {
	fixed := Options{Seed: 1, Settings: s.fit.fit.Config}
	folds, err := (&estimate.Task{Data: estimate.Data{Table: s.table}, Options: estimate.Options{Seed: 1}}).Folds()
	if err != nil {
		t.Fatal(err)
	}
	var losses []float64
	for _, f := range []*Fitted{s.fit, mustLoad(t, mustSave(t, s.fit)), mustFit(t, s.Name, s.table, fixed)} {
		models, err := f.fit.FoldModels(t.Context(), folds)
		if err != nil {
			t.Fatal(err)
		}
		losses = append(losses, choice.Loss(models[2], folds[2].Held.Table))
	}
	if losses[1] != losses[0] || !(math.Abs(losses[2]-losses[0]) < 0.02) {
		t.Errorf("validation losses as tuned, reloaded and fitted on demand: %v", losses)
	}
}

// checkRecovery draws 200,000 transactions from a truth that no fitter has touched: one of the model's own kind and,
// if it contains the MNL, a logit. The fit must come close to the truth, and so leave a uniform guess far behind.
func checkRecovery(t *testing.T, s subject) {
	const m = 6
	kinds := []func(modeltest.World) modeltest.Truth{s.truth}
	if s.containsMNL {
		kinds = append(kinds, modeltest.World.Logit)
	}
	for k, kind := range kinds {
		random := modeltest.Seeded(4)
		source, assortments := kind(modeltest.NewWorld(random, m, 0)), modeltest.RandomAssortments(random, 200, m)
		fit := mustFit(t, s.Name, modeltest.DrawTable(t, random, source, assortments, 1000), Options{Seed: 2})
		within := 1e-3 // nats
		if k == 0 {
			within += s.slack
		}
		kl := modeltest.Divergence(source, fit, assortments)
		guess := modeltest.Divergence(source, modeltest.Truth(modeltest.Uniform), assortments)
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
