package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Argsort returns the indices of values from the least to the greatest, ties in their own order.
func Argsort(values []float64) []int {
	order := make([]int, len(values))
	floats.ArgsortStable(slices.Clone(values), order)
	return order
}

// Bit returns 1 or 0, and compiles to no branch. Whether a product is offered is too irregular for one to be predicted.
func Bit(on bool) int {
	if on {
		return 1
	}
	return 0
}

// Fill sets every entry of v.
func Fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

// Ridge returns penalty·‖x‖² and adds its gradient to grad.
func Ridge(penalty float64, x, grad []float64) float64 {
	kernels.AddScaled(grad, 2*penalty, x)
	return penalty * kernels.Dot(x, x)
}

// Centre takes their mean off the entries of v.
func Centre(v []float64) { floats.AddConst(-floats.Sum(v)/float64(len(v)), v) }

// CentreRows centres each row.
func CentreRows(a kernels.Matrix) {
	for i := range a.Rows {
		Centre(a.Row(i))
	}
}

// Softmax turns the utilities u of one assortment into its probabilities.
func Softmax(u []float64, offered []bool) {
	top, barred := math.Inf(-1), [2]float64{math.Inf(-1), 0}
	for j, on := range offered {
		if utility := u[j] + barred[Bit(on)]; utility > top {
			top = utility
		}
	}
	floats.AddConst(-top, u)
	kernels.Exp(u, u)
	total := 0.0
	for j, on := range offered {
		u[j] *= float64(Bit(on))
		total += u[j]
	}
	floats.Scale(1/total, u)
}

// Shares writes the softmax of all the logits to dst, and returns dst.
func Shares(dst, logits []float64) []float64 {
	top := floats.Max(logits)
	for j, v := range logits {
		dst[j] = v - top
	}
	kernels.Exp(dst, dst)
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

// Indicate writes an assortment as its 0/1 vector.
func Indicate(a []float64, offered []bool) {
	for j, on := range offered {
		a[j] = float64(Bit(on))
	}
}

// UpTo returns 0, 1, … n − 1.
func UpTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

func allFinite(v []float64) bool {
	return !slices.ContainsFunc(v, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// SharesAndLogSum replaces logits by their softmax, and returns ln Σ exp of them.
func SharesAndLogSum(logits []float64) float64 {
	at := floats.MaxIdx(logits)
	top := logits[at]
	return top - math.Log(Shares(logits, logits)[at])
}
