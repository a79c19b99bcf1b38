// Package kernels holds the inner loops of the fitters: small matrix products, the masked softmax
// and arithmetic on vectors.
//
// Data is laid out with one row per product and one column per assortment or occasion, so that a vector
// register holds the same quantity for several assortments and no lane waits on another.
package kernels

// Lanes is the number of columns that the kernels take at a time.
const Lanes = 8

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// Matrix is a dense matrix stored row after row. Make one with NewMatrix or View: the kernels
// trust Data to hold Rows × Cols entries.
type Matrix struct {
	Rows, Cols int
	Data       []float64
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int) Matrix { return View(make([]float64, rows*cols), rows, cols) }

// View returns the matrix that the first rows × cols entries of data make. It shares them.
func View(data []float64, rows, cols int) Matrix { return Matrix{rows, cols, data[:rows*cols]} }

// Row returns row i, shared with the matrix.
func (a Matrix) Row(i int) []float64 { return a.Data[i*a.Cols : (i+1)*a.Cols] }

// MulAdd computes c += a b. The columns of c must be a multiple of Lanes.
func MulAdd(c, a, b Matrix) {
	require(c.Rows == a.Rows && a.Cols == b.Rows && b.Cols == c.Cols && c.Cols%Lanes == 0)
	active.mulAdd(c.Data, a.Data, b.Data, c.Rows, b.Rows, c.Cols, a.Cols, 1)
}

// MulAddTA computes c += aᵀ b. The columns of c must be a multiple of Lanes.
func MulAddTA(c, a, b Matrix) {
	require(c.Rows == a.Cols && a.Rows == b.Rows && b.Cols == c.Cols && c.Cols%Lanes == 0)
	active.mulAdd(c.Data, a.Data, b.Data, c.Rows, b.Rows, c.Cols, 1, a.Cols)
}

// MulAddTB computes c += a bᵀ. The columns of a and b must be a multiple of Lanes.
func MulAddTB(c, a, b Matrix) {
	require(c.Rows == a.Rows && c.Cols == b.Rows && a.Cols == b.Cols && a.Cols%Lanes == 0)
	active.mulAddTB(c.Data, a.Data, b.Data, c.Rows, c.Cols, a.Cols)
}

// Spread sets every column of c to v. The columns of c must be a multiple of Lanes.
func Spread(c Matrix, v []float64) {
	require(len(v) == c.Rows && c.Cols%Lanes == 0)
	active.spread(c.Data, v, c.Cols)
}

// ScaleColumns sets column s of c to v[s] times that of a, which may be c. The columns must be a multiple of Lanes.
func ScaleColumns(c, a Matrix, v []float64) {
	require(c.Rows == a.Rows && c.Cols == a.Cols && len(v) == c.Cols && c.Cols%Lanes == 0)
	active.scaleColumns(c.Data, a.Data, v, c.Rows)
}

// AddScaledColumns is ScaleColumns, but adds to c.
func AddScaledColumns(c, a Matrix, v []float64) {
	require(c.Rows == a.Rows && c.Cols == a.Cols && len(v) == c.Cols && c.Cols%Lanes == 0)
	active.addScaledColumns(c.Data, a.Data, v, c.Rows)
}

// ScaleByGaps multiplies entry (i, j) of c by v[j] + s·a[i, j], which is how a gradient passes back through a softmax.
// The columns must be a multiple of Lanes.
func ScaleByGaps(c Matrix, v []float64, s float64, a Matrix) {
	require(c.Rows == a.Rows && c.Cols == a.Cols && len(v) == c.Cols && c.Cols%Lanes == 0)
	active.scaleByGaps(c.Data, v, s, a.Data, c.Rows)
}

// AddColumnDots adds to v[s] the dot product of column s of a and of b. The columns must be a multiple of Lanes.
func AddColumnDots(v []float64, a, b Matrix) {
	require(a.Rows == b.Rows && a.Cols == b.Cols && len(v) == a.Cols && a.Cols%Lanes == 0)
	active.addColumnDots(v, a.Data, b.Data, a.Rows)
}

// AddRowSums adds the sum of each row of a to v. The columns of a must be a multiple of Lanes.
func AddRowSums(v []float64, a Matrix) {
	require(len(v) == a.Rows && a.Cols%Lanes == 0)
	active.addRowSums(v, a.Data, a.Cols)
}

// Softmax turns each column of utilities u into probabilities over the rows where offered is 1,
// and zero where it is 0. Every column offers something, and there is a multiple of Lanes of them.
func Softmax(u, offered Matrix) {
	require(u.Rows == offered.Rows && u.Cols == offered.Cols && u.Cols%Lanes == 0)
	active.softmax(u.Data, offered.Data, u.Rows, u.Cols)
}

// SoftmaxLoss returns −Σ counts · ln P for the P of Softmax, and replaces u by the gradient of that
// loss: n P − counts, where n is the column's total count.
func SoftmaxLoss(u, offered, counts Matrix) float64 {
	require(u.Rows == offered.Rows && u.Cols == offered.Cols && u.Cols%Lanes == 0)
	require(u.Rows == counts.Rows && u.Cols == counts.Cols)
	return active.softmaxLoss(u.Data, offered.Data, counts.Data, u.Rows, u.Cols)
}

func require(shapesAgree bool) {
	if !shapesAgree {
		panic("kernels: shapes do not agree")
	}
}
