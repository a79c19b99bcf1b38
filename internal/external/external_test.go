//go:build unix

package external

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
)

// The tests of whole runs are in cmd/choicelab and python/tests.

// twoOccasions is a task whose test part has occasion 1, with a and b, and occasion 100000, with b and c.
func twoOccasions(t *testing.T) Task {
	o, _ := choice.NewObservations([]string{"a", "b", "c"}, nil)
	for _, c := range []choice.Occasion{
		{ID: 1, Test: true, Offered: []bool{true, true, false}},
		{ID: 2, Offered: []bool{true, true, true}},
		{ID: 100000, Test: true, Offered: []bool{false, true, true}},
	} {
		c.Chosen = []choice.Count{{Product: 1, Transactions: 1}}
		if err := o.Add(c); err != nil {
			t.Fatal(err)
		}
	}
	return Task{ObservationSplit: o.Partition(func(c choice.Occasion) bool { return c.Test })}
}

// fitScript runs a shell script in a task's folder.
func fitScript(t *testing.T, script string) (Answer, error) {
	model := Model{Words: []string{"sh", "-c", `cd "$0" && ` + script}, Folder: t.TempDir()}
	return model.Fit(t.Context(), twoOccasions(t), filepath.Join(t.TempDir(), "task"))
}

func writes(rows string) string {
	return "printf '%s\\n' occasion,product,probability " + rows + " > predictions.csv"
}

const goodRows = "1,a,0.25 1,b,0.75 100000,b,1 100000,c,0"

func TestPredictionsMayComeAsRWritesThem(t *testing.T) {
	answer, err := fitScript(t, `printf '%s\r\n' '"","probability","product","occasion"' \
		'"1",0,"c",1e+05' '"2",0.750015,"b",1' '"3",1,"b",1e+05' '"4",2.50005e-1,"a",1.0' > predictions.csv`)
	if got := fmt.Sprintf("%.9g%.9g", answer.Predictions[1], answer.Predictions[100000]); got != "[0.25 0.75 0][0 1 0]" {
		t.Errorf("the predictions are %s, with error %v", got, err)
	}
}

func TestAWrongAnswerIsAFailureWithItsCauseAndTheEndOfTheOutput(t *testing.T) {
	for script, want := range map[string]string{
		"exit 3":                              "exit status 3",
		writes(goodRows) + "; exit 1":         "exit status 1",
		"kill -SEGV $$":                       "segmentation fault",
		"true":                                "neither predictions.parquet nor predictions.csv",
		"touch predictions.csv":               "predictions.csv: the file is empty",
		"echo 1 > predictions.parquet":        "predictions.parquet: the Parquet file is cut off or damaged",
		"cp test.parquet predictions.parquet": "want the columns occasion, product, probability",

		writes(goodRows) + "; touch predictions.parquet": "both",

		writes("1,a,0.25 1,b,0.75 100000,b,1"): `the row for product "c" of occasion 100000 is missing`,
		writes(goodRows + " 1,a,0"):            `row 6: product "a" of occasion 1 is given twice`,
		writes(goodRows + " 2,a,1"):            `occasion "2" is not in test.parquet`,
		writes(goodRows + " 1,c,0"):            `no product "c" in occasion 1`,
		writes("1,a,-0.25 1,b,1.25"):           "is negative: -0.25",
		writes("1,a,nan"):                      "not a number",
		writes("1,a,"):                         "not a number",
		writes("1,a,inf 1,b,0"):                "sum to +Inf",
		writes("1,a,0.25 1,b,0.751"):           "occasion 1 sum to 1.001",
	} {
		_, err := fitScript(t, "seq 100000; echo last words >&2; "+script)
		failure, is := errors.AsType[*Failure](err)
		if !is || !strings.Contains(failure.Cause.Error(), want) ||
			!strings.HasSuffix(err.Error(), "100000 | last words") || len(err.Error()) > 400 {
			t.Errorf("%s\ngot  %v\nwant %s", script, err, want)
		}
	}
	_, err := Model{Words: []string{"no-such-program"}}.Fit(t.Context(), twoOccasions(t), filepath.Join(t.TempDir(), "task"))
	if failure, is := errors.AsType[*Failure](err); !is || !strings.Contains(failure.Error(), "could not be started") {
		t.Errorf("a missing program gives %v", err)
	}
}

func TestWhatFitJSONLogs(t *testing.T) {
	for text, want := range map[string]string{
		`{"settings": {"z": "on", "a": 1e-3, "m": [1, 2]}, "other": 1}`:               "[{a 1e-3 false} {m [1,2] false} {z on false}] []",
		`{"parameters": {"b": 2, "a": null}}`:                                         "[] [{a   NaN NaN NaN} {b   2 NaN NaN}]",
		`{"parameters": [{"name": "x", "product": 7, "value": 1, "std_error": 0.5}]}`: "[] [{x 7  1 0.5 NaN}]",
		`{"parameters": [{"value": 1}]}`:                                              "[] []fit.json is left out",
		`{"settings": NaN}`:                                                           "[] []fit.json is left out",
	} {
		answer, err := fitScript(t, writes(goodRows)+"; echo '"+text+"' > fit.json")
		note, _, _ := strings.Cut(answer.Note, ":")
		if got := fmt.Sprint(answer.Settings, answer.Parameters, note); got != want || err != nil {
			t.Errorf("%s\ngot  %s, with error %v\nwant %s", text, got, err, want)
		}
	}
}

func TestTheFilesThatACommandNames(t *testing.T) {
	folder := t.TempDir()
	var want []string
	for _, name := range []string{"run", "my model.py", "settings.json"} {
		want = append(want, filepath.Join(folder, name))
		if err := os.WriteFile(filepath.Join(folder, name), nil, 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", folder)
	for _, program := range []string{"run", "./run"} {
		words, err := SplitCommand(program + ` 'my model.py' . missing.txt --with=settings.json *`)
		if got := (Model{words, folder}).Files(); !slices.Equal(got, want) || err != nil {
			t.Errorf("%q names %q, with error %v; want %q", words, got, err, want)
		}
	}
}

func TestTheFoldColumnGivesBackTheFirstRoundOfFolds(t *testing.T) {
	type cell struct {
		store         string
		week, product int
	}
	add := func(to map[cell]float64, c choice.Occasion) {
		for _, n := range c.Chosen {
			to[cell{c.Store, c.Week, n.Product}] += n.Transactions
		}
	}
	cells := func(o *choice.Observations) map[cell]float64 {
		all := map[cell]float64{}
		for i := range o.Len() {
			add(all, o.Occasion(i))
		}
		return all
	}
	for _, c := range []struct {
		unit        choice.Unit
		most, folds int
	}{{choice.ByStore, 5, 5}, {choice.ByTransaction, 5, 5}, {choice.ByTransaction, 100_000, 1}} {
		random := rand.New(rand.NewPCG(1, 1))
		o, _ := choice.NewObservations([]string{"a", "b"}, nil)
		for id := range 80 {
			chosen := []choice.Count{{Product: 0, Transactions: 1}, {Product: 1, Transactions: float64(random.IntN(c.most))}}
			occasion := choice.Occasion{ID: id, Store: fmt.Sprint(id % 20), Week: id / 20, Offered: []bool{true, true}, Chosen: chosen}
			if err := o.Add(occasion); err != nil {
				t.Fatal(err)
			}
		}
		task := Task{ObservationSplit: o.Split(c.unit, 0.3, 1)}
		task.Folds = task.Train.FoldsBy(c.unit, 1)

		whole, folds, ids := map[cell]float64{}, map[int]map[cell]float64{}, map[int]bool{}
		for occasion, fold := range task.folded() {
			if ids[occasion.ID] {
				t.Fatalf("%+v: occasion %d comes twice", c, occasion.ID)
			}
			if ids[occasion.ID] = true; folds[fold] == nil {
				folds[fold] = map[cell]float64{}
			}
			add(whole, occasion)
			add(folds[fold], occasion)
		}
		if delete(folds, 0); !maps.Equal(whole, cells(task.Train)) || len(folds) != c.folds {
			t.Errorf("%+v: %d folds, or they do not add up to the training part", c, len(folds))
		}
		for number, got := range folds {
			if !maps.Equal(got, cells(task.Folds[number-1].Test)) {
				t.Errorf("%+v: fold %d is not the one that the other models validate on", c, number)
			}
		}
	}
}
