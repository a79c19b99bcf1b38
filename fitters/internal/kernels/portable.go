package kernels

import "math"

const (
	expLimit       = 700
	minProbability = 1e-300
)

// portable runs anywhere, and defines what the vector kernels compute.
var portable = level{
	name:   "portable",
	mulAdd: mulAdd, mulAddTB: mulAddTB, spread: spread, scaleColumns: scaleColumns, addRowSums: addRowSums,
	addScaledColumns: addScaledColumns, scaleByGaps: scaleByGaps, addColumnDots: addColumnDots, log: log, elu: elu,
	softmax: softmax, softmaxLoss: softmaxLoss, factor: factor, solve: solve,
	dot: dot, combine: combine, mul: mul, addMul: addMul, div: div, exp: exp, logLoss: logLoss, sumWhereEqual: sumWhereEqual,
}

// mulAdd reads entry (i, k) of its left factor at a[i*rowStep+k*innerStep].
func mulAdd(c, a, b []float64, rows, inner, cols, rowStep, innerStep int) {
	for i := range rows {
		for k := range inner {
			row := c[i*cols : (i+1)*cols]
			combine(row, row, a[i*rowStep+k*innerStep], b[k*cols:(k+1)*cols])
		}
	}
}

func mulAddTB(c, a, b []float64, rows, cols, inner int) {
	for i := range rows {
		for j := range cols {
			c[i*cols+j] += dot(a[i*inner:(i+1)*inner], b[j*inner:(j+1)*inner])
		}
	}
}

func spread(c, v []float64, cols int) {
	for i, value := range v {
		for j := range cols {
			c[i*cols+j] = value
		}
	}
}

func scaleColumns(c, a, v []float64, rows int) {
	for i := range rows {
		mul(c[i*len(v):], v, a[i*len(v):])
	}
}

func addScaledColumns(c, a, v []float64, rows int) {
	for i := range rows {
		addMul(c[i*len(v):], v, a[i*len(v):])
	}
}

func scaleByGaps(c, v []float64, s float64, a []float64, rows int) {
	for i := range rows {
		row, gaps := c[i*len(v):][:len(v)], a[i*len(v):][:len(v)]
		for j, value := range v {
			row[j] *= value + s*gaps[j]
		}
	}
}

func addColumnDots(v, a, b []float64, rows int) {
	for i := range rows {
		addMul(v, a[i*len(v):][:len(v)], b[i*len(v):])
	}
}

func addRowSums(v, a []float64, cols int) {
	for i := range v {
		for _, value := range a[i*cols : (i+1)*cols] {
			v[i] += value
		}
	}
}

func softmax(u, offered []float64, rows, cols int) {
	for s := range cols {
		top, total := columnMax(u, offered, s, cols), 0.0
		for at := s; at < rows*cols; at += cols {
			u[at] = maskedExp(u[at]-top, offered[at])
			total += u[at]
		}
		for at := s; at < rows*cols; at += cols {
			u[at] /= total
		}
	}
}

func softmaxLoss(u, offered, counts []float64, rows, cols int) (loss float64) {
	for s := range cols {
		top, total, n := columnMax(u, offered, s, cols), 0.0, 0.0
		for at := s; at < rows*cols; at += cols {
			loss -= counts[at] * (u[at] - top)
			n += counts[at]
			u[at] = maskedExp(u[at]-top, offered[at])
			total += u[at]
		}
		loss += n * math.Log(total)
		for at := s; at < rows*cols; at += cols {
			u[at] = u[at]*(n/total) - counts[at]
		}
	}
	return loss
}

func columnMax(u, offered []float64, column, cols int) float64 {
	top := math.Inf(-1)
	for at := column; at < len(u); at += cols {
		if offered[at] != 0 && u[at] > top {
			top = u[at]
		}
	}
	return top
}

func maskedExp(x, offered float64) float64 {
	if offered == 0 {
		return 0
	}
	return math.Exp(max(x, -expLimit))
}

// factor leaves L below the diagonal, U above it and D⁻¹ on it, where a = L D U.
// The first so many columns are balanced.
func factor(a []float64, n, balanced int) {
	entry := func(i, j int) *[Lanes]float64 { return (*[Lanes]float64)(a[(i*n+j)*Lanes:]) }
	for p := range n {
		pivot := entry(p, p)
		if p < balanced {
			clear(pivot[:])
			for i := p + 1; i < n; i++ {
				combine(pivot[:], pivot[:], -1, entry(i, p)[:])
			}
		}
		for s := range Lanes {
			pivot[s] = 1 / pivot[s]
		}
		for i := p + 1; i < n; i++ {
			l := entry(i, p)
			mul(l[:], l[:], pivot[:])
			for j := p + 1; j < n; j++ {
				subMul(entry(i, j), l, entry(p, j))
			}
		}
		for j := p + 1; j < n; j++ {
			mul(entry(p, j)[:], entry(p, j)[:], pivot[:])
		}
	}
}

// solve reads entry (i, j) of the factors at i*rowStep+j*colStep.
func solve(ldu, v []float64, n, rowStep, colStep int) {
	entry := func(i, j int) *[Lanes]float64 { return (*[Lanes]float64)(ldu[i*rowStep+j*colStep:]) }
	x := func(i int) *[Lanes]float64 { return (*[Lanes]float64)(v[i*Lanes:]) }
	for p := range n {
		for i := p + 1; i < n; i++ {
			subMul(x(i), entry(i, p), x(p))
		}
		mul(x(p)[:], x(p)[:], entry(p, p)[:])
	}
	for p := n - 1; p > 0; p-- {
		for i := range p {
			subMul(x(i), entry(i, p), x(p))
		}
	}
}

func subMul(dst, x, y *[Lanes]float64) {
	for s := range Lanes {
		dst[s] -= x[s] * y[s]
	}
}

func dot(x, y []float64) (total float64) {
	for i, v := range x {
		total += v * y[i]
	}
	return total
}

func combine(dst, x []float64, s float64, y []float64) {
	for i, v := range x {
		dst[i] = v + s*y[i]
	}
}

func mul(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

func addMul(dst, x, y []float64) {
	for i, v := range x {
		dst[i] += v * y[i]
	}
}

func div(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v / y[i]
	}
}

func exp(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Exp(min(max(v, -expLimit), expLimit))
	}
}

func log(dst, x []float64) {
	for i, v := range x {
		dst[i] = math.Log(max(v, minProbability))
	}
}

func elu(t, slope []float64) {
	for i, v := range t {
		slope[i] = math.Exp(max(min(v, 0), -expLimit))
		t[i] = max(v, 0) + (slope[i] - 1)
	}
}

func logLoss(p, counts []float64) (loss float64) {
	for i, count := range counts {
		switch {
		case count == 0:
			p[i] = 0
		case p[i] >= minProbability:
			loss -= count * math.Log(p[i])
			p[i] = count / p[i]
		default:
			return math.Inf(1)
		}
	}
	return loss
}

func sumWhereEqual(x []float32, a, b []byte) (total float64) {
	for i, v := range x {
		var keep uint32 // a mask, as a branch here could not be predicted
		if a[i] == b[i] {
			keep = math.MaxUint32
		}
		total += float64(math.Float32frombits(math.Float32bits(v) & keep))
	}
	return total
}
