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
		column, place       = "BX", "AX"
		lowerThanAnyUtility = -1e300
	)
	loss, top, total, n := a.vector(0), a.vector(1), a.vector(2), a.vector(3)
	x, y, floor, lowest := a.vector(4), a.vector(5), a.vector(6), a.vector(7)
	spare := a.vectors(8, 6)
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
	a.constant(-expLimit, floor)
	a.constant(lowerThanAnyUtility, lowest)
	a.each(column, stride, literal(a.bytes()), func() {
		a.op("VMOVAPD", lowest, top)
		downRows(func() { // u + lowest·(1 − offered)
			a.op("VMOVUPD", entry(offered), x)
			a.op("VFNMADD213PD", lowest, lowest, x)
			a.op("VADDPD", entry(u), x, x)
			a.op("VMAXPD", x, top, top)
		})
		a.zero(total, n)
		downRows(func() {
			a.op("VMOVUPD", entry(u), x)
			a.op("VMOVUPD", entry(offered), y)
			a.op("VSUBPD", top, x, x)
			a.op("VMULPD", y, x, x)
			if withLoss {
				a.op("VFNMADD231PD", entry(counts), x, loss)
				a.op("VADDPD", entry(counts), n, n)
			}
			a.op("VMAXPD", x, floor, x)
			a.exp(x, spare)
			a.op("VMULPD", y, x, x)
			a.op("VADDPD", x, total, total)
			a.op("VMOVUPD", x, entry(u))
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
