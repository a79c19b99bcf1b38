package stages

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/record"
)

func TestATemporalSplitTestsAndValidatesOnTheLastWeeks(t *testing.T) {
	sales := "store,week,vendor,units\n"
	for week := range 10 { // week k sells 2^k units, so a total tells which weeks are in it
		sales += fmt.Sprintf("1,%d,a,%d\n", 101+week, 1<<week)
	}
	path := filepath.Join(t.TempDir(), "sales.csv")
	must(t, os.WriteFile(path, []byte(sales), 0o666))
	w := ingestAll(t, input.Options{}, path)
	job := AssortJob{Sales: w.tables[input.Sales], Category: "sales", Window: calendar.Range{First: 101, Last: 110}, Top: 19, Count: "units", Offer: "week", Output: w.newPath()}
	assorted, err := w.engine.Assort(t.Context(), job)
	must(t, err)
	d := record.Dataset{Start: 101, Weeks: 10, Split: "temporal"}
	for _, p := range assorted.Products {
		d.Products = append(d.Products, record.Product(p))
	}

	parts, err := Split(t.Context(), job.Output, d, 0.3, 1)
	must(t, err)
	fold := parts.folds[0]
	got := [...]float64{parts.Train.Transactions(), parts.Test.Transactions(), fold.Train.Transactions(), fold.Test.Transactions()}
	if want := [...]float64{0b0001111111, 0b1110000000, 0b0000011111, 0b0001100000}; got != want {
		t.Errorf("training, test and the fold's two parts have %v transactions, want %v", got, want)
	}
}
