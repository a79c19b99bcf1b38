package ensemble

import (
	"math"
	"testing"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// The first two members each explain one choice alone, and the third explains both badly.
func TestStackingGivesAnIdleMemberNoWeight(t *testing.T) {
	f := &stackingLoss{counts: make([]float64, kernels.Lanes), transactions: 1e6,
		p: kernels.NewMatrix(3, kernels.Lanes), mix: kernels.NewMatrix(1, kernels.Lanes)}
	copy(f.counts, []float64{1e6 - 10, 10})
	copy(f.p.Row(0), []float64{0.5, 0})
	copy(f.p.Row(1), []float64{0, 0.5})
	copy(f.p.Row(2), []float64{0.1, 0.1})
	w := []float64{0.3, 0.3, 0.4}
	if status, err := f.minimize(t.Context(), w, 0); err != nil ||
		status != descent.Converged || math.Abs(w[1]-1e-5) > 1e-8 || w[2] != 0 {
		t.Errorf("weights %v, status %v, %v; want 1e-5 for the second and 0 for the third", w, status, err)
	}
}
