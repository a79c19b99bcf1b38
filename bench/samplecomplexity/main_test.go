package main

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/fitters"
)

func TestCrossingOfAKnownCurve(t *testing.T) {
	inverse := func(n int) (float64, error) { return 123.4 / float64(n), nil }
	for _, guess := range []float64{20, 1234, 90_000} {
		if got, err := crossing(0.1, guess, inverse); err != nil || math.Abs(got-1234) > 1e-9 {
			t.Errorf("from %v: %v, %v; want 1234", guess, got, err)
		}
	}
	if _, err := crossing(1e-9, 100, inverse); err == nil {
		t.Error("a target out of reach gave no error")
	}
}

func TestSlopeAndItsInterval(t *testing.T) {
	// ln n = 2 ln m ± 0.1 at ln m = ln 2 and 3 ln 2, so the standard error is √(0.04 / 2 / 4) / ln 2.
	up := math.Exp(0.1)
	law := curve{sizes: []int{2, 8}, needed: [][]float64{{4 * up, 4 / up}, {64 * up, 64 / up}}}.fit()
	const studentsT = 4.302653 // on two degrees of freedom
	if margin := studentsT * math.Sqrt(0.005) / math.Ln2; math.Abs(law.slope-2)+math.Abs(law.factor-1)+math.Abs(law.margin-margin) > 1e-6 {
		t.Errorf("got %#v, want factor 1, slope 2 and margin %v", law, margin)
	}
}

func TestSamplesComeFromTheTruth(t *testing.T) {
	known := newTruth(8, 1)
	table, err := known.sample(50_000)
	if err != nil {
		t.Fatal(err)
	}
	for model, reaches := range map[string]bool{"low-rank-halo": true, "mnl": false} {
		fit, err := fitters.Fit(t.Context(), model, table, fitters.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if d := known.divergence(fit); (d < 0.002) != reaches {
			t.Errorf("%s is %v from the truth", model, d)
		}
	}
}

func TestRun(t *testing.T) {
	var stdout bytes.Buffer
	folder := t.TempDir()
	if err := run(t.Context(), []string{"-out", folder, "-products", "10,14", "-replicates", "2"}, &stdout, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Synthetic", "| products | halo-mnl | low-rank-halo |", "| 14 | ", "| slope"} {
		if !strings.Contains(stdout.String(), want) {
			t.Errorf("no %q in\n%s", want, &stdout)
		}
	}
	for name, want := range map[string]string{"sample-complexity.svg": "synthetic", "sample-complexity.png": "PNG"} {
		if content, err := os.ReadFile(filepath.Join(folder, name)); err != nil || !bytes.Contains(content, []byte(want)) {
			t.Errorf("%s lacks %q: %v", name, want, err)
		}
	}
	for _, args := range [][]string{{"-products", "16"}, {"-products", "16,x"}, {"-replicates", "1"}, {"-divergence", "0"}} {
		if err := run(t.Context(), args, io.Discard, io.Discard); err == nil {
			t.Errorf("%v gave no error", args)
		}
	}
}
