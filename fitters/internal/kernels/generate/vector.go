package main

import "math"

// As in portable.go.
const (
	expLimit       = 700
	minProbability = 1e-300
)

// An access moves one vector between a register and the current place in the slice at a base register.
type access struct {
	get func(base, v string)
	put func(v, base string)
	nth int // among the vectors of one turn of the loop
}

// sweep runs body on each vector of slices of CX numbers: unroll at a time while it can, then
// singly, then on a masked remainder. It uses AX.
func (a *assembler) sweep(unroll int, body func(access)) {
	a.sweepBy(unroll, body, func(n int, each func(int)) {
		for nth := range n {
			each(nth)
		}
	})
}

// sweepStrands is sweep for a body that takes an exponential, and uses only the registers of its strand.
func (a *assembler) sweepStrands(body func(access, strand)) {
	strands := a.strands(0, 3)
	a.sweepBy(len(strands), func(m access) { body(m, strands[m.nth]) }, a.interleave)
}

func (a *assembler) sweepBy(unroll int, body func(access), repeat func(n int, each func(nth int))) {
	a.op("XORQ", "AX", "AX")
	turn := func(vectors int) {
		a.countDown("CX", vectors*a.width, func() {
			repeat(vectors, func(nth int) {
				body(access{
					get: func(base, v string) { a.op("VMOVUPD", indexed(base, "AX", nth*a.bytes()), v) },
					put: func(v, base string) { a.op("VMOVUPD", v, indexed(base, "AX", nth*a.bytes())) },
					nth: nth,
				})
			})
			a.op("ADDQ", literal(vectors*a.bytes()), "AX")
		})
	}
	if unroll > 1 {
		turn(unroll)
	}
	turn(1)
	a.unlessZero("CX", func() {
		a.prefixMask()
		body(access{
			get: func(base, v string) { a.maskedLoad(indexed(base, "AX", 0), v) },
			put: func(v, base string) { a.maskedStore(v, indexed(base, "AX", 0)) },
		})
	})
}

// sumAll leaves the sum of four registers, of which the first is register 0, in X0.
func (a *assembler) sumAll(sums []string) {
	a.op("VADDPD", sums[1], sums[0], sums[0])
	a.op("VADDPD", sums[3], sums[2], sums[2])
	a.op("VADDPD", sums[2], sums[0], sums[0])
	a.sum(sums[0], sums[1])
}

func (a *assembler) vectorKernels() {
	sums, x, y, z := a.vectors(0, 4), a.vector(4), a.vector(5), a.vector(6)

	a.kernel("dot", "(x, y []float64) float64", func() {
		a.load("x_base", "SI", "y_base", "DX", "x_len", "CX")
		a.zero(sums...)
		a.sweep(4, func(m access) {
			m.get("SI", x)
			m.get("DX", y)
			a.op("VFMADD231PD", x, y, sums[m.nth])
		})
		a.sumAll(sums)
	})

	// entrywise stores to dst what compute leaves in x.
	entrywise := func(compute func(m access)) {
		a.load("dst_base", "DI", "x_base", "SI", "y_base", "DX", "x_len", "CX")
		a.sweep(4, func(m access) {
			m.get("SI", x)
			m.get("DX", y)
			compute(m)
			m.put(x, "DI")
		})
	}
	a.kernel("combine", "(dst, x []float64, s float64, y []float64)", func() {
		a.op("VBROADCASTSD", a.argument("s"), z)
		entrywise(func(access) { a.op("VFMADD231PD", z, y, x) })
	})
	a.kernel("mul", "(dst, x, y []float64)", func() {
		entrywise(func(access) { a.op("VMULPD", y, x, x) })
	})
	a.kernel("addMul", "(dst, x, y []float64)", func() {
		entrywise(func(m access) {
			m.get("DI", z)
			a.op("VFMADD213PD", z, y, x)
		})
	})
	a.kernel("div", "(dst, x, y []float64)", func() {
		entrywise(func(access) { a.op("VDIVPD", y, x, x) })
	})

	a.kernel("exp", "(dst, x []float64)", func() {
		a.load("dst_base", "DI", "x_base", "SI", "x_len", "CX")
		a.sweepStrands(func(m access, s strand) {
			m.get("SI", s.x)
			a.op("VMAXPD", s.x, a.constant(-expLimit, s.spare[0]), s.x) // in this order, NaN stays NaN
			a.op("VMINPD", s.x, a.constant(expLimit, s.spare[0]), s.x)
			a.exp(s.x, s.spare)
			m.put(s.x, "DI")
		})
	})
	a.kernel("log", "(dst, x []float64)", func() {
		a.load("dst_base", "DI", "x_base", "SI", "x_len", "CX")
		a.constant(minProbability, y)
		a.sweep(1, func(m access) {
			m.get("SI", x)
			a.op("VMAXPD", y, x, x)
			a.log(x, a.vectors(7, 6))
			m.put(x, "DI")
		})
	})
	a.kernel("elu", "(t, slope []float64)", func() {
		a.load("t_base", "DI", "slope_base", "SI", "t_len", "CX")
		a.sweepStrands(func(m access, s strand) {
			t := s.spare[0]
			m.get("DI", s.x)
			a.op("VMINPD", s.x, a.constant(0, t), s.x)
			a.op("VMAXPD", s.x, a.constant(-expLimit, t), s.x)
			a.exp(s.x, s.spare)
			m.put(s.x, "SI")
			a.op("VSUBPD", a.number(1, t), s.x, s.x)
			m.get("DI", t)
			a.op("VMAXPD", t, a.constant(0, s.spare[1]), t)
			a.op("VADDPD", s.x, t, t)
			m.put(t, "DI")
		})
	})
	a.kernel("logLoss", "(p, counts []float64) float64", a.logLoss)
	a.kernel("sumWhereEqual", "(x []float32, a, b []byte) float64", a.sumWhereEqual)
}

// logLoss finishes each vector's logarithm one turn later, so that the series need not wait for the division.
func (a *assembler) logLoss() {
	loss, shortfall, least, p, count := a.vector(0), a.vector(1), a.vector(2), a.vector(3), a.vector(4)
	k, lastS, lastK, lastCount, spare := a.vector(5), a.vector(6), a.vector(7), a.vector(8), a.vectors(9, 5)
	finishLast := func() {
		a.finishLog(lastS, lastK, spare)
		a.op("VFNMADD231PD", lastS, lastCount, loss)
	}
	a.load("p_base", "DI", "counts_base", "SI", "p_len", "CX")
	a.zero(loss, shortfall, lastS, lastK, lastCount)
	a.constant(minProbability, least)
	a.sweep(1, func(m access) {
		m.get("DI", p)
		m.get("SI", count)
		// min(count, least − p) is positive just where a counted p is too small.
		a.op("VSUBPD", p, least, spare[0])
		a.op("VMINPD", count, spare[0], spare[0])
		a.op("VMAXPD", spare[0], shortfall, shortfall)
		a.op("VMAXPD", least, p, p)
		a.op("VDIVPD", p, count, spare[0])
		m.put(spare[0], "DI")
		a.reduceLog(p, k, spare)
		finishLast()
		a.op("VMOVAPD", p, lastS)
		a.op("VMOVAPD", k, lastK)
		a.op("VMOVAPD", count, lastCount)
	})
	finishLast()
	a.sum(loss, p)
	a.sum(shortfall, p)
	a.op("VMOVQ", low128(shortfall), "AX")
	a.op("SHLQ", "$1", "AX") // drops the sign of a zero
	a.unlessZero("AX", func() { a.constant(math.Inf(1), loss) })
}

// sumWhereEqual compares 32 bytes at once, which gives the masks for four groups of eight numbers.
func (a *assembler) sumWhereEqual() {
	const step = 32 // kernels.MatchLanes
	sums := []string{"Y0", "Y1", "Y2", "Y3"}
	a.load("x_base", "DI", "a_base", "SI", "b_base", "DX", "x_len", "CX")
	a.zero(sums...)
	if !a.wide() {
		// These two shuffles put the mask of number k of group g in byte g of word k. A shift then makes it the word's sign.
		a.op("MOVQ", "$0x0705030106040200", "AX")
		a.op("VMOVQ", "AX", "X6")
		a.op("VPMOVZXBD", "X6", "Y6")
		a.op("MOVQ", "$0x0d0905010c080400", "AX")
		a.op("VMOVQ", "AX", "X7")
		a.op("MOVQ", "$0x0f0b07030e0a0602", "AX")
		a.op("VPINSRQ", "$1", "AX", "X7", "X7")
		a.op("VINSERTI128", "$1", "X7", "Y7", "Y7")
	}
	a.each("AX", "CX", literal(step), func() {
		a.op("VMOVDQU", "(SI)(AX*1)", "Y4")
		if a.wide() {
			a.op("VPCMPEQB", "(DX)(AX*1)", "Y4", "K1")
		} else {
			a.op("VPCMPEQB", "(DX)(AX*1)", "Y4", "Y4")
			a.op("VPERMD", "Y4", "Y6", "Y4")
			a.op("VPSHUFB", "Y7", "Y4", "Y4")
		}
		for group, sum := range sums {
			if a.wide() {
				a.op("KSHIFTRD", literal(8*group), "K1", "K2")
				a.op("VADDPS", at("DI", 32*group), sum, "K2", sum)
			} else {
				a.op("VPSLLD", literal(24-8*group), "Y4", "Y5")
				a.op("VMASKMOVPS", at("DI", 32*group), "Y5", "Y5")
				a.op("VADDPS", "Y5", sum, sum)
			}
		}
		a.op("ADDQ", literal(4*step), "DI")
	})
	a.op("VADDPS", "Y1", "Y0", "Y0")
	a.op("VADDPS", "Y3", "Y2", "Y2")
	a.op("VADDPS", "Y2", "Y0", "Y0")
	a.op("VEXTRACTF128", "$1", "Y0", "X1")
	a.op("VCVTPS2PD", "X0", "Y0")
	a.op("VCVTPS2PD", "X1", "Y1")
	a.op("VADDPD", "Y1", "Y0", "Y0")
	a.op("VEXTRACTF128", "$1", "Y0", "X1")
	a.op("VADDPD", "X1", "X0", "X0")
	a.op("VHADDPD", "X0", "X0", "X0")
}
