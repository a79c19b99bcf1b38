package estimate

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

func TestStandardErrorsLeaveOutFlatDirections(t *testing.T) {
	nan := math.NaN()
	information := kernels.View([]float64{
		1e8, 1e8, 0, 0, 0, // only the sum of the first two is known
		1e8, 1e8, 0, 0, 0,
		0, 0, 25, 0, 3,
		0, 0, 0, 1e-6, 0,
		0, 0, 3, 0, 9,
	}, 5, 5)
	got := NewCovariance(information, kernels.Matrix{}, []bool{true, true, true, true, false}).OfParameters().StdErr
	same := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 || math.IsNaN(a) && math.IsNaN(b) }
	if want := []float64{nan, nan, 0.2, nan, nan}; !floats.EqualFunc(got, want, same) {
		t.Errorf("got %v, want %v", got, want)
	}
}
