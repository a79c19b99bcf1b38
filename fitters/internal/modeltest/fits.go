package modeltest

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// A Fit is a fit that predicts, for one goroutine.
type Fit struct {
	*estimate.Fit
	choice.FeatureModel
}

// MustFit fits a model to a table.
func MustFit(tb testing.TB, m estimate.Model, table *choice.Table, opts estimate.Options) Fit {
	tb.Helper()
	return MustRun(tb, m, estimate.Data{Table: table}, opts)
}

// MustRun fits a model to any data.
func MustRun(tb testing.TB, m estimate.Model, data estimate.Data, opts estimate.Options) Fit {
	tb.Helper()
	f, err := estimate.Run(tb.Context(), m, data, opts)
	if err != nil {
		tb.Fatal(err)
	}
	return Fit{f, estimate.WithScratch(f.Design, f.Predictor)}
}

// Fixing returns the options that fix some settings, given as names and values in turn.
func Fixing(pairs ...string) estimate.Options {
	opts := estimate.Options{Seed: 1, Settings: map[string]string{}}
	for pair := range slices.Chunk(pairs, 2) {
		opts.Settings[pair[0]] = pair[1]
	}
	return opts
}

// CheckSkips holds a model to skipping a table.
func CheckSkips(t *testing.T, m estimate.Model, table *choice.Table) {
	t.Helper()
	_, err := estimate.Run(t.Context(), m, estimate.Data{Table: table}, estimate.Options{})
	if _, skipped := errors.AsType[*estimate.SkipError](err); !skipped {
		t.Errorf("got %v, want a skip", err)
	}
}

// AsModel returns a predictor that reads no features as a model.
func AsModel(p estimate.Predictor) choice.Model { return estimate.WithScratch(&estimate.Design{}, p) }

// CheckProbabilities holds a model to giving a distribution over each assortment of m products.
func CheckProbabilities(t *testing.T, model choice.Model, m int) {
	t.Helper()
	for _, offered := range EveryAssortment(m) {
		p := Predictions(model, [][]bool{offered})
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
