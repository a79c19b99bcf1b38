package kernels

// The functions of this file take vectors of any one length. The destination may be an operand.

// Dot returns Σ x y.
func Dot(x, y []float64) float64 {
	require(len(x) == len(y))
	return active.dot(x, y)
}

// AddScaled computes dst += s x.
func AddScaled(dst []float64, s float64, x []float64) {
	require(len(dst) == len(x))
	active.combine(dst, dst, s, x)
}

// Combine computes dst = x + s y.
func Combine(dst, x []float64, s float64, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	active.combine(dst, x, s, y)
}

// Mul computes dst = x y, entry by entry.
func Mul(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	active.mul(dst, x, y)
}

// AddMul computes dst += x y, entry by entry.
func AddMul(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	active.addMul(dst, x, y)
}

// Div computes dst = x / y, entry by entry.
func Div(dst, x, y []float64) {
	require(len(dst) == len(x) && len(dst) == len(y))
	active.div(dst, x, y)
}

// Exp computes dst = exp(x), with x held to [−700, 700] so that the result is a normal number.
func Exp(dst, x []float64) {
	require(len(dst) == len(x))
	active.exp(dst, x)
}

// Log computes dst = ln x, with x held to at least 1e-300 so that the result is finite.
func Log(dst, x []float64) {
	require(len(dst) == len(x))
	active.log(dst, x)
}

// ELU replaces each t that is negative by exp(t) − 1, and writes that function's derivative to slope.
func ELU(t, slope []float64) {
	require(len(t) == len(slope))
	active.elu(t, slope)
}

// LogLoss returns −Σ counts · ln p and replaces p by counts / p, which is minus the loss's gradient.
// An entry with no count gives zero whatever its p. The loss is +Inf if any other p is below 1e-300,
// and p then holds anything.
func LogLoss(p, counts []float64) float64 {
	require(len(p) == len(counts))
	return active.logLoss(p, counts)
}

// SumWhereEqual returns the sum of x over the places where a and b agree, as exactly as single precision allows.
// The length must be a multiple of MatchLanes.
func SumWhereEqual(x []float32, a, b []byte) float64 {
	require(len(x) == len(a) && len(x) == len(b) && len(x)%MatchLanes == 0)
	return active.sumWhereEqual(x, a, b)
}

// MatchLanes is the number of places that SumWhereEqual takes at a time.
const MatchLanes = 32
