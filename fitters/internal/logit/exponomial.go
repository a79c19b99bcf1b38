package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Exponomial is the exponomial model (Alptekinoğlu & Semple, 2016): product i is worth u_i less an exponential
// error. With S sorted by rising utility and G_i = exp(−Σ_{j≥i} (u_j − u_i)) / (n − i + 1),
//
//	P(i | S) = G_i − Σ_{k<i} G_k / (n − k).
//
// That difference loses digits, so we use the equal sum of positive terms
//
//	P(i | S) = F_i = Σ_{k≤i} (E_k − E_{k−1}) / n_k,  E_k = exp(−Σ_{j∈S, j≥k} (u_j − u_k)),  E_0 = 0,
//
// where n_k counts the offered products from k on. It also holds when k runs over products that are
// not offered, so one sort serves every assortment. A solution is u. With features, see linear.go.
func Exponomial() estimate.Model {
	return estimate.Model{
		Name:        "exponomial",
		Summary:     "One utility per product, with errors that are skewed below it",
		Paper:       true,
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        2,
		Complexity:  2,
		Settings:    []estimate.Setting{utilityPenalty(), estimate.ConstantsSetting()},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			if t.Design.HasFeatures() {
				return exponomialEstimator(t)
			}
			return utilityEstimator(t, newExponomialLoss(t.Layout()), newExponomialScorer, guessExponomial(t.Layout()))
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize(linearSize(d)); err != nil || !d.HasFeatures() {
				return exponomial{s.X, estimate.Argsort(s.X)}, err
			}
			return linearExponomial{newLinearPart(d, s.X)}, nil
		},
	}
}

// guessExponomial returns the utilities that give each product about the share that it has when offered.
//
// On one assortment the formula can be inverted: E_k is Σ_j min(P_j, P_k), and from one product to the next ln E rises
// by the gap in utility for each product above. Here each product counts as often as it is offered.
func guessExponomial(l *estimate.Layout) []float64 {
	shares := logShares(l)
	kernels.Exp(shares, shares)
	u, order := make([]float64, l.Products), estimate.Argsort(shares)
	above := floats.Sum(l.Exposed) / l.Transactions
	e := above * shares[order[0]]
	for k, j := range order[1:] {
		below := order[k]
		above = max(1, above-l.Exposed[below]/l.Transactions)
		rise := above * (shares[j] - shares[below])
		u[j], e = u[below]+math.Log1p(rise/e)/above, e+rise
	}
	return u
}

type exponomial struct {
	u     []float64
	order []int // by rising utility
}

func (x exponomial) Predict(offered []bool, _, p, n []float64) {
	exponomialShares(x.u, x.order, offered, p, n)
}

// exponomialShares writes the probabilities to p, and works in n. The order may be held in scratch, so as floats.
func exponomialShares[Index int | float64](u []float64, order []Index, offered []bool, p, n []float64) {
	clear(p)
	above, exponent, last := 0.0, 0.0, 0.0
	for _, at := range slices.Backward(order) {
		if j := int(at); offered[j] {
			exponent -= above * (last - u[j])
			above++
			p[j], n[j], last = exponent, above, u[j]
		}
	}
	kernels.Exp(p, p)
	f, below := 0.0, 0.0
	for _, at := range order {
		if j := int(at); offered[j] {
			f += max(p[j]-below, 0) / n[j]
			below, p[j] = p[j], f
		} else {
			p[j] = 0
		}
	}
}

func (x exponomial) ScratchSize() int { return len(x.u) }

func (x exponomial) Parameters(products []string) []estimate.Parameter {
	return estimate.PerProduct("utility", products, x.u)
}

// exponomialSums runs the sums of the formula for a block, from one product to the next in the order of utility.
type exponomialSums struct {
	n, e, f, w []float64
	sums       []float64 // running sums over products
}

func newExponomialSums(m, width int) *exponomialSums {
	rows := func(n int) []float64 { return make([]float64, n*width) }
	return &exponomialSums{n: rows(m), e: rows(m), f: rows(m), w: rows(m), sums: rows(2)}
}

// A stepDown sets e to eAbove + (u_j − u_above)·nAbove, which takes the exponent of E one product down the order.
type stepDown func(e, eAbove, nAbove []float64, j, above int)

func stepDownBy(u []float64) stepDown {
	return func(e, eAbove, nAbove []float64, j, above int) { kernels.Combine(e, eAbove, u[j]-u[above], nAbove) }
}

// forward returns a block's loss, with E, F and w = counts / F.
func (x *exponomialSums) forward(b *estimate.Block, order []int, step stepDown) (loss float64, e, f, w kernels.Matrix) {
	const almostZero = 1e-300 // above the best offered product, (E_k − E_{k−1}) / n_k is 0/0 and should be 0
	m := len(order)
	n, e, f, w := b.View(x.n, m), b.View(x.e, m), b.View(x.f, m), b.View(x.w, m)
	top, bottom := order[m-1], order[0]
	clear(e.Row(top))
	estimate.Fill(n.Row(top), almostZero)
	kernels.AddScaled(n.Row(top), 1, b.Offered.Row(top))
	for k := m - 2; k >= 0; k-- {
		j, above := order[k], order[k+1]
		step(e.Row(j), e.Row(above), n.Row(above), j, above)
		kernels.Combine(n.Row(j), n.Row(above), 1, b.Offered.Row(j))
	}
	kernels.Exp(e.Data, e.Data)
	copy(f.Row(bottom), e.Row(bottom))
	for k := 1; k < m; k++ {
		kernels.Combine(f.Row(order[k]), e.Row(order[k]), -1, e.Row(order[k-1]))
	}
	kernels.Div(f.Data, f.Data, n.Data)
	for k := 1; k < m; k++ {
		kernels.AddScaled(f.Row(order[k]), 1, f.Row(order[k-1]))
	}
	copy(w.Data, f.Data)
	return kernels.LogLoss(w.Data, b.Counts.Data), e, f, w
}

// gradient returns the gradient of a block's loss in the utilities, and uses up E and F. Since
// ∂F_i/∂u_j = [i = j] E_j − F_min(i,j) for j in S, that is Σ_{i≤j} counts_i + F_j Σ_{i>j} w_i − w_j E_j on each
// assortment that offers j.
func (x *exponomialSums) gradient(b *estimate.Block, order []int, e, f, w kernels.Matrix) kernels.Matrix {
	sums := b.Zeros(x.sums, 2)
	upTo, beyond := sums.Row(0), sums.Row(1)
	copy(upTo, b.Totals)
	for _, j := range slices.Backward(order) {
		kernels.Mul(f.Row(j), f.Row(j), beyond)
		kernels.AddScaled(f.Row(j), 1, upTo)
		kernels.AddScaled(beyond, 1, w.Row(j))
		kernels.AddScaled(upTo, -1, b.Counts.Row(j))
	}
	kernels.Mul(e.Data, e.Data, w.Data)
	kernels.AddScaled(f.Data, -1, e.Data)
	kernels.Mul(f.Data, f.Data, b.Offered.Data)
	return f
}

// exponomialLoss works the Hessian out along with the loss wherever Newton's method will ask for it next,
// since E and F are half the cost of either.
type exponomialLoss struct {
	*estimate.Layout
	*exponomialSums
	hessian     kernels.Matrix // above the diagonal, in the order of utility
	hessianAt   []float64      // empty once it has been handed out
	left, right []float64      // its factors, for one block
}

func newExponomialLoss(l *estimate.Layout) *exponomialLoss {
	m := l.Products
	return &exponomialLoss{Layout: l, exponomialSums: newExponomialSums(m, l.Width), left: l.Scratch(m), right: l.Scratch(m)}
}

func (x *exponomialLoss) loss(u, grad []float64) float64 {
	return x.pass(u, grad, x.Products <= maxNewtonProducts)
}

func (x *exponomialLoss) pass(u, grad []float64, withHessian bool) (total float64) {
	clear(grad)
	if withHessian {
		x.hessian, x.hessianAt = kernels.NewMatrix(x.Products, x.Products), slices.Clone(u)
	}
	order, step := estimate.Argsort(u), stepDownBy(u)
	for i := range x.Blocks {
		b := &x.Blocks[i]
		loss, e, f, w := x.forward(b, order, step)
		if total += loss; withHessian {
			x.addHessian(b, order, e, f, w)
		}
		kernels.AddRowSums(grad, x.gradient(b, order, e, f, w))
	}
	return total
}

// addHessian adds, for offered j < k and v = w / F, F_j (v_k E_k + Σ_{i>k} w_i − F_k Σ_{i>k} v_i), which is minus the
// Hessian's entry.
func (x *exponomialLoss) addHessian(b *estimate.Block, order []int, e, f, w kernels.Matrix) {
	m := x.Products
	v, left, right, sums := b.View(x.n, m), b.View(x.left, m), b.View(x.right, m), b.Zeros(x.sums, 2)
	wBeyond, minusVBeyond := sums.Row(0), sums.Row(1)
	kernels.Div(v.Data, w.Data, f.Data)
	kernels.Mul(right.Data, e.Data, v.Data)
	for _, j := range slices.Backward(order) {
		kernels.AddScaled(right.Row(j), 1, wBeyond)
		kernels.AddMul(right.Row(j), f.Row(j), minusVBeyond)
		kernels.AddScaled(wBeyond, 1, w.Row(j))
		kernels.AddScaled(minusVBeyond, -1, v.Row(j))
	}
	kernels.Mul(right.Data, right.Data, b.Offered.Data)
	kernels.Mul(left.Data, f.Data, b.Offered.Data)
	kernels.MulAddTB(x.hessian, left, right)
}

// information has rows that sum to zero.
func (x *exponomialLoss) information(u []float64) kernels.Matrix {
	if !slices.Equal(u, x.hessianAt) {
		x.pass(u, make([]float64, len(u)), true)
	}
	x.hessianAt = nil
	order := estimate.Argsort(u)
	for place, j := range order {
		for _, k := range order[place+1:] {
			x.hessian.Row(k)[j] = x.hessian.Row(j)[k]
		}
	}
	laplacian(x.hessian)
	return x.hessian
}
