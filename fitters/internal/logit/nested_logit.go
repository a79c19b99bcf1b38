package logit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// NestedLogit is the two-level nested logit (McFadden, 1978). For a product i in nest k, of dissimilarity λ_k,
//
//	P(i | S) = exp(α_i/λ_k) / I_k · I_k^λ_k / Σ_l I_l^λ_l,  I_k = Σ_{j∈S∩k} exp(α_j/λ_k).
//
// It is fitted as α_i = c_k + λ_k β_i, so that the choice within a nest is a logit in β whatever λ is.
// λ_k swings between its bounds with the cosine of an angle θ_k, so no step can leave them. The fit
// minimises the summed loss plus penalty·(‖β‖² + ‖c‖²). A solution is β, c and θ.
//
// With features the utilities are fitted as they stand: see linear.go and nested_features.go.
func NestedLogit() estimate.Model {
	return estimate.Model{
		Name:        "nested-logit",
		Summary:     "Logit choice of a nest, and then of a product within it",
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        8,
		Complexity:  4,
		Settings:    []estimate.Setting{utilityPenalty(), nestsSetting(), estimate.ConstantsSetting()},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) { return fitNested(ctx, t, a) }
		},
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			n, err := newNesting(d.Products, c)
			if err != nil {
				return nil, err
			}
			if d.HasFeatures() {
				if err := s.CheckSize(linearSize(d) + len(n.members)); err != nil {
					return nil, err
				}
				return newLinearNested(d, n.members, s.X), nil
			}
			if err := s.CheckSize(len(d.Products) + 2*len(n.members)); err != nil {
				return nil, err
			}
			return asNested(s.X, n.members), nil
		},
	}
}

const leastDissimilarity = 0.01

// dissimilarity is exactly 1 at θ = 0, and exactly leastDissimilarity at θ = π.
func dissimilarity(theta float64) (lambda, slope float64) {
	sin, cos := math.Sincos(theta)
	const half = (1 - leastDissimilarity) / 2
	return leastDissimilarity + half*(1+cos), -half * sin
}

type nested struct {
	nests          [][]int
	beta, c, theta []float64
}

func asNested(x []float64, nests [][]int) nested {
	m := len(x) - 2*len(nests)
	return nested{nests, x[:m], x[m : m+len(nests)], x[m+len(nests):]}
}

func (n nested) lambda(k int) float64 {
	lambda, _ := dissimilarity(n.theta[k])
	return lambda
}

// levels writes each product's probability within its nest, and each nest's probability.
func (n nested) levels(offered []bool, within, nests []float64) {
	for k, members := range n.nests {
		top, total := math.Inf(-1), 0.0
		for _, j := range members {
			if offered[j] {
				top = max(top, n.beta[j])
			}
		}
		for _, j := range members {
			within[j] = 0
			if offered[j] {
				within[j] = math.Exp(n.beta[j] - top)
				total += within[j]
			}
		}
		for _, j := range members {
			within[j] /= max(total, 1) // total is 0 for a nest with nothing offered, and else at least 1
		}
		nests[k] = n.c[k] + n.lambda(k)*(top+math.Log(total))
	}
	all := floats.LogSumExp(nests)
	for k, u := range nests {
		nests[k] = math.Exp(u - all)
	}
	floats.Scale(1/floats.Sum(nests), nests)
}

func (n nested) Predict(offered []bool, _, p, nests []float64) {
	n.levels(offered, p, nests)
	for k, members := range n.nests {
		for _, j := range members {
			p[j] *= nests[k]
		}
	}
}

func (n nested) ScratchSize() int { return len(n.nests) }

func (n nested) alpha() []float64 {
	alpha := make([]float64, len(n.beta))
	for k, members := range n.nests {
		for _, j := range members {
			alpha[j] = n.c[k] + float64(n.lambda(k)*n.beta[j]) // rounded apart, so that the reference's is exactly 0
		}
	}
	return alpha
}

func (n nested) Parameters(products []string) []estimate.Parameter {
	return slices.Concat(estimate.PerProduct("alpha", products, n.alpha()), n.dissimilarities(), n.memberships(products))
}

// dissimilarities leaves out that of a nest of one, which changes nothing.
func (n nested) dissimilarities() (rows []estimate.Parameter) {
	for k, members := range n.nests {
		if len(members) > 1 {
			rows = append(rows, estimate.Parameter{Name: dissimilarityName(k), Value: n.lambda(k)})
		}
	}
	return rows
}

func (n nested) memberships(products []string) []estimate.Parameter {
	nest := make([]float64, len(products))
	for k, members := range n.nests {
		for _, j := range members {
			nest[j] = float64(k + 1)
		}
	}
	return estimate.PerProduct("nest", products, nest)
}

func dissimilarityName(k int) string { return fmt.Sprint("dissimilarity", k+1) }

func fitNested(ctx context.Context, t *estimate.Task, a estimate.Attempt) (s estimate.Solution, err error) {
	n, err := newNesting(t.Design.Products, a.Config)
	if err != nil {
		return s, err
	}
	if len(n.members) < 2 {
		return s, estimate.Skip("all products are in one nest, which is the MNL: name the nests with the setting nests")
	}
	mnl, err := Start(ctx, t.Layout(), a.Penalty())
	if err != nil {
		return s, err
	}
	if t.Design.HasFeatures() {
		s, err = fitNestedWithFeatures(ctx, t, a, n.members, mnl)
	} else {
		f := newNestedLoss(t.Layout(), n.members, a.Penalty())
		problem := descent.Problem{Objective: f.objective, Curvature: f.curvature}
		start := func(theta float64) []float64 { return f.start(mnl, theta) }
		s, err = descendNested(ctx, problem, f.Tolerance(a, estimate.ConvexTolerance), len(n.members), start)
		if err == nil && a.Final {
			s.Errors, s.Note = nestedErrors(t, asNested(s.X, n.members))
		}
	}
	s.Note = estimate.JoinNotes(s.Note, estimate.ListNote("nests lists products that the table lacks", n.absent))
	return s, err
}

// descendNested descends twice and keeps the better end. Both bounds are stationary in θ, so the descent from λ = 1
// finds the best MNL, and the one from the middle of the range looks for something better. A start ends with the θs.
func descendNested(ctx context.Context, p descent.Problem, tolerance float64, nests int,
	start func(theta float64) []float64) (best estimate.Solution, err error) {
	least := math.Inf(1)
	for _, theta := range []float64{0, math.Pi / 2} {
		x := start(theta)
		result, err := descent.Minimize(ctx, p, x, tolerance)
		if err == nil && snapToBounds(x[len(x)-nests:]) {
			result, err = descent.Minimize(ctx, p, x, tolerance)
		}
		if err != nil {
			return best, err
		}
		if best.X == nil || result.Value < least-tolerance {
			best, least = estimate.Solution{X: x, Status: result.Status}, result.Value
		}
	}
	return best, nil
}

// snapToBounds puts dissimilarities that have all but reached a bound on it, and reports whether any moved.
func snapToBounds(thetas []float64) (moved bool) {
	const near = 0.02 // 1e-4 in λ
	for k, theta := range thetas {
		if bound := math.Pi * math.Round(theta/math.Pi); theta != bound && math.Abs(theta-bound) < near {
			thetas[k], moved = bound, true
		}
	}
	return moved
}

type nestedLoss struct {
	*estimate.Layout
	nests   [][]int
	penalty float64

	open, bought         []kernels.Matrix // per block, with a row per nest: whether it offers anything, and its transactions
	e, top               []float64        // exp(β − top), where top is the nest's largest β
	sums, logs, residual []float64
}

func newNestedLoss(l *estimate.Layout, nests [][]int, penalty float64) *nestedLoss {
	f := &nestedLoss{
		Layout: l, nests: nests, penalty: penalty, e: make([]float64, l.Products), top: make([]float64, len(nests)),
		sums: l.Scratch(len(nests)), logs: l.Scratch(len(nests)), residual: l.Scratch(len(nests)),
	}
	for _, b := range l.Blocks {
		open, bought := kernels.NewMatrix(len(nests), b.Offered.Cols), kernels.NewMatrix(len(nests), b.Offered.Cols)
		for k, members := range nests {
			for _, j := range members {
				kernels.AddScaled(open.Row(k), 1, b.Offered.Row(j))
				kernels.AddScaled(bought.Row(k), 1, b.Counts.Row(j))
			}
		}
		for at, offered := range open.Data {
			open.Data[at] = min(offered, 1)
		}
		f.open, f.bought = append(f.open, open), append(f.bought, bought)
	}
	return f
}

// objective is the loss within nests, Σ_k n_k L_k − counts·β for L_k = ln Σ exp β_j, plus that of a
// logit on the nests' utilities c_k + λ_k L_k. With that logit's residuals r, the gradient in L_k is n_k + λ_k r_k.
func (f *nestedLoss) objective(x, grad []float64) (total float64) {
	clear(grad)
	n, g := asNested(x, f.nests), asNested(grad, f.nests)
	for k, members := range f.nests {
		f.top[k] = math.Inf(-1)
		for _, j := range members {
			f.top[k] = max(f.top[k], n.beta[j])
		}
		for _, j := range members {
			f.e[j] = n.beta[j] - f.top[k]
		}
	}
	kernels.Exp(f.e, f.e)
	for i := range f.Blocks {
		b, open, bought := &f.Blocks[i], f.open[i], f.bought[i]
		sums, logs, r := b.View(f.sums, len(f.nests)), b.View(f.logs, len(f.nests)), b.View(f.residual, len(f.nests))
		estimate.Fill(sums.Data, 1)
		kernels.AddScaled(sums.Data, -1, open.Data) // 1 stands in for a sum over nothing
		kernels.Spread(r, n.c)
		for k, members := range f.nests {
			for _, j := range members {
				kernels.AddScaled(sums.Row(k), f.e[j], b.Offered.Row(j))
			}
			for s, sum := range sums.Row(k) {
				logs.Row(k)[s] = f.top[k] + math.Log(sum)
			}
			kernels.AddScaled(r.Row(k), n.lambda(k), logs.Row(k))
		}
		total += kernels.Dot(bought.Data, logs.Data) + kernels.SoftmaxLoss(r, open, bought)
		kernels.AddRowSums(g.c, r)
		for k, members := range f.nests {
			lambda, slope := dissimilarity(n.theta[k])
			g.theta[k] += slope * kernels.Dot(r.Row(k), logs.Row(k))
			pull := r.Row(k)
			kernels.Combine(pull, bought.Row(k), lambda, pull)
			kernels.Div(pull, pull, sums.Row(k))
			for _, j := range members {
				g.beta[j] += f.e[j] * kernels.Dot(pull, b.Offered.Row(j))
			}
		}
	}
	kernels.AddScaled(g.beta, -1, f.Chosen)
	return total - kernels.Dot(n.beta, f.Chosen) + estimate.Ridge(f.penalty, n.beta, g.beta) + estimate.Ridge(f.penalty, n.c, g.c)
}

// curvature takes the information on a product or a nest to be its purchases.
func (f *nestedLoss) curvature(x []float64) func([]float64) {
	d := make([]float64, len(x))
	n := asNested(d, f.nests)
	copy(n.beta, f.Chosen)
	for _, bought := range f.bought {
		kernels.AddRowSums(n.c, bought)
	}
	copy(n.theta, n.c)
	return estimate.DiagonalCurvature(d, 2*f.penalty+min(1, 1e-4*f.Transactions))
}

// start keeps the MNL's shares within each nest, and its shares of the nests when all is offered.
func (f *nestedLoss) start(alpha []float64, theta float64) []float64 {
	x := append(slices.Clone(alpha), make([]float64, 2*len(f.nests))...)
	n := asNested(x, f.nests)
	for k, members := range f.nests {
		if len(members) == 1 {
			continue
		}
		n.theta[k] = theta
		utilities := make([]float64, len(members))
		for i, j := range members {
			utilities[i] = alpha[j]
		}
		n.c[k] = (1 - n.lambda(k)) * floats.LogSumExp(utilities)
	}
	return x
}
