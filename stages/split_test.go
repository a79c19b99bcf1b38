package stages

import (
	"fmt"
	"testing"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
)

func TestATemporalSplitTestsAndValidatesOnTheLastWeeks(t *testing.T) {
	sales := "store,week,vendor,units\n"
	for week := range 10 { // week k sells 2^k units, so a total tells which weeks are in it
		sales += fmt.Sprintf("1,%d,a,%d\n", 101+week, 1<<week)
	}
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"sales.csv": sales}))
	d := w.assort(AssortJob{Category: "sales", Window: calendar.Range{First: 101, Last: 110}, Top: 19, Count: "units"})

	whole, err := Split(t.Context(), d.job.Output, d.record("temporal"), 0.3, 1)
	must(t, err)
	short := SplitObservations(d.read(d.job.Observations), d.record("temporal"), calendar.Range{First: 104, Last: 107}, 0.3, 1)
	for parts, want := range map[*Parts][4]float64{
		whole: {0b0001111111, 0b1110000000, 0b0000011111, 0b0001100000},
		short: {0b0001111000, 0b1110000000, 0b0000111000, 0b0001000000},
	} {
		fold := parts.folds[0]
		got := [...]float64{parts.Train.Transactions(), parts.Test.Transactions(),
			fold.Train.Transactions(), fold.Test.Transactions()}
		if got != want {
			t.Errorf("training, test and the fold's two parts have %v transactions, want %v", got, want)
		}
	}
}
