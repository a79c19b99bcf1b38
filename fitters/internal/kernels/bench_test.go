package kernels

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// BenchmarkKernels times each kind of kernel beside what gonum or the standard library offers, on a block of 20 products
// by 64 occasions. Both sides copy the operand that they overwrite.
func BenchmarkKernels(b *testing.B) {
	const m, cols = 20, 64
	d := newDraws()
	u, offered, counts := d.choices(m, cols, 1)
	square, out, small, totals := d.matrix(m, m), NewMatrix(m, cols), NewMatrix(m, m), d.vector(cols)
	positive, definite, systems := NewMatrix(m, cols), NewMatrix(m, m), d.systems(m)
	Exp(positive.Data, u.Data)
	MulAddTB(definite, u, u)
	factors, lanes, pivots := ViewSystems(make([]float64, m*m*Lanes), m), NewMatrix(m, Lanes), make([]int, m)
	general := func(a Matrix) blas64.General {
		return blas64.General{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols, Data: a.Data}
	}
	each := func(f func(float64) float64, x []float64) func() {
		return func() {
			for i, v := range x {
				out.Data[i] = f(v)
			}
		}
	}
	for _, c := range []struct {
		name          string
		ours, library func()
	}{
		{"MulAdd", func() { MulAdd(out, square, u) },
			func() { blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, general(square), general(u), 1, general(out)) }},
		{"MulAddTB", func() { MulAddTB(small, u, u) },
			func() { blas64.Gemm(blas.NoTrans, blas.Trans, 1, general(u), general(u), 1, general(small)) }},
		{"Dot", func() { Dot(u.Data, counts.Data) }, func() { floats.Dot(u.Data, counts.Data) }},
		{"AddScaled", func() { AddScaled(out.Data, 0.5, u.Data) }, func() { floats.AddScaled(out.Data, 0.5, u.Data) }},
		{"Mul", func() { Mul(out.Data, u.Data, u.Data) }, func() { floats.MulTo(out.Data, u.Data, u.Data) }},
		{"Div", func() { Div(out.Data, u.Data, positive.Data) }, func() { floats.DivTo(out.Data, u.Data, positive.Data) }},
		{"Exp", func() { Exp(out.Data, u.Data) }, each(math.Exp, u.Data)},
		{"Log", func() { Log(out.Data, positive.Data) }, each(math.Log, positive.Data)},
		{"ScaleColumns", func() { ScaleColumns(out, u, totals) }, func() {
			for i := range m {
				floats.MulTo(out.Row(i), u.Row(i), totals)
			}
		}},
		{"SoftmaxLoss", func() {
			copy(out.Data, u.Data)
			SoftmaxLoss(out, offered, counts)
		}, func() {
			copy(out.Data, u.Data)
			portable.softmaxLoss(out.Data, offered.Data, counts.Data, m, cols)
		}},
		{"Cholesky", func() {
			copy(small.Data, definite.Data)
			Cholesky(small)
		}, func() {
			copy(small.Data, definite.Data)
			lapack64.Potrf(blas64.Symmetric{N: m, Stride: m, Uplo: blas.Lower, Data: small.Data})
		}},
		{"Systems", func() {
			copy(factors.entries.Data, systems.entries.Data)
			copy(lanes.Data, u.Data)
			factors.Factor()
			factors.Solve(lanes)
		}, func() {
			for range Lanes {
				copy(small.Data, definite.Data)
				copy(lanes.Data, u.Row(0)[:m])
				lapack64.Getrf(general(small), pivots)
				lapack64.Getrs(blas.NoTrans, general(small), general(View(lanes.Data, m, 1)), pivots)
			}
		}},
	} {
		for k, run := range []func(){c.ours, c.library} {
			b.Run(c.name+"/"+[]string{Level(), "library"}[k], func(b *testing.B) {
				for b.Loop() {
					run()
				}
			})
		}
	}
}
