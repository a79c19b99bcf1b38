package fitters

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/kernels"
)

// The Markov chain model (Blanchet, Gallego & Goyal, 2016). A shopper wants i with probability λ_i,
// and moves from a missing i to j with probability ρ_ij until she meets an offered product. With
//
//	λ = softmax(α),  ρ_i· = softmax(α + δ_i·) over j ≠ i,
//
// δ = 0 is the MNL. The fit minimises the summed loss plus penalty·‖δ‖² and the weak ridge on α.
// A solution is α, then the rows of δ.
func markovChainModel() model {
	return model{
		name:        "markov-chain",
		summary:     "Shoppers move from a missing product to a substitute until they meet an offered one",
		paper:       true,
		maxProducts: 100,
		cost:        50,
		complexity:  9,
		settings: []setting{
			penaltySetting("ridge on the transitions' departures from those of an MNL", 1, 1e4, 1000, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001),
		},
		prepare: func(t *task) estimator {
			f := newChainLoss(t.sortedLayout(), 0)
			return func(ctx context.Context, a attempt) (solution, error) {
				f.penalty = a.penalty()
				x, err := f.start(ctx, a)
				if err != nil {
					return solution{}, err
				}
				if f.penalty == 0 {
					return f.fitPlain(ctx, x, t.tolerance(a, localTolerance))
				}
				return minimize(ctx, f.problem(boldSteps), x, t.tolerance(a, localTolerance))
			}
		},
		restore: func(products []string, _ config, s solution) (predictor, error) {
			m := len(products)
			if err := s.checkSize(m + m*m); err != nil {
				return nil, err
			}
			c := newChain(m)
			c.set(s.x)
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
	shares(c.lambda, x[:m])
	for i := range m {
		row := c.rho.Row(i)
		if m > 1 {
			kernels.Combine(row, x[:m], 1, x[m+i*m:][:m])
			row[i] = math.Inf(-1)
			shares(row, row)
			row[i] = 0
		}
	}
}

// predict removes the missing products from the chain one at a time, passing on what flows into
// each (Grassmann, Taksar & Heyman, 1985). It never subtracts, so it stays exact even where missing
// products nearly form a closed cycle.
func (c chain) predict(offered []bool, p, scratch []float64) {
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

func (c chain) scratchSize() int { return len(c.rho.Data) }

func (c chain) parameters(products []string) []Parameter {
	return append(perProduct("lambda", products, c.lambda), perPair("rho", products, func(i, j int) float64 { return c.rho.Row(i)[j] })...)
}

type chainLoss struct {
	*layout
	chain
	penalty float64

	// Per block.
	lacking []kernels.Matrix // 1 − offered
	groups  [][]laneGroup

	// A block's linear systems, and room to build and solve one.
	systems       []kernels.Systems
	storage       [][]float64
	between, part []float64

	visits, p, value []float64
	columns          *blockCurvature
}

func newChainLoss(l *layout, penalty float64) *chainLoss {
	m := l.products
	f := &chainLoss{
		layout: l, chain: newChain(m), penalty: penalty,
		systems: make([]kernels.Systems, l.width/kernels.Lanes),
		between: make([]float64, (m+1)*(m+1)), part: make([]float64, (m+1)*kernels.Lanes),
		visits: l.scratch(m + 1), p: l.scratch(m), value: l.scratch(m), columns: newBlockCurvature(l, m+1),
	}
	for range f.systems {
		f.storage = append(f.storage, make([]float64, len(f.between)*kernels.Lanes))
	}
	for _, b := range l.blocks {
		lacking := kernels.NewMatrix(m, b.offered.Cols)
		fill(lacking.Data, 1)
		kernels.AddScaled(lacking.Data, -1, b.offered.Data)
		f.lacking, f.groups = append(f.lacking, lacking), append(f.groups, laneGroups(b))
	}
	return f
}

// forward returns the expected visits y to the products that each assortment lacks, after a row of
// ones that stands for the start, and the arrivals λ + ρᵀ y, which are P where a product is offered.
func (f *chainLoss) forward(i int) (visits, arrivals kernels.Matrix) {
	b, m := &f.blocks[i], f.products
	visits, arrivals = b.zeros(f.visits, m+1), b.view(f.p, m)
	fill(visits.Row(0), 1)
	y := b.view(visits.Data[visits.Cols:], m)
	kernels.Spread(arrivals, f.lambda)
	for k, g := range f.groups[i] {
		f.systems[k] = f.factor(i, g, f.storage[k])
		part := f.gather(arrivals, g)
		f.systems[k].Solve(part)
		g.scatter(y, part)
	}
	kernels.Mul(y.Data, y.Data, f.lacking[i].Data)
	kernels.MulAddTA(arrivals, f.rho, y)
	return visits, arrivals
}

// backward turns q = counts / P into the worth of an arrival at each product: q where it is offered,
// and w = ρ w where it is missing. That is the adjoint of forward's system.
func (f *chainLoss) backward(i int, q kernels.Matrix) {
	b := &f.blocks[i]
	next := b.zeros(f.value, f.products)
	kernels.MulAdd(next, f.rho, q)
	kernels.Mul(next.Data, next.Data, f.lacking[i].Data)
	for k, g := range f.groups[i] {
		part := f.gather(next, g)
		f.systems[k].SolveTransposed(part)
		g.scatter(next, part)
	}
	kernels.AddScaled(q.Data, 1, next.Data)
}

// objective has the gradient −Σ w in λ and −Σ y wᵀ in ρ.
func (f *chainLoss) objective(x, grad []float64) (total float64) {
	m := f.products
	f.set(x)
	clear(grad)
	g := kernels.View(grad, m+1, m)
	for i := range f.blocks {
		b := &f.blocks[i]
		visits, p := f.forward(i)
		total += kernels.LogLoss(p.Data, b.counts.Data)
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
	return total + ridge(min(f.penalty, weakRidge), x[:m], grad[:m]) + ridge(f.penalty, x[m:], grad[m:])
}
