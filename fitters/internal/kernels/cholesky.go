package kernels

import "math"

// Cholesky replaces the lower triangle of the symmetric matrix a by L, where a = L Lᵀ, and its
// diagonal by the reciprocal of L's. It reads the lower triangle only.
//
// a need only be semi-definite. A variable that depends on earlier ones gets a zero on the
// diagonal, and CholeskySolve then holds it at zero. That is why this is not gonum's, which is
// faster on small matrices but refuses such a one.
func Cholesky(a Matrix) {
	const dependent = 1e-12 // share of a diagonal entry below which a pivot is rounding error
	for i := range a.Rows {
		row := a.Row(i)
		for j := range i {
			above := a.Row(j)
			row[j] = (row[j] - Dot(row[:j], above[:j])) * above[j]
		}
		if pivot := row[i] - Dot(row[:i], row[:i]); pivot > dependent*row[i] && pivot > 0 {
			row[i] = 1 / math.Sqrt(pivot)
		} else {
			row[i] = 0
		}
	}
}

// CholeskySolve replaces v by a⁻¹ v, given what Cholesky made of a.
func CholeskySolve(l Matrix, v []float64) {
	for i := range l.Rows {
		row := l.Row(i)
		v[i] = (v[i] - Dot(row[:i], v[:i])) * row[i]
	}
	for i := l.Rows - 1; i >= 0; i-- {
		row := l.Row(i)
		v[i] *= row[i]
		AddScaled(v[:i], -v[i], row[:i])
	}
}
