//go:build unix

package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// versus measures both sides, and refuses to compare them unless they made the same count table.
func (b *bench) versus(choicelab, baseline func() (figures, error)) (ours, theirs figures, err error) {
	both, err := b.medians(choicelab, baseline)
	if err != nil {
		return ours, theirs, err
	}
	if ours, theirs = both[0], both[1]; ours.Assortments != theirs.Assortments || ours.Transactions != theirs.Transactions {
		err = fmt.Errorf("the count tables differ: choicelab has %+v, and the baseline %+v", ours, theirs)
	}
	return ours, theirs, err
}

// tablesOnly times choicelab from raw files to the assortment tables of 4 and 52 weeks.
func (b *bench) tablesOnly(data string) func() (figures, error) {
	return func() (figures, error) {
		f, err := b.freshRun(nil, "--input", data, "--models", "none")
		if err == nil {
			err = ask(b, "SELECT assortments, transactions FROM datasets ORDER BY weeks DESC", &f)
		}
		return f, err
	}
}

func (b *bench) ingest() (t table, err error) {
	data, err := b.generated("--categories", "1", "--rows", strconv.Itoa(b.rows))
	if err != nil {
		return t, err
	}
	ours, theirs, err := b.versus(b.tablesOnly(data), func() (figures, error) { return b.baseline(nil, "ingest", data) })
	t.title = spell.Count(int(ours.Transactions), "synthetic IRI row") + " to assortment tables, on all cores"
	t.Columns = []string{"seconds", "baseline", "ratio", "peak_MiB", "baseline_MiB"}
	t.Add(record.Real(ours.Seconds), rounded(theirs.Seconds, 2), rounded(theirs.Seconds/ours.Seconds, 1),
		rounded(ours.peakMiB, 0), rounded(theirs.peakMiB, 0))
	return t, err
}

func (b *bench) fits() (t table, err error) {
	sales, name, err := b.salesInput()
	if err != nil {
		return t, err
	}
	common := []string{"--input", sales, "--split", "none", "--seeds", "1"}
	if b.category != "" {
		common = append(common, "--categories", spell.List([]string{b.category}))
	}
	if _, err := b.freshRun(nil, append(common, "--weeks", "all", "--models", "none")...); err != nil {
		return t, err
	}
	var largest struct {
		Category string
		Weeks    int
	}
	if err := ask(b, "SELECT category, weeks FROM datasets ORDER BY transactions DESC", &largest); err != nil {
		return t, err
	}
	if b.category == "" {
		common = append(common, "--categories", spell.List([]string{largest.Category}))
	}

	t.title = fmt.Sprintf("one fit on one core, to %s in %s", largest.Category, name)
	t.Columns = []string{"model", "weeks", "assortments", "ms", "baseline_ms", "ratio",
		"train_loss", "above_baseline", "peak_MiB", "baseline_MiB"}
	fits := []struct {
		model, penalty string
		weeks          int
	}{
		{"mnl", "0", largest.Weeks}, {"halo-mnl", "0", largest.Weeks}, {"exponomial", "0", largest.Weeks},
		{"low-rank-halo", "1", largest.Weeks}, {"markov-chain", "0", min(4, largest.Weeks)},
	}
	const rank = "4"
	mean := 1.0
	for _, fit := range fits {
		weeks := strconv.Itoa(fit.weeks)
		ours, theirs, err := b.versus(func() (figures, error) {
			return b.singleFit(oneCore, append(common, "--weeks", weeks, "--models", fit.model,
				"--set", "penalty="+fit.penalty, "--set", "rank="+rank)...)
		}, func() (figures, error) {
			return b.baseline(oneCore, "fit", sales, largest.Category, weeks, fit.model, fit.penalty, rank)
		})
		if err != nil {
			return t, err
		}
		mean *= math.Pow(theirs.Seconds/ours.Seconds, 1/float64(len(fits)))
		t.Add(record.Text(fit.model), rounded(float64(fit.weeks), 0), rounded(ours.Assortments, 0),
			rounded(1e3*ours.Seconds, 1), rounded(1e3*theirs.Seconds, 0),
			rounded(theirs.Seconds/ours.Seconds, 1), rounded(ours.TrainLoss, 6),
			record.Real(ours.TrainLoss-theirs.TrainLoss), rounded(ours.peakMiB, 0), rounded(theirs.peakMiB, 0))
	}
	last := make([]record.Cell, len(t.Columns))
	last[0], last[slices.Index(t.Columns, "ratio")] = record.Text("geometric mean"), rounded(mean, 1)
	t.Add(last...)
	return t, nil
}
