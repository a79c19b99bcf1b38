//go:build unix

package main

import (
	"errors"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"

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
	t.title = "synthetic IRI rows to assortment tables"
	t.Columns = []string{"stores", "rows", "assortments", "seconds", "ratio", "peak_MiB"}
	for i, f := range runs {
		t.Add(rounded(float64(sizes[i].stores), 0), rounded(f.Transactions, 0), rounded(f.Assortments, 0),
			record.Real(f.Seconds), rounded(f.Seconds/runs[0].Seconds, 1), rounded(f.peakMiB, 0))
	}
	return t, err
}

func (b *bench) tenTimesTheOccasions() (t table, err error) {
	var measures []func() (figures, error)
	for _, stores := range []string{"200", "2000"} {
		data, err := b.generated("--prices", "--categories", "1", "--stores", stores)
		if err != nil {
			return t, err
		}
		measures = append(measures, func() (figures, error) {
			f, err := b.freshRun(nil, pricedRun(data)...)
			if err == nil {
				err = ask(b, "SELECT max(occasions) AS occasions FROM datasets", &f)
			}
			return f, err
		})
	}
	runs, err := b.medians(measures...)
	t.title = "a whole run on one synthetic category with prices"
	t.Columns = []string{"occasions", "seconds", "ratio", "peak_MiB"}
	for _, f := range runs {
		t.Add(rounded(f.Occasions, 0), record.Real(f.Seconds), rounded(f.Seconds/runs[0].Seconds, 1), rounded(f.peakMiB, 0))
	}
	return t, err
}

// alone times one fit that has all the cores to itself.
func (b *bench) alone() (t table, err error) {
	electricity, err := b.realData("choices/electricity.csv")
	if err != nil {
		return t, err
	}
	flags := slices.Concat(electricityFlags(electricity, 3000), plainFit("mixed-logit", electricityFeatures))
	cores := []int{1, runtime.NumCPU()}
	on := func(cores int) func() (figures, error) {
		return func() (figures, error) { return b.singleFit(nil, append(flags, "--jobs", strconv.Itoa(cores))...) }
	}
	both, err := b.medians(on(cores[0]), on(cores[1]))
	if err == nil && both[0].TrainLoss != both[1].TrainLoss {
		err = errors.New("--jobs changed the loss")
	}
	t.title, t.Columns = "one mixed-logit on electricity, with 3,000 draws", []string{"cores", "seconds", "ratio"}
	for i, f := range both {
		t.Add(rounded(float64(cores[i]), 0), record.Real(f.Seconds), rounded(both[0].Seconds/f.Seconds, 2))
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
	t.title = "a whole run of the paper's models, on 4 weeks of " + name + " with six seeds"
	t.Columns = []string{"cores", "seconds", "ratio", "peak_MiB"}
	for i, f := range both {
		t.Add(rounded(float64(cores[i]), 0), record.Real(f.Seconds), rounded(both[0].Seconds/f.Seconds, 2), rounded(f.peakMiB, 0))
	}
	return t, err
}

func (b *bench) products() (t table, err error) {
	_, output, err := execute(oneCore, "go", "test", "./fitters/internal/halo", "-run", "^$", "-bench", "LowRankStep")
	t.title = "one step of low-rank-halo on synthetic tables"
	t.Columns = []string{"products", "ns_per_assortment", "ns_per_product"}
	for _, line := range regexp.MustCompile(`products=(\d+).*\s([\d.]+) ns/assortment`).FindAllStringSubmatch(string(output), -1) {
		products, _ := strconv.ParseFloat(line[1], 64) // the pattern holds only numbers
		ns, _ := strconv.ParseFloat(line[2], 64)
		t.Add(rounded(products, 0), rounded(ns, 0), rounded(ns/products, 2))
	}
	return t, err
}
