package report

import (
	"math"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/record"
)

func TestTheVerdictIsTwoSentencesAtMost(t *testing.T) {
	type verdict struct {
		weeks            int64
		best, pick, tied string
		gain             float64
	}
	halo, plain := verdict{52, "halo", "halo", "halo", 1.5}, verdict{52, "halo", "mnl", "mnl,halo", 0}
	at := func(v verdict, weeks int64) verdict {
		v.weeks = weeks
		return v
	}
	for want, verdicts := range map[string][]verdict{
		"pick halo: it gains 1.50% ± 0.20 on mnl|it clearly beats every other model":          {halo},
		"pick mnl|halo has a lower test loss, but not clearly":                                {plain},
		"pick mnl|2 more complex models cannot be told from it":                               {{52, "mnl", "mnl", "mnl,a,b", 0}},
		"pick halo in 2 of 3 categories: it gains a median 1.50% on mnl|in 1 other, pick mnl": {plain, halo, halo},
		"with 52 weeks, pick halo: it gains 1.50% ± 0.20 on mnl|with 1 week, pick mnl": {
			at(plain, 1), at(plain, 2), at(plain, 4), at(halo, 13), at(plain, 26), halo,
		},
	} {
		rows := record.Rows{Columns: []string{"weeks", "best", "pick", "tied", "gain_pct", "gain_se_pct"}}
		for _, v := range verdicts {
			rows.Add(record.Integer(v.weeks), record.Text(v.best), record.Text(v.pick), record.Text(v.tied),
				record.Real(v.gain), record.Real(0.2))
		}
		if got := strings.Join(verdictSentences(rows), "|"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestLinesCrossWhereTheyAreDrawnTo(t *testing.T) {
	rows := record.Rows{Columns: []string{"category", "weeks", "model", "test_loss"}}
	for _, line := range []struct {
		model  string
		losses [3]float64
	}{
		{"mnl", [3]float64{2, 2, 2}},
		{"halo", [3]float64{2.3, 2.1, 1.9}}, // halfway from 4 to 16 weeks is 8, on a logarithmic scale
		{"twin", [3]float64{2.00001, 1.99999, 2}},
		{"broken", [3]float64{1, math.Inf(1), 1}},
	} {
		for w, loss := range line.losses {
			rows.Add(record.Text("tea"), record.Integer([]int64{1, 4, 16}[w]), record.Text(line.model), record.Real(loss))
		}
	}
	got, at := newCurve(rows).crossings()
	want := "The lowest line is mnl's at first, and the lead passes to halo at about 8 weeks."
	if got != want || len(at) != 1 || math.Abs(at[0]-8) > 1e-9 {
		t.Errorf("got %q at %v, want %q", got, at, want)
	}
}

// Of ten weeks three are held out, so the windows of eight and of ten both train on seven.
func TestATemporalCurveEndsAtTheWeeksTrainedOn(t *testing.T) {
	rows := record.Rows{Columns: []string{"weeks"}}
	for _, weeks := range []int64{2, 8, 10} {
		rows.Add(record.Integer(weeks))
	}
	for split, want := range map[string]string{"temporal": "2 7", "store": "2 8 10"} {
		var run record.Run
		run.Options = []record.Option{{Name: "split", Value: split}, {Name: "test-share", Value: "0.3"}}
		got := byWeeksTrained(rows, run)
		if strings.Join(distinct(got, "weeks"), " ") != want || len(got.Cells) != len(strings.Fields(want)) {
			t.Errorf("under --split %s the rows are %v, want the weeks %s", split, got.Cells, want)
		}
	}
}
