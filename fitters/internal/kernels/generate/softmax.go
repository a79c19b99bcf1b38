package main

func (a *assembler) softmaxKernels() {
	a.kernel("softmax", "(u, offered []float64, rows, cols int)", func() { a.softmax(false) })
	a.kernel("softmaxLoss", "(u, offered, counts []float64, rows, cols int) float64", func() { a.softmax(true) })
}

// softmax takes a vector of columns at a time, and passes down their rows three times:
// for the greatest offered utility, for the exponentials, and to scale them.
func (a *assembler) softmax(withLoss bool) {
	const (
		u, offered, counts  = "DI", "SI", "DX"
		stride, size        = "R8", "R9"
		column, place, next = "BX", "AX", "CX"
		lowerThanAnyUtility = -1e300
	)
	loss, top, total, n := a.vector(0), a.vector(1), a.vector(2), a.vector(3)
	x, y, lowest, spare := a.vector(4), a.vector(5), a.vector(15), a.vectors(8, 6)
	strands := a.strands(4, 2) // x, y and spare are among their registers
	entry := func(base string) string { return indexed(base, place, 0) }
	downRows := func(body func()) {
		a.op("MOVQ", column, place)
		a.while(place, "JLT", size, func() {
			body()
			a.op("ADDQ", stride, place)
		})
	}

	a.load("u_base", u, "offered_base", offered, "rows", size)
	a.loadBytes("cols", stride)
	a.op("IMULQ", stride, size)
	if withLoss {
		a.load("counts_base", counts)
		a.zero(loss)
	}
	a.each(column, stride, literal(a.bytes()), func() {
		a.op("VMOVAPD", a.constant(lowerThanAnyUtility, lowest), top)
		downRows(func() { // u + lowest·(1 − offered)
			a.op("VMOVUPD", entry(offered), x)
			a.op("VFNMADD213PD", lowest, lowest, x)
			a.op("VADDPD", entry(u), x, x)
			a.op("VMAXPD", x, top, top)
		})
		a.zero(total, n)
		exponential := func(nth int) {
			s, cell := strands[nth], func(base string) string { return indexed(base, []string{place, next}[nth], 0) }
			a.op("VMOVUPD", cell(u), s.x)
			a.op("VSUBPD", top, s.x, s.x)
			a.op("VMULPD", cell(offered), s.x, s.x)
			if withLoss {
				a.op("VFNMADD231PD", cell(counts), s.x, loss)
				a.op("VADDPD", cell(counts), n, n)
			}
			a.op("VMAXPD", s.x, a.constant(-expLimit, s.spare[0]), s.x)
			a.exp(s.x, s.spare)
			a.op("VMULPD", cell(offered), s.x, s.x)
			a.op("VADDPD", s.x, total, total)
			a.op("VMOVUPD", s.x, cell(u))
		}
		a.op("MOVQ", column, place)
		a.op("LEAQ", indexed(place, stride, 0), next)
		a.while(next, "JLT", size, func() { // two rows at a time
			a.interleave(len(strands), exponential)
			a.op("LEAQ", indexed(next, stride, 0), place)
			a.op("LEAQ", indexed(place, stride, 0), next)
		})
		a.while(place, "JLT", size, func() {
			exponential(0)
			a.op("ADDQ", stride, place)
		})
		if !withLoss {
			a.constant(1, n)
		}
		a.op("VDIVPD", total, n, y)
		downRows(func() {
			a.op("VMULPD", entry(u), y, x)
			if withLoss {
				a.op("VSUBPD", entry(counts), x, x)
			}
			a.op("VMOVUPD", x, entry(u))
		})
		if withLoss {
			a.log(total, spare)
			a.op("VFMADD231PD", total, n, loss)
		}
	})
	if withLoss {
		a.sum(loss, x)
	}
}
