package main

import (
	"math"
	"slices"
)

// ln 2 in two parts, the first short enough that its product with an exponent is exact.
const (
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
)

// polynomial sets out = Σ c[i] xⁱ. It sums the even and odd terms apart, to halve the chain of
// dependent instructions. It uses three spare registers.
func (a *assembler) polynomial(c []float64, x, out string, spare []string) {
	square, parts := spare[0], [2]string{out, spare[1]}
	a.op("VMULPD", x, x, square)
	for i, term := range slices.Backward(c) {
		if i >= len(c)-2 {
			a.constant(term, parts[i%2])
		} else {
			a.op("VFMADD213PD", a.number(term, spare[2]), square, parts[i%2])
		}
	}
	a.op("VFMADD231PD", parts[1], x, out)
}

// exp replaces x, which is within ±700, by exp(x) = 2ᵏ exp(r), where |r| ≤ ln 2 / 2 and Taylor's
// series to r¹³ is exact to rounding. It uses five spare registers.
func (a *assembler) exp(x string, spare []string) {
	const rounder = 0x1.8p52 // adding it leaves the nearest whole number in the low bits
	rounded, series, k, c := spare[0], spare[1], spare[2], spare[4]
	a.op("VFMADD213PD", a.number(rounder, c), x, a.constant(math.Log2E, rounded))
	a.op("VSUBPD", a.number(rounder, c), rounded, k)
	a.op("VFNMADD231PD", a.number(ln2High, c), k, x)
	a.op("VFNMADD231PD", a.number(ln2Low, c), k, x)

	terms := []float64{1} // of (exp(r) − 1) / r
	for n := 2; n <= 13; n++ {
		terms = append(terms, terms[n-2]/float64(n))
	}
	a.polynomial(terms, x, series, spare[2:])
	a.op("VFMADD213PD", a.number(1, c), series, x)
	a.op("VPSLLQ", "$52", rounded, rounded)
	a.op("VPADDQ", rounded, x, x)
}

// log replaces x, which is positive and normal, by ln x = k ln 2 + 2 atanh(s), where x = 2ᵏ f,
// f is within [√½, √2) and s = (f − 1)/(f + 1). It uses six spare registers.
func (a *assembler) log(x string, spare []string) {
	a.reduceLog(x, spare[0], spare[1:])
	a.finishLog(x, spare[0], spare[1:])
}

// reduceLog is the first half of log: it replaces x by s, and sets k. It uses two spare registers.
func (a *assembler) reduceLog(x, k string, spare []string) {
	const (
		fraction = 1<<52 - 1
		shifter  = 0x1p52 // its low bits, once set, read as a whole number added to it
	)
	sum, c := spare[0], spare[1]
	rootHalf := math.Float64bits(math.Sqrt2 / 2)
	a.op("VPADDQ", a.bits(math.Float64bits(1)-rootHalf, c), x, x)
	a.op("VPSRLQ", "$52", x, k)
	a.op("VORPD", a.constant(shifter, c), k, k)
	a.op("VSUBPD", a.constant(shifter+1023, c), k, k)
	a.op("VANDPD", a.bits(fraction, c), x, x)
	a.op("VPADDQ", a.bits(rootHalf, c), x, x)

	a.op("VADDPD", a.constant(1, c), x, sum)
	a.op("VSUBPD", c, x, x)
	a.op("VDIVPD", sum, x, x)
}

// finishLog is the second half. It uses five spare registers.
func (a *assembler) finishLog(x, k string, spare []string) {
	square, series, c := spare[0], spare[1], spare[2]
	a.op("VMULPD", x, x, square)
	var terms []float64
	for n := 1; n <= 19; n += 2 {
		terms = append(terms, 2/float64(n))
	}
	a.polynomial(terms, square, series, spare[2:])
	a.op("VMULPD", series, x, x)
	a.op("VFMADD231PD", a.constant(math.Ln2, c), k, x)
}
