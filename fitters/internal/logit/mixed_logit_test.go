package logit

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// 100 is 1100100 in base 2 and 10201 in base 3. The second shopper's three draws start at 103: 1100111 and 10211.
func TestHaltonDrawsStartAtPoint100(t *testing.T) {
	draws := normalDraws(2, 3, 2)
	for i, want := range []float64{19.0 / 128, 100.0 / 243, 115.0 / 128, 127.0 / 243} {
		if got := distuv.UnitNormal.CDF(draws[i/2].Row(i % 2)[0]); math.Abs(got-want) > 1e-12 {
			t.Errorf("shopper %d starts dimension %d at %v, want %v", i/2+1, i%2+1, got, want)
		}
	}
}

// panel lets 600 shoppers choose ten times each, by logits with the two coefficients that tastes makes of two normals.
func panel(t *testing.T, tastes func(a, b float64) []float64) estimate.Data {
	const m, each = 5, 10
	random, features := modeltest.Seeded(7), modeltest.Plain("price", "size")
	occasions := modeltest.RandomOccasions(random, 600*each, m, features)
	for n, own := range slices.Collect(slices.Chunk(occasions, each)) {
		beta := tastes(random.NormFloat64(), random.NormFloat64())
		modeltest.DrawChoices(random, modeltest.Truth(func(offered []bool, values, p []float64) {
			for j, on := range offered {
				if on {
					p[j] = math.Exp(floats.Dot(beta, values[2*j:2*j+2]))
				}
			}
			floats.Scale(1/floats.Sum(p), p)
		}), own, 1)
		for i := range own {
			own[i].Shopper = fmt.Sprint(n)
		}
	}
	return estimate.Observed(modeltest.Observe(t, features, occasions))
}

func TestMixedLogitRecoversTastes(t *testing.T) {
	for _, c := range []struct {
		tastes   func(a, b float64) []float64
		settings []string
		want     map[string]float64
	}{
		{
			func(a, b float64) []float64 { return []float64{-2 + a, 1 + 1.5*(0.6*a+0.8*b)} }, []string{"correlated", "on"},
			map[string]float64{"beta:price": -2, "sd:price": 1, "beta:size": 1, "sd:size": 1.5, "corr:price:size": 0.6},
		},
		{
			func(a, _ float64) []float64 { return []float64{-math.Exp(0.3 + 0.6*a), 1} },
			[]string{"random", "none", "lognormal", "price"},
			map[string]float64{"log-mean:price": 0.3, "log-sd:price": 0.6, "beta:price": -math.Exp(0.3 + 0.18), "beta:size": 1},
		},
	} {
		fit := modeltest.MustRun(t, MixedLogit(), panel(t, c.tastes), modeltest.Fixing(append(c.settings, "draws", "200")...))
		for _, row := range fit.Parameters() {
			if want, known := c.want[row.Name]; known && !(math.Abs(row.Value-want) < 3*row.StdErr && row.StdErr < 0.1 &&
				math.Abs(row.ClusteredSE/row.StdErr-1) < 0.2) {
				t.Errorf("got %+v, want %v", row, want)
			}
			delete(c.want, row.Name)
		}
		if len(c.want) > 0 || !fit.Solution.Converged() || fit.Solution.Note != "" {
			t.Errorf("the fit lacks %v, and has the note %q", c.want, fit.Solution.Note)
		}
	}
}

func TestExactInformationAgreesWithDifferences(t *testing.T) {
	for _, o := range []*choice.Observations{
		modeltest.HaloOccasions(t, 4, 60, 3, 5, modeltest.Features()),
		modeltest.HaloOccasions(t, 4, 60, 1, 0, modeltest.Features()),
	} {
		data := estimate.Observed(o)
		fit := modeltest.MustRun(t, MixedLogit(), data,
			modeltest.Fixing("draws", "21", "random", "price,constants", "correlated", "on"))
		f, err := newSimulatedLoss(&estimate.Task{Data: data, Design: fit.Design}, fit.Config)
		if err != nil || !f.hasExactInformation() {
			t.Fatalf("no exact information: %v", err)
		}
		x, free := modeltest.Normals(modeltest.Seeded(1), f.size(), 0.5), slices.Repeat([]bool{true}, f.size())
		want, err := estimate.NumericInformation(t.Context(), f.loss, x, free, estimate.Central)
		if got := f.information(x, free); err != nil || !floats.EqualApprox(got.Data, want.Data, 1e-6) {
			t.Errorf("the Hessian is %v from differences; %v", floats.Distance(got.Data, want.Data, math.Inf(1)), err)
		}
	}
}

func TestClassesFollowShoppers(t *testing.T) {
	data := panel(t, func(a, _ float64) []float64 { return []float64{math.Copysign(2, a), 1} })
	fit := modeltest.MustRun(t, MixedMNL(), data, modeltest.Fixing("classes", "2", "penalty", "0.1"))
	var prices []float64
	for _, row := range fit.Parameters() {
		if row.Name == "beta1:price" || row.Name == "beta2:price" {
			prices = append(prices, row.Value)
		}
	}
	slices.Sort(prices)
	if alone := data.Observations.Loss(fit); floats.Distance(prices, []float64{-2, 2}, 1) > 0.3 ||
		!(fit.Solution.HistoryLoss < alone-0.1) {
		t.Errorf("coefficients %v, want ±2; loss %v on histories and %v on single choices",
			prices, fit.Solution.HistoryLoss, alone)
	}
}

func TestMixedLogitRefusesBadNames(t *testing.T) {
	data := estimate.Observed(modeltest.HaloOccasions(t, 4, 20, 1, 0, modeltest.Features()))
	for want, settings := range map[string][]string{
		`"price"`:            {"random", "prise"},
		"shopper feature":    {"lognormal", "income"},
		"constants is off":   {"random", "constants", "constants", "off"},
		"1 to 100 random":    {"random", "none"},
		"commas between the": {"random", "price,"},
	} {
		opts := modeltest.Fixing(settings...)
		opts.ObservationFolds = []choice.ObservationSplit{}
		if _, err := estimate.Run(t.Context(), MixedLogit(), data, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, want %q", settings, err, want)
		}
	}
}
