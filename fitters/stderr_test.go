package fitters

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/kernels"
)

func TestInformationIsTheHessian(t *testing.T) {
	const m = 7
	l, u := newLayout(haloTable(t, 1, m, 100, 20)), normals(seeded(2), m, 0.5)
	for name, f := range map[string]utilityLoss{"mnl": newMNLLoss(l), "exponomial": newExponomialLoss(l)} {
		want := mat.NewDense(m, m, nil)
		fd.Jacobian(want, func(grad, u []float64) { f.loss(u, grad) }, u, &fd.JacobianSettings{Formula: fd.Central})
		if got := mat.NewDense(m, m, f.information(u).Data); !mat.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s:\n%v\nwant\n%v", name, mat.Formatted(got), mat.Formatted(want))
		}
	}
}

func TestStandardErrorOfLogOdds(t *testing.T) {
	a := []string{"a"}
	table := tableOf(t, []string{choice.NoPurchase, "a"}, sale{a, "a", 30}, sale{a, choice.NoPurchase, 70})
	f := mustFit(t, "mnl", table, withPenalty("0"))
	outside, got := f.Parameters()[0], f.Parameters()[1]
	if outside.Value != 0 || !math.IsNaN(outside.StdErr) || f.Note() != "" {
		t.Errorf("the reference is %+v, with the note %q", outside, f.Note())
	}
	if math.Abs(got.Value-math.Log(30.0/70)) > 1e-10 || math.Abs(got.StdErr-math.Sqrt(1.0/30+1.0/70)) > 1e-10 {
		t.Errorf("got %+v", got)
	}
}

func TestStandardErrorsMatchTheSpreadOfEstimates(t *testing.T) {
	u := []float64{0, 0.4, -0.3, 0.1, -0.5}
	for name, truth := range map[string]predictor{"mnl": mnl(u), "exponomial": exponomial{u, rising(u)}} {
		random := seeded(1)
		assortments := randomAssortments(random, 40, len(u))
		var scores []float64
		for range 500 {
			table := drawTable(t, random, asModel(truth), assortments, 50)
			for j, p := range mustFit(t, name, table, withPenalty("0")).Parameters()[1:] {
				scores = append(scores, (p.Value-u[1+j])/p.StdErr)
			}
		}
		if mean, spread := stat.MeanStdDev(scores, nil); !(math.Abs(mean) < 0.12 && math.Abs(spread-1) < 0.07) {
			t.Errorf("%s: errors over standard errors have mean %v and spread %v", name, mean, spread)
		}
	}
}

func TestUnidentifiedUtilitiesHaveNoStandardError(t *testing.T) {
	shelf, island := []string{"a", "b", "never"}, []string{"c", "d"}
	table := tableOf(t, []string{"a", "b", "never", "always", "c", "d", "absent"},
		sale{shelf, "a", 60}, sale{shelf, "b", 40}, sale{[]string{"a", "always"}, "always", 9},
		sale{island, "c", 5}, sale{island, "d", 7})
	for _, model := range []string{"mnl", "exponomial"} {
		for _, opts := range []Options{{}, withPenalty("0")} {
			f := mustFit(t, model, table, opts)
			for _, p := range f.Parameters() {
				if math.IsNaN(p.StdErr) == (p.Product == "b") {
					t.Errorf("%s %v: %+v", model, opts.Settings, p)
				}
			}
			if !strings.HasSuffix(f.Note(), "never, always, c, d, absent") {
				t.Errorf("%s: note %q", model, f.Note())
			}
		}
	}
}

func TestStandardErrorsLeaveOutFlatDirections(t *testing.T) {
	nan := math.NaN()
	information := kernels.View([]float64{
		1e8, 1e8, 0, 0, 0, // only the sum of the first two is known
		1e8, 1e8, 0, 0, 0,
		0, 0, 25, 0, 3,
		0, 0, 0, 1e-6, 0,
		0, 0, 3, 0, 9,
	}, 5, 5)
	got := standardErrors(information, []bool{true, true, true, true, false})
	same := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 || math.IsNaN(a) && math.IsNaN(b) }
	if want := []float64{nan, nan, 0.2, nan, nan}; !floats.EqualFunc(got, want, same) {
		t.Errorf("got %v, want %v", got, want)
	}
}
