package main

// entry is the size in bytes of one entry of the interleaved systems.
const entry = 8 * lanes

func (a *assembler) systemKernels() {
	a.kernel("factor", "(a []float64, n, balanced int)", a.factor)
	a.kernel("solve", "(ldu, v []float64, n, rowStep, colStep int)", a.solve)
}

// factor is Gaussian elimination. It updates up to four rows together, which share the loads of the pivot's row.
func (a *assembler) factor() {
	const (
		pivot, stride, rest       = "DI", "R8", "R9" // rest is the bytes of the pivot's row from the pivot on
		rowsLeft, place, balanced = "CX", "AX", "R11"
	)
	rows := []string{"SI", "DX", "BX", "R10"}
	inverse, above, x := a.vectors(0, 2), a.vector(2), a.vector(3)
	multiplier := func(i, nth int) string { return a.vector(4 + 2*i + nth) }
	rightOfPivot := func(body func(nth, offset int)) {
		a.op("MOVQ", literal(entry), place)
		a.while(place, "JLT", rest, func() {
			a.acrossLanes(body)
			a.op("ADDQ", literal(entry), place)
		})
	}
	eliminate := func(rows []string) {
		for i, row := range rows {
			if i > 0 {
				a.op("LEAQ", indexed(rows[i-1], stride, 0), row)
			}
			a.acrossLanes(func(nth, offset int) {
				a.op("VMULPD", at(row, offset), inverse[nth], multiplier(i, nth))
				a.op("VMOVUPD", multiplier(i, nth), at(row, offset))
			})
		}
		rightOfPivot(func(nth, offset int) {
			a.op("VMOVUPD", indexed(pivot, place, offset), above)
			for i, row := range rows {
				a.op("VMOVUPD", indexed(row, place, offset), x)
				a.op("VFNMADD231PD", above, multiplier(i, nth), x)
				a.op("VMOVUPD", x, indexed(row, place, offset))
			}
		})
		a.op("LEAQ", indexed(rows[len(rows)-1], stride, 0), rows[0])
	}

	a.load("a_base", pivot, "n", stride, "balanced", balanced)
	a.op("IMULQ", literal(entry), stride)
	a.op("MOVQ", stride, rest)
	a.countDown(rest, entry, func() {
		a.acrossLanes(func(nth, offset int) { a.op("VMOVUPD", at(pivot, offset), inverse[nth]) })
		a.unlessZero(balanced, func() {
			a.op("DECQ", balanced)
			a.zero(inverse...)
			a.op("MOVQ", pivot, place)
			a.op("LEAQ", at(rest, -entry), rowsLeft)
			a.countDown(rowsLeft, entry, func() {
				a.op("ADDQ", stride, place)
				a.acrossLanes(func(nth, offset int) { a.op("VSUBPD", at(place, offset), inverse[nth], inverse[nth]) })
			})
		})
		a.acrossLanes(func(nth, offset int) {
			a.op("VDIVPD", inverse[nth], a.constant(1, x), inverse[nth])
			a.op("VMOVUPD", inverse[nth], at(pivot, offset))
		})
		a.op("LEAQ", indexed(pivot, stride, 0), rows[0])
		a.op("LEAQ", at(rest, -entry), rowsLeft)
		a.countDown(rowsLeft, 4*entry, func() { eliminate(rows) })
		a.countDown(rowsLeft, entry, func() { eliminate(rows[:1]) })
		rightOfPivot(func(nth, offset int) {
			a.op("VMULPD", indexed(pivot, place, offset), inverse[nth], x)
			a.op("VMOVUPD", x, indexed(pivot, place, offset))
		})
		a.op("LEAQ", indexed(pivot, stride, entry), pivot)
	})
}

// solve substitutes forward and then back, a column of the factors at a time.
func (a *assembler) solve() {
	const (
		diagonal, known, first, end = "SI", "DI", "R8", "R9"
		rowStep, diagonalStep       = "R10", "R11"
		factor, unknown             = "AX", "BX"
	)
	value, x := a.vectors(0, 2), a.vector(2)
	// substitute takes the known value out of the unknowns that follow it (ADDQ) or precede it (SUBQ).
	substitute := func(move, jump, last string) {
		a.acrossLanes(func(nth, offset int) { a.op("VMOVUPD", at(known, offset), value[nth]) })
		a.op("MOVQ", diagonal, factor)
		a.op("MOVQ", known, unknown)
		a.while(unknown, jump, last, func() {
			a.op(move, rowStep, factor)
			a.op(move, literal(entry), unknown)
			a.acrossLanes(func(nth, offset int) {
				a.op("VMOVUPD", at(unknown, offset), x)
				a.op("VFNMADD231PD", at(factor, offset), value[nth], x)
				a.op("VMOVUPD", x, at(unknown, offset))
			})
		})
	}

	a.load("ldu_base", diagonal, "v_base", first, "n", end)
	a.loadBytes("rowStep", rowStep, "colStep", diagonalStep)
	a.op("ADDQ", rowStep, diagonalStep)
	a.op("IMULQ", literal(entry), end)
	a.op("LEAQ", indexed(first, end, -entry), end)
	a.op("MOVQ", first, known)
	a.while(known, "JLE", end, func() {
		substitute("ADDQ", "JLT", end)
		a.acrossLanes(func(nth, offset int) {
			a.op("VMULPD", at(diagonal, offset), value[nth], x)
			a.op("VMOVUPD", x, at(known, offset))
		})
		a.op("ADDQ", diagonalStep, diagonal)
		a.op("ADDQ", literal(entry), known)
	})
	a.while(known, "JGT", first, func() {
		a.op("SUBQ", diagonalStep, diagonal)
		a.op("SUBQ", literal(entry), known)
		substitute("SUBQ", "JGT", first)
	})
}
