// Package markov holds the Markov chain model.
//
// Its loss needs, for each assortment, how often a shopper visits each missing product before she is served. Those
// visits solve a small linear system, and eight assortments' systems are solved side by side (markov_systems.go).
// The gradient comes from the transposed system, with the same factors. markov_descent.go steers the descent.
package markov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Chain is the Markov chain model (Blanchet, Gallego & Goyal, 2016). A shopper wants i with probability λ_i,
// and moves from a missing i to j with probability ρ_ij until she meets an offered product. With
//
//	λ = softmax(α),  ρ_i· = softmax(α + δ_i·) over j ≠ i,
//
// δ = 0 is the MNL. The fit minimises the summed loss plus penalty·‖δ‖² and the weak ridge on α.
// A solution is α, then the rows of δ.
func Chain() estimate.Model {
	return estimate.Model{
		Name:        "markov-chain",
		Summary:     "Shoppers move from a missing product to a substitute until they meet an offered one",
		Paper:       true,
		MaxProducts: 100,
		Cost:        50,
		Complexity:  9,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the transitions' departures from those of an MNL",
				1, 1e4, 1000, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			f := newChainLoss(estimate.SortedLayout(t.Table), 0)
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				f.penalty = a.Penalty()
				x, err := f.start(ctx, a)
				if err != nil {
					return estimate.Solution{}, err
				}
				if f.penalty == 0 {
					return f.fitPlain(ctx, x, f.Tolerance(a, estimate.LocalTolerance))
				}
				problem := f.problem(boldSteps)
				problem.Brisk = f.InHaste(a) // on a large table, the first few steps make nearly all the gain
				return estimate.Minimize(ctx, problem, x, f.Tolerance(a, estimate.LocalTolerance))
			}
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			m := len(d.Products)
			if err := s.CheckSize(m + m*m); err != nil {
				return nil, err
			}
			c := newChain(m)
			c.set(s.X)
			return c, nil
		},
	}
}

type chain struct {
	all    kernels.Matrix // λ, then the rows of ρ
	lambda []float64
	rho    kernels.Matrix
}

func newChain(m int) chain {
	all := kernels.NewMatrix(m+1, m)
	return chain{all, all.Row(0), kernels.View(all.Data[m:], m, m)}
}

// set takes in a solution. No λ_i or ρ_ij for j ≠ i comes out as zero.
func (c chain) set(x []float64) {
	m := len(c.lambda)
	estimate.Shares(c.lambda, x[:m])
	for i := range m {
		row := c.rho.Row(i)
		if m > 1 {
			kernels.Combine(row, x[:m], 1, x[m+i*m:][:m])
			row[i] = math.Inf(-1)
			estimate.Shares(row, row)
			row[i] = 0
		}
	}
}

// Predict removes the missing products from the chain one at a time, passing on what flows into
// each (Grassmann, Taksar & Heyman, 1985). It never subtracts, so it stays exact even where missing
// products nearly form a closed cycle.
func (c chain) Predict(offered []bool, _, p, scratch []float64) {
	m, missing := len(p), 0
	rows := kernels.View(scratch, m, m)
	for i, on := range offered {
		if !on {
			copy(rows.Row(missing), c.rho.Row(i))
			missing++
		}
	}
	copy(p, c.lambda)
	for i := m - 1; missing > 0; i-- {
		if offered[i] {
			continue
		}
		missing--
		out := rows.Row(missing)
		out[i] = 0
		scale := 1 / floats.Sum(out)
		out[i] = -1 / scale
		passOn := func(in []float64) {
			kernels.AddScaled(in, in[i]*scale, out)
			in[i] = 0
		}
		passOn(p)
		for k := range missing {
			passOn(rows.Row(k))
		}
	}
}

func (c chain) ScratchSize() int { return len(c.rho.Data) }

func (c chain) Parameters(products []string) []estimate.Parameter {
	rho := estimate.PerPair("rho", products, func(i, j int) float64 { return c.rho.Row(i)[j] })
	return append(estimate.PerProduct("lambda", products, c.lambda), rho...)
}

// Transitions returns a copy of ρ, or nil if the predictor is not a chain.
func Transitions(p estimate.Predictor) (rho [][]float64) {
	if c, is := p.(chain); is {
		for i := range c.rho.Rows {
			rho = append(rho, slices.Clone(c.rho.Row(i)))
		}
	}
	return rho
}

type chainLoss struct {
	*estimate.Layout
	chain
	penalty  float64
	arriving kernels.Matrix // −ρᵀ

	// Per block.
	missing []kernels.Matrix // 1 − offered
	groups  [][]laneGroup

	// A block's linear systems, and room to build and solve one.
	systems       []kernels.Systems
	storage       [][]float64
	between, part []float64

	visits, p, value []float64
	hessian          *estimate.BlockCurvature
}

func newChainLoss(l *estimate.Layout, penalty float64) *chainLoss {
	m := l.Products
	f := &chainLoss{
		Layout: l, chain: newChain(m), penalty: penalty, arriving: kernels.NewMatrix(m, m),
		systems: make([]kernels.Systems, l.Width/kernels.Lanes),
		between: make([]float64, (m+1)*(m+1)), part: make([]float64, (m+1)*kernels.Lanes),
		visits: l.Scratch(m + 1), p: l.Scratch(m), value: l.Scratch(m), hessian: estimate.NewBlockCurvature(l, m+1, l.Products),
	}
	for range f.systems {
		f.storage = append(f.storage, make([]float64, len(f.between)*kernels.Lanes))
	}
	for _, b := range l.Blocks {
		lacking := kernels.NewMatrix(m, b.Offered.Cols)
		estimate.Fill(lacking.Data, 1)
		kernels.AddScaled(lacking.Data, -1, b.Offered.Data)
		f.missing, f.groups = append(f.missing, lacking), append(f.groups, laneGroups(b, lacking))
	}
	return f
}

// set takes in a solution.
func (f *chainLoss) set(x []float64) {
	f.chain.set(x)
	for from := range f.Products {
		for to, chance := range f.rho.Row(from) {
			f.arriving.Row(to)[from] = -chance
		}
	}
}

// forward returns the expected visits y to the products that each assortment lacks, after a row of
// ones that stands for the start, and the arrivals λ + ρᵀ y, which are P where a product is offered.
func (f *chainLoss) forward(i int) (visits, arrivals kernels.Matrix) {
	b, m := &f.Blocks[i], f.Products
	visits, arrivals = b.Zeros(f.visits, m+1), b.View(f.p, m)
	estimate.Fill(visits.Row(0), 1)
	y := b.View(visits.Data[visits.Cols:], m)
	kernels.Spread(arrivals, f.lambda)
	for k := range f.groups[i] {
		g := &f.groups[i][k]
		f.systems[k] = f.factor(g, f.storage[k])
		part := g.gather(f.part, arrivals)
		f.systems[k].Solve(part)
		g.scatter(y, part)
	}
	kernels.Mul(y.Data, y.Data, f.missing[i].Data)
	kernels.MulAddTA(arrivals, f.rho, y)
	return visits, arrivals
}

// backward turns q = counts / P into the worth of an arrival at each product: q where it is offered,
// and w = ρ w where it is missing. That is the adjoint of forward's system.
func (f *chainLoss) backward(i int, q kernels.Matrix) {
	b := &f.Blocks[i]
	next := b.Zeros(f.value, f.Products)
	kernels.MulAdd(next, f.rho, q)
	kernels.Mul(next.Data, next.Data, f.missing[i].Data)
	for k := range f.groups[i] {
		g := &f.groups[i][k]
		part := g.gather(f.part, next)
		f.systems[k].SolveTransposed(part)
		g.scatter(next, part)
	}
	kernels.AddScaled(q.Data, 1, next.Data)
}

// objective has the gradient −Σ w in λ and −Σ y wᵀ in ρ.
func (f *chainLoss) objective(x, grad []float64) (total float64) {
	m := f.Products
	f.set(x)
	clear(grad)
	g := kernels.View(grad, m+1, m)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		visits, p := f.forward(i)
		total += kernels.LogLoss(p.Data, b.Counts.Data)
		f.backward(i, p)
		kernels.MulAddTB(g, visits, p)
	}
	for i := range g.Rows { // through each softmax, and on to α
		row, p := g.Row(i), f.all.Row(i)
		mean := kernels.Dot(row, p)
		for j := range row {
			row[j] = p[j] * (mean - row[j])
		}
		if i > 0 {
			kernels.AddScaled(g.Row(0), 1, row)
		}
	}
	return total + estimate.Ridge(min(f.penalty, estimate.WeakRidge), x[:m], grad[:m]) +
		estimate.Ridge(f.penalty, x[m:], grad[m:])
}
