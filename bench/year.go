//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/record"
)

// firstRelease is the commit that the year is measured against.
const firstRelease = "a7c5db0"

const priceFeatures = "price,feature,display,discount"

// year runs the paper's protocol on a synthetic year of IRI's size, by the first release and by this program.
func (b *bench) year() (t table, err error) {
	release := *b
	if release.choicelab, err = b.buildRelease(); err != nil {
		return t, err
	}
	data, err := b.generated(b.yearFlags()...)
	if err != nil {
		return t, err
	}
	defer os.RemoveAll(data)
	// A shared machine's speed drifts over minutes. So this program runs before and after the release, and its mean counts.
	var turns [3]wholeRun
	for i, side := range []*bench{b, &release, b} {
		if turns[i], err = side.runWhole("iri", "--input", data); err != nil {
			return t, err
		}
	}
	before, theirs, after := turns[0], turns[1], turns[2]
	t.title = fmt.Sprintf("the iri preset on a synthetic year\nbefore: %s\nthe first release: %s\nafter: %s", before, theirs, after)
	t.Columns = []string{"part", "before", "after", "release", "ratio", "loss_above_release"}
	for _, part := range before.parts() {
		var worse record.Cell
		if loss, isModel := before.AboveMNL[part.name]; isModel {
			worse = record.Real(loss - theirs.AboveMNL[part.name])
		}
		first, second, old := before.seconds(part.name), after.seconds(part.name), theirs.seconds(part.name)
		t.Add(record.Text(part.label), record.Real(first), record.Real(second), record.Real(old),
			rounded(2*old/(first+second), 2), worse)
	}
	return t, nil
}

func (b *bench) yearFlags() []string {
	return []string{"--size", "year", "--categories", fmt.Sprint(b.categories)}
}

// buildRelease builds the first release from this repository's history.
func (b *bench) buildRelease() (program string, err error) {
	source, program := filepath.Join(b.scratch, "release"), filepath.Join(b.scratch, "choicelab-"+firstRelease)
	for _, command := range [][]string{
		{"git", "clone", "--quiet", "--no-checkout", ".", source},
		{"git", "-C", source, "checkout", "--quiet", firstRelease},
		{"go", "-C", source, "build", "-o", program, "./cmd/choicelab"},
	} {
		if _, _, err := execute(nil, command[0], command[1:]...); err != nil {
			return "", err
		}
	}
	return program, nil
}

func (b *bench) prices() (table, error) {
	data, err := b.generated(append(b.yearFlags(), "--prices")...)
	if err != nil {
		return table{}, err
	}
	defer os.RemoveAll(data)
	return b.whole("a synthetic year with prices: four features, mnl and low-rank-halo tuned, one seed", pricedRun(data)...)
}

func pricedRun(data string) []string {
	return []string{"iri", "--input", data, "--count", "units", "--split", "store", "--features", priceFeatures,
		"--models", "mnl,low-rank-halo", "--seeds", "1"}
}
