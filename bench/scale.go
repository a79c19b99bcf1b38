//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// tenTimesTheRows grows the input both ways: with larger stores, and with more of them.
func (b *bench) tenTimesTheRows() (t table, err error) {
	stores := max(1, b.rows/4000) // about as in IRI
	sizes := []struct{ stores, rows int }{{stores, b.rows}, {stores, 10 * b.rows}, {10 * stores, 10 * b.rows}}
	var measures []func() (figures, error)
	for _, size := range sizes {
		data, err := b.generated("--categories", "1", "--stores", strconv.Itoa(size.stores), "--rows", strconv.Itoa(size.rows))
		if err != nil {
			return t, err
		}
		defer os.RemoveAll(data)
		measures = append(measures, b.tablesOnly(data))
	}
	runs, err := b.medians(measures...)
	t.title, t.Columns = "synthetic IRI rows to assortment tables", []string{"stores", "rows", "assortments", "seconds", "ratio", "peak_MiB"}
	for i, f := range runs {
		t.Add(rounded(float64(sizes[i].stores), 0), rounded(f.Transactions, 0), rounded(f.Assortments, 0),
			record.Real(f.Seconds), rounded(f.Seconds/runs[0].Seconds, 1), rounded(f.peakMiB, 0))
	}
	return t, err
}

func (b *bench) cores() (t table, err error) {
	sales, name, err := b.salesInput()
	if err != nil {
		return t, err
	}
	on := func(cores int) func() (figures, error) {
		return func() (figures, error) {
			return b.freshRun([]string{"GOMAXPROCS=" + strconv.Itoa(cores)}, "--input", sales, "--weeks", "4", "--seeds", "6")
		}
	}
	cores := []int{1, runtime.NumCPU()}
	both, err := b.medians(on(cores[0]), on(cores[1]))
	t.title, t.Columns = "a whole run of the paper's models, on 4 weeks of "+name+" with six seeds", []string{"cores", "seconds", "ratio", "peak_MiB"}
	for i, f := range both {
		t.Add(rounded(float64(cores[i]), 0), record.Real(f.Seconds), rounded(both[0].Seconds/f.Seconds, 2), rounded(f.peakMiB, 0))
	}
	return t, err
}

func (b *bench) products() (t table, err error) {
	_, output, err := execute(oneCore, "go", "test", "./fitters", "-run", "^$", "-bench", "LowRankStep")
	t.title, t.Columns = "one step of low-rank-halo on synthetic tables", []string{"products", "ns_per_assortment", "ns_per_product"}
	for _, line := range regexp.MustCompile(`products=(\d+).*\s([\d.]+) ns/assortment`).FindAllStringSubmatch(string(output), -1) {
		products, _ := strconv.ParseFloat(line[1], 64) // the pattern holds only numbers
		ns, _ := strconv.ParseFloat(line[2], 64)
		t.Add(rounded(products, 0), rounded(ns, 0), rounded(ns/products, 2))
	}
	return t, err
}

func (b *bench) sample() (table, error) {
	return b.whole("the synthetic sample of `task pipeline`, all sixteen models", "sample")
}

func (b *bench) tuned() (table, error) {
	sales, name, err := b.salesInput()
	if err != nil {
		return table{}, err
	}
	return b.whole("the paper's models on 4 and all weeks of "+name, "--input", sales, "--weeks", "4,all")
}

func (b *bench) year() (table, error) {
	data, err := b.generated("--size", "year")
	if err != nil {
		return table{}, err
	}
	defer os.RemoveAll(data)
	return b.whole("the paper's protocol on a synthetic year of IRI's size, counting units", "iri", "--input", data, "--count", "units")
}

// whole times a run, says where the time went, and times its repeat from the cache.
func (b *bench) whole(title string, args ...string) (t table, err error) {
	first, err := b.freshRun(nil, args...)
	if err != nil {
		return t, err
	}
	var found struct {
		Rows, Assortments, Fits, Unconverged int
		Stages, Models                       map[string]float64
	}
	var text struct{ Found string }
	if err := ask(b, wholeRun, &text); err != nil {
		return t, err
	}
	if err := json.Unmarshal([]byte(text.Found), &found); err != nil {
		return t, err
	}
	again, err := b.rerun(nil, args...)
	t.title = fmt.Sprintf("%s\n%d rows, %d assortments a category in the longest window, %d fits, %d unconverged, peak %.0f MiB",
		title, found.Rows, found.Assortments, found.Fits, found.Unconverged, first.peakMiB)
	t.Columns = []string{"part", "seconds"}
	t.Add(record.Text("the whole run"), record.Real(first.Seconds))
	for _, stage := range []string{"ingest", "assort", "fit"} {
		t.Add(record.Text("  "+stage), record.Real(found.Stages[stage]))
	}
	for _, model := range fitters.Models() {
		if seconds, fitted := found.Models[model.Name]; fitted {
			t.Add(record.Text("    "+model.Name+", summed over cores"), record.Real(seconds))
		}
	}
	t.Add(record.Text("the same command again"), record.Real(again.Seconds))
	return t, err
}

const wholeRun = `SELECT json_object(
	'rows', (SELECT sum(rows_read) FROM sources),
	'assortments', (SELECT CAST(avg(assortments) AS INTEGER) FROM datasets GROUP BY weeks ORDER BY weeks DESC),
	'fits', (SELECT count(*) FROM results),
	'unconverged', (SELECT count(*) FROM results WHERE status = 'unconverged'),
	'stages', json((SELECT json_group_object(stage, seconds) FROM stages)),
	'models', json((SELECT json_group_object(model, seconds) FROM (SELECT model, sum(seconds) AS seconds FROM results GROUP BY model)))
) AS found`
