package stages

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
)

func realData(t *testing.T, name string) string {
	t.Helper()
	folder := os.Getenv("CHOICELAB_DATA")
	if folder == "" {
		t.Skip("CHOICELAB_DATA does not name the folder of real data")
	}
	return filepath.Join(folder, name)
}

func TestIowaMatchesTheReference(t *testing.T) {
	w := ingestAll(t, input.Options{}, realData(t, "iowa/sales-2022.csv.gz"))
	if got := w.reports[0]; got.RowsRead != 2_049_727 || got.Dropped["units not positive"] != 429 || len(got.Rows) != 49 {
		t.Errorf("read %d rows in %d categories, and dropped %v", got.RowsRead, len(got.Rows), got.Dropped)
	}
	start, _ := calendar.ParseStart("2022-01-03", calendar.Dated)
	for _, want := range readReference(t) {
		got := w.assort(AssortJob{Category: want.category,
			Window: calendar.Range{First: start, Last: start + want.weeks - 1}, Top: 19})
		if len(got.Products) != want.products || got.Assortments != want.assortments || got.Transactions != want.transactions ||
			math.Abs(got.FloorLoss-want.floor) > 5.1e-7 {
			t.Errorf("got %d products, %d assortments, %v transactions and floor %v, want %+v",
				len(got.Products), got.Assortments, got.Transactions, got.FloorLoss, want)
		}
	}
}

type referenceRow struct {
	category                     string
	weeks, products, assortments int
	transactions, floor          float64
}

func readReference(t *testing.T) []referenceRow {
	t.Helper()
	text, err := os.ReadFile("testdata/iowa_datasets.tsv")
	must(t, err)
	var rows []referenceRow
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		var row referenceRow
		row.category, line, _ = strings.Cut(line, "\t")
		_, err := fmt.Sscan(line, &row.weeks, &row.products, &row.assortments, &row.transactions, &row.floor)
		must(t, err)
		rows = append(rows, row)
	}
	return rows
}

func TestHotelsMatchTheReference(t *testing.T) {
	w := ingestAll(t, input.Options{}, realData(t, "hotel/hotel.zip"))
	for _, want := range []struct {
		category                           string
		products                           int
		train, test, trainFloor, testFloor float64
	}{
		{"instance_1", 11, 5290, 1325, 0.778942, 0.719832},
		{"instance_2", 11, 1845, 465, 0.689355, 0.617832},
		{"instance_3", 9, 5070, 1270, 0.701226, 0.691105},
		{"instance_4", 5, 1100, 275, 0.690459, 0.700005},
		{"instance_5", 7, 1000, 255, 0.731123, 0.722638},
	} {
		got := w.assort(AssortJob{Category: want.category})
		train, test := got.part(false), got.part(true)
		if len(got.Products) != want.products || train.Transactions() != want.train || test.Transactions() != want.test ||
			math.Abs(train.FloorLoss()-want.trainFloor) > 5.1e-7 || math.Abs(test.FloorLoss()-want.testFloor) > 5.1e-7 {
			t.Errorf("got %d products, %v + %v transactions and floors %v and %v, want %+v",
				len(got.Products), train.Transactions(), test.Transactions(), train.FloorLoss(), test.FloorLoss(), want)
		}
	}
}
