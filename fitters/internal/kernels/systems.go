package kernels

// Systems is Lanes linear systems of one size, interleaved so that they are solved side by side.
// There is no pivoting, so each matrix must be positive definite or diagonally dominant.
type Systems struct {
	size    int
	entries Matrix // a row per entry, a column per system
}

// ViewSystems returns the systems that the first size² × Lanes entries of data make. It shares them.
func ViewSystems(data []float64, size int) Systems {
	return Systems{size, View(data, size*size, Lanes)}
}

// Entry returns entry (i, j) of each matrix.
func (s Systems) Entry(i, j int) *[Lanes]float64 {
	return (*[Lanes]float64)(s.entries.Data[(i*s.size+j)*Lanes:])
}

// Factor replaces the matrices by their factors. A singular one gives solutions that are not finite.
func (s Systems) Factor() { active.factor(s.entries.Data, s.size, 0) }

// FactorBalanced is Factor for matrices whose columns, but for the last, sum to zero and have nothing
// positive off the diagonal. It takes those diagonal entries from the sums and never reads them, so it
// never subtracts and is accurate however nearly singular they are (Grassmann, Taksar & Heyman, 1985).
func (s Systems) FactorBalanced() { active.factor(s.entries.Data, s.size, max(0, s.size-1)) }

// Solve replaces column k of v by A⁻¹ times it, for the k-th matrix A, after Factor.
func (s Systems) Solve(v Matrix) {
	require(v.Rows == s.size && v.Cols == Lanes)
	active.solve(s.entries.Data, v.Data, s.size, s.size*Lanes, Lanes)
}

// SolveTransposed is Solve for Aᵀ.
func (s Systems) SolveTransposed(v Matrix) {
	require(v.Rows == s.size && v.Cols == Lanes)
	active.solve(s.entries.Data, v.Data, s.size, Lanes, s.size*Lanes)
}
