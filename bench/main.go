//go:build unix

// Bench measures choicelab beside the Python baseline, its peers and its first release, in one run on one machine.
// `task bench` builds the program and runs this from the project's root.
package main

import (
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/provenance"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/suggest"
)

// bench is what every measurement needs.
type bench struct {
	choicelab, python string
	sales, category   string
	data              string
	rows, categories  int
	repeats           int
	scratch           string
}

// table is the outcome of a measurement.
type table struct {
	title string
	record.Rows
}

var measurements = map[string]func(*bench) (table, error){
	"ingest": (*bench).ingest, "fits": (*bench).fits, "rows": (*bench).tenTimesTheRows, "cores": (*bench).cores,
	"products": (*bench).products, "sample": (*bench).sample, "tuned": (*bench).tuned, "year": (*bench).year,
	"prices": (*bench).prices, "occasions": (*bench).tenTimesTheOccasions, "juice": (*bench).juice, "alone": (*bench).alone,
	"logit": (*bench).logit, "mixed": (*bench).mixedLogit, "halo": (*bench).halo,
}

func main() {
	log.SetFlags(0)
	var b bench
	flag.StringVar(&b.choicelab, "choicelab", "bin/choicelab", "the program to measure")
	flag.StringVar(&b.python, "python", "", "a Python with pandas and SciPy (default: python3 on the PATH, or else the system's)")
	flag.StringVar(&b.sales, "sales", "",
		"a CSV `file` with store, week, category, vendor and units, for fits, cores and tuned (default: synthetic)")
	flag.StringVar(&b.category, "category", "", "the category of -sales to fit (default: the largest)")
	flag.IntVar(&b.rows, "rows", 10_000_000, "the size of the ingest")
	flag.StringVar(&b.data, "data", os.Getenv("CHOICELAB_DATA"),
		"the `folder` of real data, for logit, mixed, halo, alone and juice")
	flag.IntVar(&b.categories, "categories", 31, "the size of year and prices")
	flag.IntVar(&b.repeats, "repeats", 3, "a short measurement is the median of so many")
	only := flag.String("only", "ingest,fits", "of "+strings.Join(slices.Sorted(maps.Keys(measurements)), ", ")+
		"; rows, year and prices each write about 14 GB")
	flag.Parse()
	if err := b.run(strings.Split(*only, ",")); err != nil {
		log.Fatal("bench: ", err)
	}
}

func (b *bench) run(names []string) (err error) {
	for _, name := range names {
		if measurements[name] == nil {
			return suggest.Unknown("measurement", name, slices.Sorted(maps.Keys(measurements)))
		}
	}
	if b.scratch, err = os.MkdirTemp("", "choicelab-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	fmt.Printf("%s, %s kernels\n", provenance.Machine(), fitters.Kernels())
	for _, name := range names {
		t, err := measurements[name](b)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		fmt.Printf("\n%s: %s\n", name, t.title)
		if err := format.Table.Write(os.Stdout, t.Rows, ""); err != nil {
			return err
		}
	}
	return nil
}

// generated returns a folder of synthetic data, which it writes on first use.
func (b *bench) generated(flags ...string) (string, error) {
	folder := filepath.Join(b.scratch, "data"+strings.Join(flags, ""))
	if _, err := os.Stat(folder); err == nil {
		return folder, nil
	}
	_, _, err := execute(nil, b.choicelab, append([]string{"generate", folder}, flags...)...)
	syscall.Sync() // or the disk would still be taking the files during the measurement
	return folder, err
}

// realData returns the path of a public data set.
func (b *bench) realData(name string) (string, error) {
	path := filepath.Join(b.data, name)
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("-data or CHOICELAB_DATA must name a folder with %s: %w", name, err)
	}
	return path, nil
}

// salesInput returns the user's sales, or else synthetic ones of a few rows a store and week, and words for them.
func (b *bench) salesInput() (path, name string, err error) {
	if b.sales != "" {
		return b.sales, filepath.Base(b.sales), nil
	}
	path, err = b.generated("--categories", "1", "--stores", "1000", "--rows", "300000")
	return path, "synthetic sales", err
}

// rounded is a number that the table shows as it is spelled here.
func rounded(x float64, places int) record.Cell {
	return record.Cell{Kind: record.KindInteger, Text: fmt.Sprintf("%.*f", places, x), Number: x}
}
