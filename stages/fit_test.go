package stages

import (
	"errors"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// weights is an MNL, given by hand.
type weights []float64

func (w weights) Predict(offered []bool, p []float64) {
	total := 0.0
	for j, on := range offered {
		if p[j] = 0; on {
			p[j], total = w[j], total+w[j]
		}
	}
	for j := range p {
		p[j] /= total
	}
}

// twoShelves has 8 transactions from {a, b} and 2 from {a}.
func twoShelves(t *testing.T) *choice.Table {
	table, err := choice.NewTable(choice.NoPurchase, "a", "b")
	must(t, errors.Join(err, table.AddRow([]bool{true, true, true}, []float64{1, 3, 4}),
		table.AddRow([]bool{true, true, false}, []float64{0, 2, 0})))
	return table
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-14) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func score(model choice.Model, table *choice.Table) scores {
	return (&Parts{Split: choice.Split{Test: table}}).complete().test.score(predictorOf(model))
}

func TestScoresByHand(t *testing.T) {
	s := score(weights{1, 1, 2}, twoShelves(t)) // ¼ ¼ ½, and ½ ½
	near(t, "loss", s.loss, (4*math.Log(4)+6*math.Ln2)/10)
	near(t, "accuracy", s.accuracy, (4+2.0/2)/10)
	near(t, "share error", s.shareError, (8*0.125+2*0.5)/10)
	near(t, "a's observed share", s.shares[1].Observed, 0.5)
	near(t, "a's predicted share", s.shares[1].Predicted, 0.3)

	if s := score(weights{1, 1, 0}, twoShelves(t)); !math.IsInf(s.loss, 1) || s.impossible != 4 {
		t.Errorf("loss %v with %v impossible choices, want +Inf with 4", s.loss, s.impossible)
	}
}

func TestAnMNLDivertsInProportionToShares(t *testing.T) {
	got := diversions(weights{1, 3, 2}, twoShelves(t), 10, nil)
	if got[0] != nil || !slices.Equal(got[2], []float64{0.25, 0.75, 0}) {
		t.Errorf("diversions are %v, want none from no-purchase, and ¼ and ¾ from b", got)
	}
}

// Two stores have the first shelf, with 4 transactions each, and a third has the second.
func TestDifferencesCountClustersAsDraws(t *testing.T) {
	all, err := choice.NewObservations([]string{choice.NoPurchase, "a", "b"}, nil)
	whole, short := []bool{true, true, true}, []bool{true, true, false}
	must(t, errors.Join(err,
		all.Add(choice.Occasion{Store: "1", Offered: whole,
			Chosen: []choice.Count{{Product: 0, Transactions: 1}, {Product: 1, Transactions: 3}}}),
		all.Add(choice.Occasion{Store: "2", Offered: whole, Chosen: []choice.Count{{Product: 2, Transactions: 4}}}),
		all.Add(choice.Occasion{Store: "3", Offered: short, Chosen: []choice.Count{{Product: 1, Transactions: 2}}})))
	up, down := math.Log(4.0/3), math.Log(2.0/3) // what x loses to y on a transaction of the first store, and of the second
	mean := (4*up + 4*down) / 10
	square := func(x float64) float64 { return x * x }
	for name, c := range map[string]struct {
		parts          *Parts
		squares, draws float64
	}{
		"store-weeks": {newParts(choice.ObservationSplit{Train: all, Test: all}, 1, nil),
			square(4*(up-mean)) + square(4*(down-mean)) + square(2*mean), 3},
		"assortments": {newParts(all.Split(choice.ByAssortment, 0.5, 1), 1, nil), math.NaN(), 1},
		"transactions": {&Parts{Split: choice.Split{Test: all.Collapse()}},
			4*square(up-mean) + 4*square(down-mean) + 2*square(mean), 10},
	} {
		differences := Compare(c.parts, map[string]choice.Model{"x": weights{1, 1, 2}, "y": weights{1, 1, 1}})
		d := differences[slices.IndexFunc(differences, func(d record.Difference) bool { return d.Fit == "x" && d.Other == "y" })]
		if c.draws > 1 {
			near(t, name+": the difference", d.Mean, mean)
			near(t, name+": its standard error", d.StdErr, math.Sqrt(c.squares*c.draws/(c.draws-1))/10)
		} else if !math.IsNaN(d.StdErr) {
			t.Errorf("%s: one draw has the standard error %v", name, d.StdErr)
		}
	}
}

func TestAFitThatGoesWrongIsARecord(t *testing.T) {
	for _, c := range []struct {
		work   func() (record.Fit, error)
		status record.Status
		note   string
	}{
		{func() (record.Fit, error) { panic("because") }, record.Failed, "(?s)^panic: because\n.*fit_test.go"},
		{func() (record.Fit, error) { return record.Fit{}, errors.New("because") }, record.Failed, "^because$"},
		{func() (record.Fit, error) { return record.Fit{}, &fitters.SkipError{Reason: "because"} }, record.Skipped, "^because$"},
	} {
		fit, err := recordFit(t.Context(), "mnl", c.work)
		if err != nil || fit.Status != c.status ||
			!regexp.MustCompile(c.note).MatchString(fit.Note) || !math.IsNaN(fit.TestLoss) {
			t.Errorf("got %+v and error %v, want status %s with the cause", fit, err, c.status)
		}
	}
}

// Product a sells only beside b, so a sample of the rows in which it sold would send far too many of its buyers there.
func TestDiversionsAreOverAllAssortmentsThatOfferTheProduct(t *testing.T) {
	table, err := choice.NewTable(strings.Split("a b c d e f g h i j k l", " ")...)
	must(t, err)
	model := weights{1, 9, 1, 2, 1, 3, 1, 1, 2, 1, 1, 1}
	var gained, lost float64
	for bits := 1; bits < 1<<11; bits++ {
		offered, counts, rest := []bool{true}, []float64{float64(bits & 1)}, 0.0
		for j := range 11 {
			on := float64(bits >> j & 1)
			offered, counts, rest = append(offered, on == 1), append(counts, on*float64(1+bits%7)), rest+on*model[j+1]
		}
		must(t, table.AddRow(offered, counts))
		lost += floats.Sum(counts) / (1 + rest)
		gained += floats.Sum(counts) * float64(bits&1) * (9/rest - 9/(1+rest))
	}
	for size, tolerance := range map[int]float64{1 << 11: 0.0005, 512: 0.005, 32: 0.05} {
		if got := diversions(model, table, size, rand.New(rand.NewPCG(1, 1)))[0][1]; math.Abs(got-gained/lost) > tolerance {
			t.Errorf("from %d rows, b gets %v of a's buyers, want %.4f", size, got, gained/lost)
		}
	}
}
