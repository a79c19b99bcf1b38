package kernels

// The functions of this file take vectors of any one length. The destination may be an operand.

// Dot returns Σ x y.
func Dot(x, y []float64) float64 {
	require(len(x) == len(y))
	return dot(x, y)
}

// AddScaled computes dst += s x.
func AddScaled(dst []float64, s float64, x []float64) {
	require(len(dst) == len(x))
	addScaled(dst, s, x)
}

// Mul computes dst = x y, entry by entry.
func Mul(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	mul(dst, x, y)
}

// AddMul computes dst += x y, entry by entry.
func AddMul(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	addMul(dst, x, y)
}

// Div computes dst = x / y, entry by entry.
func Div(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	div(dst, x, y)
}

// Exp computes dst = exp(x), with x held to [−700, 700] so that the result is a normal number.
func Exp(dst, x []float64) {
	require(len(dst) == len(x))
	exp(dst, x)
}

// LogLoss returns −Σ counts · ln p and replaces p by counts / p, which is minus the loss's gradient.
// An entry with no count gives zero whatever its p. The loss is +Inf if any other p is not above 1e-300.
func LogLoss(p, counts []float64) float64 {
	require(len(p) == len(counts))
	return logLoss(p, counts)
}
