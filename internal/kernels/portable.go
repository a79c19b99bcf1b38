package kernels

import "math"

const (
	expLimit       = 700
	minProbability = 1e-300
)

// Level names the instruction set in use.
func Level() string { return "portable" }

// mulAdd reads entry (i, k) of its left factor at a[i*rowStep+k*innerStep].
func mulAdd(c, a, b []float64, rows, inner, cols, rowStep, innerStep int) {
	for i := range rows {
		for k := range inner {
			addScaled(c[i*cols:(i+1)*cols], a[i*rowStep+k*innerStep], b[k*cols:(k+1)*cols])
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

func dot(x, y []float64) (total float64) {
	for i, v := range x {
		total += v * y[i]
	}
	return total
}

func addScaled(dst []float64, s float64, x []float64) {
	for i, v := range x {
		dst[i] += s * v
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

func logLoss(p, counts []float64) (loss float64) {
	for i, count := range counts {
		switch {
		case count == 0:
			p[i] = 0
		case p[i] > minProbability:
			loss -= count * math.Log(p[i])
			p[i] = count / p[i]
		default:
			return math.Inf(1)
		}
	}
	return loss
}
