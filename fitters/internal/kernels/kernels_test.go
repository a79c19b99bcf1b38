package kernels

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func use(t *testing.T, l level) {
	t.Helper()
	before := active
	active = l
	t.Cleanup(func() { active = before })
}

func onEveryLevel(t *testing.T, test func(t *testing.T, d *draws)) {
	t.Helper()
	for _, l := range supported() {
		t.Run(l.name, func(t *testing.T) {
			use(t, l)
			test(t, newDraws())
		})
	}
}

// draws hands out random operands from one arena, with gaps between them,
// so that comparing arenas also shows a write out of bounds.
type draws struct {
	random *rand.Rand
	arena  []float64
}

func newDraws() *draws { return &draws{rand.New(rand.NewPCG(1, 2)), make([]float64, 0, 1<<14)} }

func (d *draws) vector(n int) []float64 {
	const gap = 9
	start := len(d.arena)
	for range n + gap {
		d.arena = append(d.arena, d.random.NormFloat64())
	}
	return d.arena[start : start+n]
}

func (d *draws) matrix(rows, cols int) Matrix { return View(d.vector(rows*cols), rows, cols) }

// choices returns utilities of the given spread, offered sets and counts.
func (d *draws) choices(rows, cols int, spread float64) (u, offered, counts Matrix) {
	u, offered, counts = d.matrix(rows, cols), d.matrix(rows, cols), d.matrix(rows, cols)
	floats.Scale(spread, u.Data)
	for at := range u.Data {
		offered.Data[at], counts.Data[at] = 0, 0
		if at/cols == at%cols%rows || d.random.IntN(2) == 0 {
			offered.Data[at], counts.Data[at] = 1, float64(d.random.IntN(3))
		}
	}
	return u, offered, counts
}

func (d *draws) systems(n int) Systems {
	s := ViewSystems(d.vector(n*n*Lanes), n)
	for i := range n {
		floats.AddConst(float64(3*n+3), s.Entry(i, i)[:])
	}
	return s
}

func TestLevelsAgreeWithPortable(t *testing.T) {
	// Each case takes sizes n and k, which may be anything, and cols, a multiple of Lanes.
	cases := map[string]func(d *draws, n, k, cols int){
		"MulAdd":       func(d *draws, n, k, cols int) { MulAdd(d.matrix(n, cols), d.matrix(n, k), d.matrix(k, cols)) },
		"MulAddTA":     func(d *draws, n, k, cols int) { MulAddTA(d.matrix(n, cols), d.matrix(k, n), d.matrix(k, cols)) },
		"MulAddTB":     func(d *draws, n, k, cols int) { MulAddTB(d.matrix(n, k), d.matrix(n, cols), d.matrix(k, cols)) },
		"Spread":       func(d *draws, n, _, cols int) { Spread(d.matrix(n, cols), d.vector(n)) },
		"ScaleColumns": func(d *draws, n, _, cols int) { ScaleColumns(d.matrix(n, cols), d.matrix(n, cols), d.vector(cols)) },
		"AddScaledColumns": func(d *draws, n, _, cols int) {
			AddScaledColumns(d.matrix(n, cols), d.matrix(n, cols), d.vector(cols))
		},
		"ScaleByGaps": func(d *draws, n, _, cols int) {
			ScaleByGaps(d.matrix(n, cols), d.vector(cols), 0.3, d.matrix(n, cols))
		},
		"AddColumnDots": func(d *draws, n, _, cols int) { AddColumnDots(d.vector(cols), d.matrix(n, cols), d.matrix(n, cols)) },
		"AddRowSums":    func(d *draws, n, _, cols int) { AddRowSums(d.vector(n), d.matrix(n, cols)) },
		"Softmax": func(d *draws, n, k, cols int) {
			u, offered, _ := d.choices(n+1, cols, math.Pow(3, float64(k)))
			Softmax(u, offered)
		},
		"SoftmaxLoss": func(d *draws, n, k, cols int) {
			d.vector(1)[0] = SoftmaxLoss(d.choices(n+1, cols, math.Pow(3, float64(k))))
		},
		"Solve": func(d *draws, n, _, _ int) {
			s := d.systems(n)
			s.Factor()
			s.Solve(d.matrix(n, Lanes))
			s.SolveTransposed(d.matrix(n, Lanes))
		},
		"FactorBalanced": func(d *draws, n, _, _ int) {
			s := d.systems(n)
			for at, v := range s.entries.Data {
				s.entries.Data[at] = -math.Abs(v)
			}
			s.FactorBalanced()
		},
		"Dot":     func(d *draws, n, _, cols int) { d.vector(1)[0] = Dot(d.vector(cols+n), d.vector(cols+n)) },
		"Combine": func(d *draws, n, _, cols int) { Combine(d.vector(cols+n), d.vector(cols+n), 0.3, d.vector(cols+n)) },
		"Mul":     func(d *draws, n, _, cols int) { Mul(d.vector(cols+n), d.vector(cols+n), d.vector(cols+n)) },
		"AddMul":  func(d *draws, n, _, cols int) { AddMul(d.vector(cols+n), d.vector(cols+n), d.vector(cols+n)) },
		"Div":     func(d *draws, n, _, cols int) { Div(d.vector(cols+n), d.vector(cols+n), d.vector(cols+n)) },
		"Exp":     func(d *draws, n, _, cols int) { Exp(d.vector(cols+n), d.vector(cols+n)) },
		"Log":     func(d *draws, n, _, cols int) { Log(d.vector(cols+n), d.vector(cols+n)) },
		"ELU":     func(d *draws, n, _, cols int) { ELU(d.vector(cols+n), d.vector(cols+n)) },
		"LogLoss": func(d *draws, n, _, cols int) {
			u, offered, counts := d.choices(2, cols+n+1, 1)
			Exp(u.Data, u.Data)
			Mul(u.Data, u.Data, offered.Data)
			d.vector(1)[0] = LogLoss(u.Data[1:], counts.Data[1:])
		},
		"SumWhereEqual": func(d *draws, n, _, _ int) {
			x, a, b := make([]float32, n*MatchLanes), make([]byte, n*MatchLanes), make([]byte, n*MatchLanes)
			for i := range a { // whole numbers, whose sum is exact in any order
				x[i], a[i], b[i] = float32(d.random.IntN(10_000)), byte(100*d.random.IntN(3)), byte(100*d.random.IntN(3))
			}
			d.vector(1)[0] = SumWhereEqual(x, a, b)
		},
	}
	for name, run := range cases {
		t.Run(name, func(t *testing.T) {
			use(t, portable)
			for n := range 12 {
				for k := range 10 {
					for _, cols := range []int{0, 8, 24, 32, 72} {
						var want []float64
						for _, active = range supported() {
							d := newDraws()
							if run(d, n, k, cols); want == nil {
								want = d.arena
							} else if !floats.EqualApprox(d.arena, want, 1e-13) {
								t.Fatalf("%s differs at n=%d, k=%d, cols=%d", active.name, n, k, cols)
							}
						}
					}
				}
			}
		})
	}
}

func TestExpAndLogAreExactToRounding(t *testing.T) {
	const within = 3 * 0x1p-52
	onEveryLevel(t, func(t *testing.T, d *draws) {
		for range 50_000 {
			x := math.Copysign(math.Pow(690, 3*d.random.Float64()-2), d.random.NormFloat64())
			p := []float64{x}
			Exp(p, p)
			if want := math.Exp(x); math.Abs(p[0]-want) > within*want {
				t.Fatalf("exp(%v) = %v, want %v", x, p[0], want)
			}
			want := -math.Log(p[0])
			if got := LogLoss(p, []float64{1}); math.Abs(got-want) > within*math.Abs(want) {
				t.Fatalf("−ln(exp(%v)) = %v, want %v", x, got, want)
			}
		}
		ends := []float64{math.Inf(-1), 0, math.Inf(1)}
		if Exp(ends, ends); !floats.EqualApprox(ends, []float64{math.Exp(-700), 1, math.Exp(700)}, within) ||
			ends[0] == 0 || ends[1] != 1 {
			t.Errorf("exp of −∞, 0 and ∞ is %v", ends)
		}
	})
}

func TestLogLossRefusesImpossibleChoices(t *testing.T) {
	onEveryLevel(t, func(t *testing.T, _ *draws) {
		for _, p := range []float64{0, -1, 1e-305, math.NaN()} {
			if got := LogLoss([]float64{0.5, p, 0.5}, []float64{1, 2, 1}); !math.IsInf(got, 1) {
				t.Errorf("a choice of probability %v has loss %v", p, got)
			}
			ratios := []float64{p, 1}
			if got := LogLoss(ratios, []float64{0, 3}); got != 0 || !slices.Equal(ratios, []float64{0, 3}) {
				t.Errorf("with no count at probability %v, loss %v and ratios %v", p, got, ratios)
			}
		}
	})
}

func dense(a Matrix) *mat.Dense { return mat.NewDense(a.Rows, a.Cols, a.Data) }

func TestProductsAgreeWithGonum(t *testing.T) {
	onEveryLevel(t, func(t *testing.T, d *draws) {
		a, b, c := d.matrix(5, 7), d.matrix(7, 16), NewMatrix(5, 16)
		ta, tb := NewMatrix(7, 16), NewMatrix(5, 7)
		MulAdd(c, a, b)
		MulAddTA(ta, a, c)
		MulAddTB(tb, c, b)
		var wantC, wantTA, wantTB mat.Dense
		wantC.Mul(dense(a), dense(b))
		wantTA.Mul(dense(a).T(), &wantC)
		wantTB.Mul(&wantC, dense(b).T())
		if !mat.EqualApprox(dense(c), &wantC, 1e-12) || !mat.EqualApprox(dense(ta), &wantTA, 1e-12) ||
			!mat.EqualApprox(dense(tb), &wantTB, 1e-12) {
			t.Error("a product differs")
		}
	})
}

func TestSystemsAreSolved(t *testing.T) {
	onEveryLevel(t, func(t *testing.T, d *draws) {
		const n = 7
		s, x := d.systems(n), d.matrix(n, Lanes)
		plain, transposed := NewMatrix(n, Lanes), NewMatrix(n, Lanes)
		for i := range n {
			for j := range n {
				AddMul(plain.Row(i), s.Entry(i, j)[:], x.Row(j))
				AddMul(transposed.Row(i), s.Entry(j, i)[:], x.Row(j))
			}
		}
		s.Factor()
		s.Solve(plain)
		s.SolveTransposed(transposed)
		if !floats.EqualApprox(plain.Data, x.Data, 1e-13) || !floats.EqualApprox(transposed.Data, x.Data, 1e-13) {
			t.Error("a solution differs")
		}
	})
}

func TestCholeskyHoldsDependentVariablesAtZero(t *testing.T) {
	a := View([]float64{4, 4, 2, 4, 4, 2, 2, 2, 3}, 3, 3)
	v := []float64{10, 10, 11}
	Cholesky(a)
	if CholeskySolve(a, v); !floats.EqualApprox(v, []float64{1, 0, 3}, 1e-14) {
		t.Errorf("got %v", v)
	}
}

func TestPick(t *testing.T) {
	levels := []level{{name: "portable"}, {name: "avx2"}}
	for wanted, want := range map[string]string{"": "avx2", "portable": "portable", "AVX2": "avx2", "avx512": "avx2"} {
		if got := pick(levels, wanted).name; got != want {
			t.Errorf("asking for %q gives %s, want %s", wanted, got, want)
		}
	}
}
