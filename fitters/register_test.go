package fitters_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// smoothedShares is a model as a program outside the module would write it. A product is chosen in proportion to its
// sales plus a prior, over e to the power of its first feature, if there is one.
type smoothedShares struct{}

func (smoothedShares) Fit(_ context.Context, spec fitters.Spec, train *choice.Observations, _ uint64) (fitters.Estimate, error) {
	if len(spec.Products) < 3 {
		return fitters.Estimate{}, &fitters.SkipError{Reason: "too few"}
	}
	prior, err := strconv.ParseFloat(spec.Settings["prior"], 64)
	weights := slices.Repeat([]float64{prior}, len(spec.Products))
	for i := range train.Len() {
		for _, chosen := range train.Occasion(i).Chosen {
			weights[chosen.Product] += chosen.Transactions
		}
	}
	return fitters.Estimate{Numbers: weights}, err
}

func (smoothedShares) Restore(spec fitters.Spec, numbers []float64) (choice.Model, error) {
	return shares{numbers, len(spec.Features)}, nil
}

type shares struct {
	weights  []float64
	features int
}

func (s shares) Predict(offered []bool, p []float64) { s.PredictWith(offered, nil, p) }

func (s shares) PredictWith(offered []bool, values, p []float64) {
	clear(p)
	for j, on := range offered {
		if on && values != nil {
			p[j] = s.weights[j] / math.Exp(values[j*s.features])
		} else if on {
			p[j] = s.weights[j]
		}
	}
	floats.Scale(1/floats.Sum(p), p)
}

func (s shares) Parameters() []fitters.Parameter {
	return []fitters.Parameter{{Name: "total", Value: floats.Sum(s.weights), StdErr: 2}}
}

var sharesDefinition = fitters.Definition{Name: "shares", Summary: "Smoothed shares",
	Features: true, Settings: []fitters.SettingDefinition{{
		Name: "prior", Default: "1e4", Grid: []string{"1e6", "1e4", "100", "1"},
		Check: func(value string) error {
			if _, err := strconv.ParseFloat(value, 64); err != nil {
				return errors.New("a number")
			}
			return nil
		},
	}}}

var registerShares = sync.OnceValue(func() error { return fitters.Register(sharesDefinition, smoothedShares{}) })

func TestARegisteredModelIsTunedSavedAndMixed(t *testing.T) {
	if err := registerShares(); err != nil {
		t.Fatal(err)
	}
	if models := fitters.Models(); models[len(models)-1].Name != "shares" || !models[len(models)-1].Features {
		t.Errorf("the last model is %+v", models[len(models)-1])
	}
	abc := []string{"a", "b", "c"}
	table := modeltest.TableOf(t, abc, modeltest.Sale(abc, "a", 900), modeltest.Sale(abc, "b", 97), modeltest.Sale(abc, "c", 0))
	fit, err := fitters.Fit(t.Context(), "shares", table, fitters.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var loaded fitters.Fitted
	saved, err := fit.MarshalBinary()
	if err = cmp.Or(err, loaded.UnmarshalBinary(saved)); err != nil {
		t.Fatal(err)
	}
	p, err := loaded.Probabilities(abc...)
	if err != nil || math.Abs(p["a"]-0.901) > 1e-12 ||
		!slices.Equal(loaded.Settings(), []fitters.Setting{{Name: "prior", Value: "1", Tuned: true}}) {
		t.Errorf("got %v at %v, %v", p, loaded.Settings(), err)
	}
	if row := loaded.Parameters()[0]; row.Value != 1000 || row.StdErr != 2 || !math.IsNaN(row.ClusteredSE) {
		t.Errorf("logs %+v", row)
	}
	if _, err := fitters.Fit(t.Context(), "ensemble", table, fitters.Options{Members: []*fitters.Fitted{&loaded}}); err != nil {
		t.Error(err)
	}
	if _, err := fitters.ParseSetting("shares", "prior", "much"); err == nil || !strings.Contains(err.Error(), "want a number") {
		t.Errorf("a bad value gives %v", err)
	}
	_, err = fitters.Fit(t.Context(), "shares", modeltest.TableOf(t, abc[:1], modeltest.Sale(abc[:1], "a", 9)), fitters.Options{})
	if skip, is := errors.AsType[*fitters.SkipError](err); !is || skip.Reason != "too few" {
		t.Errorf("got %v, want its skip", err)
	}
}

func TestARegisteredModelReadsFeaturesInTheUsersUnits(t *testing.T) {
	if err := registerShares(); err != nil {
		t.Fatal(err)
	}
	train := modeltest.HaloOccasions(t, 3, 50, 5, 0, modeltest.Plain("price"))
	fit, err := fitters.FitObservations(t.Context(), "shares", train, fitters.Options{})
	if err != nil {
		t.Fatal(err)
	}
	all, before, after := []bool{true, true, true}, make([]float64, 3), make([]float64, 3)
	fit.PredictWith(all, []float64{0, 1, 1}, before)
	fit.PredictWith(all, []float64{0, 3, 1}, after)
	if got := math.Log(before[1] / before[2] * after[2] / after[1]); math.Abs(got-2) > 1e-12 || len(fit.Features()) != 1 {
		t.Errorf("a rise of 2 moves the log-odds by %v, with the features %v", got, fit.Features())
	}
}

func TestRegisterRefusesBadDefinitions(t *testing.T) {
	setting := func(s ...fitters.SettingDefinition) fitters.Definition {
		return fitters.Definition{Name: "new", Settings: s}
	}
	plain := fitters.SettingDefinition{Name: "k", Default: "1"}
	for want, d := range map[string]fitters.Definition{
		"taken":           {Name: "mnl"},
		"name is taken":   {Name: "all"},
		"lower-case":      {Name: "my.model"},
		"twice":           setting(plain, plain),
		"needs a default": setting(fitters.SettingDefinition{Name: "k", Default: "3", Grid: []string{"1", "2"}}),
	} {
		if err := fitters.Register(d, smoothedShares{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
