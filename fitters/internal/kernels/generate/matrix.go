package main

import "slices"

func (a *assembler) matrixKernels() {
	a.kernel("mulAdd", "(c, a, b []float64, rows, inner, cols, rowStep, innerStep int)", a.mulAdd)
	a.kernel("mulAddTB", "(c, a, b []float64, rows, cols, inner int)", a.mulAddTB)

	x, y := a.vector(0), a.vector(1)
	// acrossRow runs body on the offset of each vector from AX, for AX stepping along a row of DX bytes.
	acrossRow := func(body func(offset int)) {
		a.each("AX", "DX", literal(8*lanes), func() { a.acrossLanes(func(_, offset int) { body(offset) }) })
	}
	a.kernel("spread", "(c, v []float64, cols int)", func() {
		a.load("c_base", "DI", "v_base", "SI", "v_len", "CX")
		a.loadBytes("cols", "DX")
		a.each("BX", "CX", "$1", func() {
			a.op("VBROADCASTSD", "(SI)(BX*8)", x)
			acrossRow(func(offset int) { a.op("VMOVUPD", x, indexed("DI", "AX", offset)) })
			a.op("ADDQ", "DX", "DI")
		})
	})
	scaleColumns := func(add bool) {
		a.load("c_base", "DI", "a_base", "SI", "v_base", "BX", "rows", "CX")
		a.loadBytes("v_len", "DX")
		a.countDown("CX", 1, func() {
			acrossRow(func(offset int) {
				a.op("VMOVUPD", indexed("SI", "AX", offset), x)
				if add {
					a.op("VMOVUPD", indexed("DI", "AX", offset), y)
					a.op("VFMADD132PD", indexed("BX", "AX", offset), y, x)
				} else {
					a.op("VMULPD", indexed("BX", "AX", offset), x, x)
				}
				a.op("VMOVUPD", x, indexed("DI", "AX", offset))
			})
			a.op("ADDQ", "DX", "DI")
			a.op("ADDQ", "DX", "SI")
		})
	}
	a.kernel("scaleColumns", "(c, a, v []float64, rows int)", func() { scaleColumns(false) })
	a.kernel("addScaledColumns", "(c, a, v []float64, rows int)", func() { scaleColumns(true) })
	a.kernel("scaleByGaps", "(c, v []float64, s float64, a []float64, rows int)", func() {
		a.load("c_base", "DI", "a_base", "SI", "v_base", "BX", "rows", "CX")
		a.loadBytes("v_len", "DX")
		a.op("VBROADCASTSD", a.argument("s"), y)
		a.countDown("CX", 1, func() {
			acrossRow(func(offset int) {
				a.op("VMOVUPD", indexed("BX", "AX", offset), x)
				a.op("VFMADD231PD", indexed("SI", "AX", offset), y, x)
				a.op("VMULPD", indexed("DI", "AX", offset), x, x)
				a.op("VMOVUPD", x, indexed("DI", "AX", offset))
			})
			a.op("ADDQ", "DX", "DI")
			a.op("ADDQ", "DX", "SI")
		})
	})
	a.kernel("addColumnDots", "(v, a, b []float64, rows int)", func() {
		a.load("v_base", "DI", "a_base", "SI", "b_base", "BX", "rows", "R8")
		a.loadBytes("v_len", "DX")
		a.op("IMULQ", "DX", "R8")
		a.each("AX", "DX", literal(a.bytes()), func() {
			a.op("VMOVUPD", indexed("DI", "AX", 0), x)
			a.op("MOVQ", "AX", "CX")
			a.while("CX", "JLT", "R8", func() {
				a.op("VMOVUPD", indexed("SI", "CX", 0), y)
				a.op("VFMADD231PD", indexed("BX", "CX", 0), y, x)
				a.op("ADDQ", "DX", "CX")
			})
			a.op("VMOVUPD", x, indexed("DI", "AX", 0))
		})
	})
	a.kernel("addRowSums", "(v, a []float64, cols int)", func() {
		a.load("v_base", "DI", "a_base", "SI", "v_len", "CX")
		a.loadBytes("cols", "DX")
		a.each("BX", "CX", "$1", func() {
			a.zero(x)
			acrossRow(func(offset int) { a.op("VADDPD", indexed("SI", "AX", offset), x, x) })
			a.sum(x, y)
			a.op("VADDSD", "(DI)(BX*8)", "X0", "X0")
			a.op("VMOVSD", "X0", "(DI)(BX*8)")
			a.op("ADDQ", "DX", "SI")
		})
	})
}

// acrossLanes runs body for each of the vectors that make up one group of lanes.
func (a *assembler) acrossLanes(body func(nth, offset int)) {
	for nth := range lanes / a.width {
		body(nth, nth*a.bytes())
	}
}

// accumulators is how many registers hold a tile of a product.
func (a *assembler) accumulators() int { return 2 * a.width }

// nthRow is the operand base + i·stride for i below four; triple holds 3·stride.
func nthRow(base, stride, triple string, i int) string {
	return "(" + base + ")" + []string{"", "(" + stride + "*1)", "(" + stride + "*2)", "(" + triple + "*1)"}[i]
}

// mulAdd holds a tile of c in registers while it runs down the rows of b, broadcasting entries of a.
func (a *assembler) mulAdd() {
	const (
		cRows, aRows, rowsLeft, column = "DI", "SI", "R8", "BX"
		stride, rowStep, tripleStep    = "R9", "R10", "R11"
		innerStep, aPlace, place       = "R12", "AX", "DX"
		innerLeft, bytesLeft           = "CX", "R13"
	)
	tile := func(height, vectors int) {
		sums, factor := a.vectors(0, height*vectors), a.vector(a.accumulators())
		b := a.vectors(a.accumulators()+1, vectors)
		acrossTile := func(move func(sum, memory string)) {
			a.op("LEAQ", indexed(cRows, column, 0), place)
			for row := range slices.Chunk(sums, vectors) {
				for j, sum := range row {
					move(sum, at(place, j*a.bytes()))
				}
				a.op("ADDQ", stride, place)
			}
		}
		acrossTile(func(sum, memory string) { a.op("VMOVUPD", memory, sum) })
		a.load("b_base", place, "inner", innerLeft)
		a.op("ADDQ", column, place)
		a.op("MOVQ", aRows, aPlace)
		a.countDown(innerLeft, 1, func() {
			for j := range b {
				a.op("VMOVUPD", at(place, j*a.bytes()), b[j])
			}
			for i := range height {
				a.op("VBROADCASTSD", nthRow(aPlace, rowStep, tripleStep, i), factor)
				for j := range b {
					a.op("VFMADD231PD", b[j], factor, sums[i*vectors+j])
				}
			}
			a.op("ADDQ", innerStep, aPlace)
			a.op("ADDQ", stride, place)
		})
		acrossTile(func(sum, memory string) { a.op("VMOVUPD", sum, memory) })
		a.op("ADDQ", literal(vectors*a.bytes()), column)
	}

	a.load("c_base", cRows, "a_base", aRows, "rows", rowsLeft)
	a.loadBytes("cols", stride, "rowStep", rowStep, "innerStep", innerStep)
	a.op("LEAQ", "("+rowStep+")("+rowStep+"*2)", tripleStep)
	for _, height := range []int{4, 2, 1} {
		a.countDown(rowsLeft, height, func() {
			a.op("XORQ", column, column)
			a.op("MOVQ", stride, bytesLeft)
			for _, vectors := range slices.Compact([]int{min(4, a.accumulators()/height), lanes / a.width}) {
				a.countDown(bytesLeft, vectors*a.bytes(), func() { tile(height, vectors) })
			}
			for range height {
				a.op("ADDQ", stride, cRows)
				a.op("ADDQ", rowStep, aRows)
			}
		})
	}
}

// mulAddTB takes the dot products of a few rows of a with four rows of b at once. Past b's last
// row it reads that row again, and masks the results away.
func (a *assembler) mulAddTB() {
	const (
		cPlace, aRows, rowsLeft, colsLeft = "DI", "SI", "R8", "CX"
		stride, tripleStride              = "R9", "R10"
		place, aPlace                     = "AX", "R13"
	)
	bRows := []string{"BX", "DX", "R11", "R12"}
	tile := func(height int, partial bool) {
		sums, b := a.vectors(0, 4*height), a.vectors(a.accumulators(), 4)
		factor := a.vector(a.accumulators() + 4)
		for j := 1; j < 4; j++ {
			a.op("LEAQ", indexed(bRows[j-1], stride, 0), bRows[j])
			if partial {
				a.op("CMPQ", colsLeft, literal(j))
				a.op("CMOVQLE", bRows[j-1], bRows[j])
			}
		}
		a.zero(sums...)
		a.op("MOVQ", aRows, aPlace)
		a.each(place, stride, literal(a.bytes()), func() {
			for j := range b {
				a.op("VMOVUPD", indexed(bRows[j], place, 0), b[j])
			}
			for i := range height {
				a.op("VMOVUPD", nthRow(aPlace, stride, tripleStride, i), factor)
				for j := range b {
					a.op("VFMADD231PD", b[j], factor, sums[4*i+j])
				}
			}
			a.op("ADDQ", literal(a.bytes()), aPlace)
		})
		if partial {
			a.prefixMask()
		}
		a.op("MOVQ", cPlace, place)
		a.loadBytes("cols", aPlace)
		for row := range slices.Chunk(sums, 4) {
			four, old := a.sumFour(row, factor), low256(factor)
			if partial {
				a.maskedLoad(at(place, 0), old)
				a.op("VADDPD", old, four, four)
				a.maskedStore(four, at(place, 0))
			} else {
				a.op("VADDPD", at(place, 0), four, four)
				a.op("VMOVUPD", four, at(place, 0))
			}
			a.op("ADDQ", aPlace, place)
		}
	}

	a.load("c_base", cPlace, "a_base", aRows, "rows", rowsLeft)
	a.loadBytes("inner", stride)
	a.op("LEAQ", "("+stride+")("+stride+"*2)", tripleStride)
	for height := a.accumulators() / 4; height > 0; height /= 2 {
		a.countDown(rowsLeft, height, func() {
			a.load("b_base", bRows[0], "cols", colsLeft)
			a.countDown(colsLeft, 4, func() {
				tile(height, false)
				a.op("LEAQ", indexed(bRows[3], stride, 0), bRows[0])
				a.op("ADDQ", "$32", cPlace)
			})
			a.unlessZero(colsLeft, func() { tile(height, true) })
			a.op("LEAQ", "("+cPlace+")("+colsLeft+"*8)", cPlace)
			a.loadBytes("cols", place)
			for i := range height {
				a.op("ADDQ", stride, aRows)
				if i > 0 {
					a.op("ADDQ", place, cPlace)
				}
			}
		})
	}
}

// sumFour returns the 256-bit register in which it leaves the sums of four vectors.
func (a *assembler) sumFour(v []string, spare string) string {
	for pair := range slices.Chunk(v, 2) {
		a.op("VUNPCKHPD", pair[1], pair[0], spare)
		a.op("VUNPCKLPD", pair[1], pair[0], pair[0])
		a.op("VADDPD", spare, pair[0], pair[0])
		a.fold256(pair[0], spare)
	}
	first, second, high := low256(v[0]), low256(v[2]), low256(v[1])
	a.op("VPERM2F128", "$0x31", second, first, high)
	a.op("VPERM2F128", "$0x20", second, first, first)
	a.op("VADDPD", high, first, first)
	return first
}
