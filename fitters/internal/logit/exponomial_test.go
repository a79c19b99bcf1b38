package logit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestExponomialMatchesItsPublishedFormula(t *testing.T) {
	u := []float64{0.3, -0.4, 0.3, 1.1, 0, -0.9} // with a tie
	for _, offered := range modeltest.EveryAssortment(len(u)) {
		var sorted []int
		for _, j := range estimate.Argsort(u) {
			if offered[j] {
				sorted = append(sorted, j)
			}
		}
		want, below := make([]float64, len(u)), 0.0
		for i, j := range sorted {
			n, exponent := float64(len(sorted)-i), 0.0
			for _, k := range sorted[i:] {
				exponent += u[k] - u[j]
			}
			g := math.Exp(-exponent) / n
			want[j] = g - below
			below += g / (n - 1)
		}
		got := modeltest.Predictions(modeltest.AsModel(exponomial{u, estimate.Argsort(u)}), [][]bool{offered})
		if !floats.EqualApprox(got, want, 1e-14) {
			t.Fatalf("P(· | %v) = %v, want %v", offered, got, want)
		}
	}
}

// A core meets the blocks in any order, so no trace of one may reach the next.
func TestTiedUtilitiesGiveTheSameDigitsAfterAnyBlock(t *testing.T) {
	const m = 7
	l := estimate.NewLayout(modeltest.HaloTable(t, 1, m, 30, 50))
	gradientAfter := func(earlier []float64) []float64 {
		b, link := &l.Blocks[0], newExponomialLink(m, l.Width)
		u := b.View(l.Scratch(m), m)
		for _, utilities := range [][]float64{earlier, {0.3, 0.1, 0.1, 0.1, 0.7, 0.7, 0.1}} {
			kernels.Spread(u, utilities)
			link.loss(b, u, nil, kernels.Matrix{})
		}
		return u.Data
	}
	if !slices.Equal(gradientAfter([]float64{1, 2, 3, 4, 5, 6, 7}), gradientAfter([]float64{7, 6, 5, 4, 3, 2, 1})) {
		t.Error("the gradient depends on the order of the block before")
	}
}
