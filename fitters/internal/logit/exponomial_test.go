package logit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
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
		if got := modeltest.Predictions(modeltest.AsModel(exponomial{u, estimate.Argsort(u)}), [][]bool{offered}); !floats.EqualApprox(got, want, 1e-14) {
			t.Fatalf("P(· | %v) = %v, want %v", offered, got, want)
		}
	}
}
