package stages

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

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
	must(t, errors.Join(err, table.AddRow([]bool{true, true, true}, []float64{1, 3, 4}), table.AddRow([]bool{true, true, false}, []float64{0, 2, 0})))
	return table
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-14) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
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
	got := diversions(weights{1, 3, 2}, twoShelves(t))
	if got[0] != nil || !slices.Equal(got[2], []float64{0.25, 0.75, 0}) {
		t.Errorf("diversions are %v, want none from no-purchase, and ¼ and ¾ from b", got)
	}
}

func TestAnAssortmentSplitCountsAssortmentsAsDraws(t *testing.T) {
	parts := &Parts{Split: choice.Split{Test: twoShelves(t)}, clustered: true}
	first, second := 4*math.Log(4)+4*math.Ln2-8*math.Log(3), 0.0 // each shelf's summed difference
	mean := (first + second) / 10
	for _, d := range Compare(parts, map[string]choice.Model{"x": weights{1, 1, 2}, "y": weights{1, 1, 1}}) {
		if d.Fit == "x" && d.Other == "y" {
			near(t, "the difference", d.Mean, mean)
			near(t, "its standard error", d.StdErr, math.Sqrt2*math.Hypot(first-8*mean, second-2*mean)/10)
			return
		}
	}
	t.Error("x is not compared with y")
}

func TestAFitThatGoesWrongIsARecord(t *testing.T) {
	parts := &Parts{Split: choice.Split{Train: twoShelves(t), Test: twoShelves(t)}}
	for _, c := range []struct {
		estimate func() (*fitters.Fitted, error)
		status   record.Status
	}{
		{func() (*fitters.Fitted, error) { panic("because") }, record.Failed},
		{func() (*fitters.Fitted, error) { return nil, errors.New("because") }, record.Failed},
		{func() (*fitters.Fitted, error) { return nil, &fitters.SkipError{Reason: "because"} }, record.Skipped},
	} {
		fit, err := fitWith(t.Context(), parts, "mnl", c.estimate)
		if err != nil || fit.Status != c.status || !strings.Contains(fit.Note, "because") || !math.IsNaN(fit.TestLoss) {
			t.Errorf("got %+v and error %v, want status %s with the cause", fit, err, c.status)
		}
	}
}

func TestSampledRowsStandForAllTheTransactions(t *testing.T) {
	table, err := choice.NewTable(strings.Split("a b c d e f g h i j k", " ")...)
	must(t, err)
	for bits := range 1 << 10 {
		offered, counts := []bool{true}, []float64{float64(1 + bits%7)}
		for j := range 10 {
			offered, counts = append(offered, bits>>j&1 == 1), append(counts, float64(bits>>j&1))
		}
		must(t, table.AddRow(offered, counts))
	}
	sample, total := sampleRows(table, 0), 0.0
	for _, w := range sample {
		total += w.weight
	}
	if len(sample) != divertedAssortments || math.Abs(total/table.Transactions()-1) > 0.15 {
		t.Errorf("%d rows stand for %v transactions, want %d for about %v", len(sample), total, divertedAssortments, table.Transactions())
	}
}
