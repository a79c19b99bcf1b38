package fitters

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

// The Low-Rank Halo MNL (Ko & Li, "Modeling Choice via Self-Attention", 2023). For the 0/1 vector a
// of an assortment S,
//
//	P(· | S) = softmax_S(H a),  H = diag(α) + U Vᵀ,  U and V of size m × rank.
//
// The fit minimises the summed loss plus penalty·(‖α‖² + ‖U‖² + ‖V‖²). H is never formed, so an
// assortment costs O(rank·m). A solution is α, then the columns of U, then those of V.
func lowRankHaloModel() model {
	return model{
		name:        "low-rank-halo",
		summary:     "Ko & Li's logit in which offered products shift each other's utilities through a low-rank matrix",
		paper:       true,
		maxProducts: manyProducts,
		cost:        15,
		complexity:  6,
		settings: []setting{
			penaltySetting("ridge on α, U and V", 3, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01),
			wholeSetting("rank", "columns of U and V", 64, 4, 1, 2, 4, 8, 16),
		},
		prepare: func(t *task) estimator {
			random := t.random()
			return func(ctx context.Context, a attempt) (solution, error) {
				f := newLowRankLoss(t.layout(), a.whole("rank"), a.penalty())
				var starts [][]float64
				if a.start != nil {
					starts = append(starts, f.resize(a.start.x, random))
				}
				if a.needsMNLStart() {
					alpha, err := mnlStart(ctx, f.layout, f.penalty)
					if err != nil {
						return solution{}, err
					}
					starts = append(starts, f.resize(alpha, random))
				}
				return minimizeBest(ctx, t, a, descent.Problem{Objective: f.objective, Curvature: f.curvature}, starts)
			}
		},
		restore: func(products []string, c config, s solution) (predictor, error) {
			if err := s.checkSize(len(products) * (1 + 2*c.whole("rank"))); err != nil {
				return nil, err
			}
			return asLowRank(s.x, len(products)), nil
		},
	}
}

type lowRank struct {
	alpha []float64
	u, v  kernels.Matrix // Uᵀ and Vᵀ
}

func asLowRank(x []float64, m int) lowRank {
	rank := len(x) / m / 2
	return lowRank{x[:m], kernels.View(x[m:], rank, m), kernels.View(x[m+rank*m:], rank, m)}
}

func (h lowRank) predict(offered []bool, p, a []float64) {
	indicate(a, offered)
	copy(p, h.alpha)
	for k := range h.u.Rows {
		kernels.AddScaled(p, kernels.Dot(h.v.Row(k), a), h.u.Row(k))
	}
	softmax(p, offered)
}

func (h lowRank) scratchSize() int { return len(h.alpha) }

func (h lowRank) parameters(products []string) []Parameter {
	rows := perProduct("alpha", products, h.alpha)
	for k := range h.u.Rows {
		rows = append(rows, perProduct(fmt.Sprint("u", k+1), products, h.u.Row(k))...)
		rows = append(rows, perProduct(fmt.Sprint("v", k+1), products, h.v.Row(k))...)
	}
	return rows
}

// indicate writes an assortment as its 0/1 vector.
func indicate(a []float64, offered []bool) {
	for j, on := range offered {
		a[j] = float64(bit(on))
	}
}

type lowRankLoss struct {
	*layout
	rank             int
	penalty          float64
	utility, z, back []float64

	weights          []float64
	uBlocks, vBlocks *blockCurvature
}

func newLowRankLoss(l *layout, rank int, penalty float64) *lowRankLoss {
	return &lowRankLoss{
		layout: l, rank: rank, penalty: penalty,
		utility: l.scratch(l.products), z: l.scratch(rank + 1), back: l.scratch(rank),
		weights: l.scratch(l.products), uBlocks: newBlockCurvature(l, rank+1), vBlocks: newBlockCurvature(l, rank),
	}
}

// utilities returns α + U z and z = Vᵀ a for a block. It leaves room in f.z for a row before z.
func (f *lowRankLoss) utilities(h lowRank, b *block) (utility, z kernels.Matrix) {
	utility, z = b.view(f.utility, f.products), b.zeros(f.z[b.offered.Cols:], f.rank)
	kernels.MulAdd(z, h.v, b.offered)
	kernels.Spread(utility, h.alpha)
	kernels.MulAddTA(utility, h.u, z)
	return utility, z
}

// objective has, with the residuals r = n P − counts, the gradients Σ r, Σ r zᵀ and Σ a (Uᵀ r)ᵀ.
func (f *lowRankLoss) objective(x, grad []float64) (total float64) {
	clear(grad)
	h, g := asLowRank(x, f.products), asLowRank(grad, f.products)
	for i := range f.blocks {
		b := &f.blocks[i]
		r, z := f.utilities(h, b)
		total += kernels.SoftmaxLoss(r, b.offered, b.counts)
		back := b.zeros(f.back, f.rank)
		kernels.MulAdd(back, h.u, r)
		kernels.AddRowSums(g.alpha, r)
		kernels.MulAddTB(g.u, z, r)
		kernels.MulAddTB(g.v, back, b.offered)
	}
	return total + ridge(f.penalty, x, grad)
}

// resize makes a start from a solution of any rank, the MNL's being 0. U = V = 0 is a saddle, so a column
// that is new, or that a stronger penalty shrank away, gets a random U; its V of zero keeps the loss.
func (f *lowRankLoss) resize(from []float64, random *rand.Rand) []float64 {
	const vanished = 1e-3
	m := f.products
	x := make([]float64, m*(1+2*f.rank))
	h, old := asLowRank(x, m), asLowRank(from, m)
	copy(h.alpha, old.alpha)
	copy(h.u.Data, old.u.Data)
	copy(h.v.Data, old.v.Data)
	for k := range f.rank {
		if u := h.u.Row(k); kernels.Dot(u, u) < vanished {
			clear(h.v.Row(k))
			for j := range u {
				u[j] = random.NormFloat64() / math.Sqrt(float64(m))
			}
			centre(u)
		}
	}
	return x
}

// curvature keeps, of the Gauss–Newton matrix, a block for each product's (α_i, U_i) and one for each
// V_j. The latter is taken as var(a_j) Σ n cov_P(U), as if a were centred on its mean ā;
// a step δV then comes with the step −U δVᵀ ā in α that keeps the mean utilities.
// Steps keep α and the columns of U centred: a shift of one changes only the penalty, for the worse.
func (f *lowRankLoss) curvature(x []float64) func([]float64) {
	m, rank, h := f.products, f.rank, asLowRank(slices.Clone(x), f.products)
	demand, meanSquares := kernels.NewMatrix(1, m), kernels.NewMatrix(rank, rank)
	f.uBlocks.reset()
	for i := range f.blocks {
		b := &f.blocks[i]
		p, z := f.utilities(h, b)
		kernels.Softmax(p, b.offered)
		weights, mean := b.view(f.weights, m), b.zeros(f.back, rank)
		logitWeights(weights, p, b)
		fill(b.view(f.z, 1).Data, 1)
		f.uBlocks.add(b, weights, b.view(f.z, rank+1))

		kernels.MulAddTB(demand, b.view(b.totals, 1), p)
		kernels.MulAdd(mean, h.u, p)
		kernels.ScaleColumns(z, mean, b.totals)
		kernels.MulAddTB(meanSquares, mean, z)
	}

	mean, variance, weighted := make([]float64, m), make([]float64, m), make([]float64, m)
	for j := range m {
		mean[j] = f.exposed[j] / f.transactions
		variance[j] = mean[j] * (1 - mean[j])
	}
	for k := range rank {
		kernels.Mul(weighted, demand.Data, h.u.Row(k))
		for l := range k + 1 {
			floats.ScaleTo(f.vBlocks.entry(k, l), kernels.Dot(weighted, h.u.Row(l))-meanSquares.Row(k)[l], variance)
		}
	}
	shift := 2*f.penalty + 1e-4*f.transactions // U M and V M⁻ᵀ are flat in M, which only the penalty feels
	f.uBlocks.factor(shift)
	f.vBlocks.factor(shift)

	return func(v []float64) {
		d := asLowRank(v, m)
		centreRows(kernels.View(v, rank+1, m))
		for k := range rank {
			kernels.AddScaled(d.v.Row(k), -kernels.Dot(h.u.Row(k), d.alpha), mean)
		}
		f.uBlocks.solve(v)
		f.vBlocks.solve(d.v.Data)
		for k := range rank {
			kernels.AddScaled(d.alpha, -kernels.Dot(d.v.Row(k), mean), h.u.Row(k))
		}
		centreRows(kernels.View(v, rank+1, m))
	}
}
