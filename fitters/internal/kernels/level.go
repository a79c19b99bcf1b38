package kernels

import (
	"os"
	"strings"
)

//go:generate go run ./generate

// A level is the kernels for one instruction set.
type level struct {
	name string

	mulAdd           func(c, a, b []float64, rows, inner, cols, rowStep, innerStep int)
	mulAddTB         func(c, a, b []float64, rows, cols, inner int)
	spread           func(c, v []float64, cols int)
	scaleColumns     func(c, a, v []float64, rows int)
	addScaledColumns func(c, a, v []float64, rows int)
	scaleByGaps      func(c, v []float64, s float64, a []float64, rows int)
	addColumnDots    func(v, a, b []float64, rows int)
	addRowSums       func(v, a []float64, cols int)
	softmax          func(u, offered []float64, rows, cols int)
	softmaxLoss      func(u, offered, counts []float64, rows, cols int) float64
	factor           func(a []float64, n, balanced int)
	solve            func(ldu, v []float64, n, rowStep, colStep int)

	dot           func(x, y []float64) float64
	combine       func(dst, x []float64, s float64, y []float64)
	mul           func(dst, x, y []float64)
	addMul        func(dst, x, y []float64)
	div           func(dst, x, y []float64)
	exp           func(dst, x []float64)
	log           func(dst, x []float64)
	elu           func(t, slope []float64)
	logLoss       func(p, counts []float64) float64
	sumWhereEqual func(x []float32, a, b []byte) float64
}

var active = pick(supported(), os.Getenv("CHOICELAB_KERNELS"))

// pick returns the wanted level if it is among those supported, and else the last and best of them.
func pick(levels []level, wanted string) level {
	for _, l := range levels {
		if strings.EqualFold(l.name, wanted) {
			return l
		}
	}
	return levels[len(levels)-1]
}

// Level names the instruction set in use: "avx512", "avx2" or "portable". It is the best that the
// processor has, unless the environment variable CHOICELAB_KERNELS names another that it has.
func Level() string { return active.name }
