package fitters

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/semaphore"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// A featureSubject is a model, with its tuned fit to a few shoppers' occasions that have features of every kind.
type featureSubject struct {
	estimate.Model
	traits
	data *choice.Observations
	fit  *Fitted
}

func TestRulesWithFeatures(t *testing.T) {
	rules := []struct {
		name  string
		check func(*testing.T, featureSubject)
	}{
		{"probabilities", checkFeatureFit},
		{"reload", checkFeatureReload},
		{"units", checkUnits},
		{"spare cores", checkSpareCores},
		{"cancel", checkFeatureCancel},
		{"faulty features", checkFaultyFeatures},
		{"recovery", checkFeatureRecovery},
	}
	data := modeltest.HaloOccasions(t, 4, 80, 10, 4, modeltest.Features())
	for _, m := range builtIn() {
		t.Run(m.Name, func(t *testing.T) {
			s := featureSubject{m, traitsOf[m.Name], data, mustFitObservations(t, m.Name, data, oneFold(data))}
			if ignores := strings.Contains(s.fit.Note(), "ignores features"); ignores == m.Features ||
				ignores != (s.fit.Features() == nil) {
				t.Fatalf("reads %v, with the note %q", s.fit.Features(), s.fit.Note())
			} else if ignores {
				return
			}
			for _, rule := range rules {
				t.Run(rule.name, func(t *testing.T) { rule.check(t, s) })
			}
		})
	}
}

func oneFold(data *choice.Observations) Options {
	return Options{Seed: 1, ObservationFolds: data.Folds(1)[:1]}
}

// untuned leaves the settings at their defaults, but for fewer draws and fewer members, which only save time.
func untuned(t *testing.T, model string, data *choice.Observations) Options {
	opts := Options{Seed: 1, ObservationFolds: []choice.ObservationSplit{}}
	switch model {
	case "mixed-logit":
		opts.Settings = map[string]string{"draws": "24"}
	case "ensemble":
		opts.Members = []*Fitted{mustFitObservations(t, "mnl", data, opts)}
	}
	return opts
}

func predictionsOn(f *Fitted, data *choice.Observations) (all []float64) {
	for i := range data.Len() {
		c, p := data.Occasion(i), make([]float64, len(data.Products()))
		f.PredictWith(c.Offered, c.Values, p)
		all = append(all, p...)
	}
	return all
}

func checkFeatureFit(t *testing.T, s featureSubject) {
	modeltest.CheckProbabilities(t, s.fit, len(s.data.Products()))
	checkParameters(t, s.fit)
	if s.Name != "ensemble" {
		parameter(t, s.fit, "beta:price", "")
		parameter(t, s.fit, "beta:display", "p1")
	}
	c, p := s.data.Occasion(0), make([]float64, len(s.data.Products()))
	if n := testing.AllocsPerRun(200, func() { s.fit.PredictWith(c.Offered, c.Values, p) }); n > 0 && !raceDetector() {
		t.Errorf("PredictWith allocates %v times", n)
	}
}

func checkFeatureReload(t *testing.T, s featureSubject) {
	loaded := mustLoad(t, mustSave(t, s.fit))
	if !slices.Equal(predictionsOn(loaded, s.data), predictionsOn(s.fit, s.data)) {
		t.Error("predictions differ")
	}
	if got, want := describe(loaded), describe(s.fit); got != want {
		t.Errorf("reloaded as\n%s\nwant\n%s", got, want)
	}
}

// checkUnits scales by a power of two, which rounds nothing, so even a network must find the same fit.
func checkUnits(t *testing.T, s featureSubject) {
	var occasions []choice.Occasion
	for i := range s.data.Len() {
		c := s.data.Occasion(i)
		c.Values = floats.ScaleTo(slices.Clone(c.Values), 1024, c.Values)
		occasions = append(occasions, c)
	}
	scaled := modeltest.Observe(t, s.data.Features(), occasions)
	fit := mustFitObservations(t, s.Name, scaled, oneFold(scaled))
	if !floats.EqualApprox(predictionsOn(fit, scaled), predictionsOn(s.fit, s.data), 1e-9) {
		t.Error("the features' units change the predictions")
	}
	if s.Name != "ensemble" {
		checkNear(t, "the coefficient", 1024*parameter(t, fit, "beta:price", "").Value,
			parameter(t, s.fit, "beta:price", "").Value, 1e-9)
	}
}

// checkSpareCores has enough occasions for the model's sums to be cut into chunks.
func checkSpareCores(t *testing.T, s featureSubject) {
	count := 10_000
	if s.Cost > 30 {
		count = 3000
	}
	if s.Name == "rumnet" {
		count = 200
	}
	data := modeltest.HaloOccasions(t, 5, count, 1, 5, modeltest.Features())
	opts, spare := untuned(t, s.Name, data), semaphore.NewWeighted(3)
	shared, err := FitObservations(WithSpareCores(t.Context(), spare), s.Name, data, opts)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(mustSave(t, shared), mustSave(t, mustFitObservations(t, s.Name, data, opts))) {
		t.Error("spare cores change the fit")
	}
	if !spare.TryAcquire(3) {
		t.Error("the fit kept a core")
	}
}

func checkFeatureCancel(t *testing.T, s featureSubject) {
	for _, checks := range []int{0, 1, 12} {
		if _, err := FitObservations(expiring{t.Context(), &checks}, s.Name, s.data, Options{}); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}

// checkFaultyFeatures gives a sound feature a second one that cannot be measured.
func checkFaultyFeatures(t *testing.T, s featureSubject) {
	if s.Name == "ensemble" {
		t.Skip("its members have the notes")
	}
	for note, faulty := range map[string]func(price, chosen float64) float64{
		"constant, so its effect cannot be measured: faulty":              func(_, _ float64) float64 { return 7 },
		"collinear, so their effects cannot be told apart: price, faulty": func(price, _ float64) float64 { return 3 * price },
		"so its effect has no finite estimate: faulty":                    func(_, chosen float64) float64 { return chosen },
	} {
		random, features := modeltest.Seeded(6), modeltest.Plain("price", "faulty")
		occasions := modeltest.RandomOccasions(random, 200, 4, features)
		modeltest.DrawChoices(random, modeltest.NewWorld(random, 4, 2).Logit(), occasions, 1)
		for _, c := range occasions {
			for j := 1; j < 4; j++ {
				if c.Offered[j] {
					c.Values[2*j+1] = faulty(c.Values[2*j], c.Chosen[j].Transactions)
				}
			}
		}
		data := modeltest.Observe(t, features, occasions)
		fit := mustFitObservations(t, s.Name, data, untuned(t, s.Name, data))
		checkParameters(t, fit)
		row := parameter(t, fit, "beta:faulty", "")
		if !strings.Contains(fit.Note(), note) || !math.IsNaN(row.StdErr) || !math.IsNaN(row.ClusteredSE) {
			t.Errorf("got %+v and the note %q, want no standard error and %q", row, fit.Note(), note)
		}
	}
}

// checkFeatureRecovery is checkRecovery with two features. The fit is judged on occasions that it has not seen, and must
// leave far behind the MNL without features.
func checkFeatureRecovery(t *testing.T, s featureSubject) {
	const m, count = 5, 400
	kinds, features := []func(world) modeltest.Truth{s.truth}, modeltest.Plain("price", "size")
	if s.containsMNL {
		kinds = append(kinds, world.Logit)
	}
	for k, kind := range kinds {
		random := modeltest.Seeded(4)
		truth := kind(modeltest.NewWorld(random, m, len(features)))
		occasions := modeltest.RandomOccasions(random, 2*count, m, features)
		modeltest.DrawChoices(random, truth, occasions, 500)
		data, unseen := modeltest.Observe(t, features, occasions[:count]), occasions[count:]
		within := 1e-3 // nats
		if k == 0 {
			within += s.slack
		}
		kl := modeltest.FeatureDivergence(truth, mustFitObservations(t, s.Name, data, oneFold(data)), unseen)
		blind := modeltest.FeatureDivergence(truth, mustFit(t, "mnl", data.Collapse(), Options{}), unseen)
		if !(kl < within && kl < blind/10) {
			t.Errorf("truth %d: the fit is %v from it, want under %v; without features mnl is %v", k+1, kl, within, blind)
		}
	}
}
