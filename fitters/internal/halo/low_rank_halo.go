package halo

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// LowRank is the Low-Rank Halo MNL (Ko & Li, "Modeling Choice via Self-Attention", 2023). For the 0/1 vector a
// of an assortment S,
//
//	P(· | S) = softmax_S(H a),  H = diag(α) + U Vᵀ,  U and V of size m × rank.
//
// The fit minimises the summed loss plus penalty·(‖α‖² + ‖U‖² + ‖V‖²). H is never formed, so an
// assortment costs O(rank·m). A solution is α, then the columns of U, then those of V.
func LowRank() estimate.Model {
	return estimate.Model{
		Name:        "low-rank-halo",
		Summary:     "Ko & Li's logit in which offered products shift each other's utilities through a low-rank matrix",
		Paper:       true,
		MaxProducts: estimate.ManyProducts,
		Cost:        15,
		Complexity:  6,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on α, U and V", 3, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01),
			estimate.WholeSetting("rank", "columns of U and V", 64, 4, 1, 2, 4, 8, 16),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			random := t.Random()
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				f := newLowRankLoss(t.Layout(), a.Whole("rank"), a.Penalty())
				var starts [][]float64
				if a.Start != nil {
					starts = append(starts, f.resize(a.Start.X, random))
				}
				if a.NeedsMNLStart() {
					alpha, err := logit.Start(ctx, f.Layout, f.penalty)
					if err != nil {
						return estimate.Solution{}, err
					}
					starts = append(starts, f.resize(alpha, random))
				}
				return estimate.MinimizeBest(ctx, t.Layout(), a, descent.Problem{Objective: f.objective, Curvature: f.curvature}, starts)
			}
		},
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize(len(d.Products) * (1 + 2*c.Whole("rank"))); err != nil {
				return nil, err
			}
			return asLowRank(s.X, len(d.Products)), nil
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

func (h lowRank) Predict(offered []bool, _, p, a []float64) {
	estimate.Indicate(a, offered)
	copy(p, h.alpha)
	for k := range h.u.Rows {
		kernels.AddScaled(p, kernels.Dot(h.v.Row(k), a), h.u.Row(k))
	}
	estimate.Softmax(p, offered)
}

func (h lowRank) ScratchSize() int { return len(h.alpha) }

func (h lowRank) Parameters(products []string) []estimate.Parameter {
	rows := estimate.PerProduct("alpha", products, h.alpha)
	for k := range h.u.Rows {
		rows = append(rows, estimate.PerProduct(fmt.Sprint("u", k+1), products, h.u.Row(k))...)
		rows = append(rows, estimate.PerProduct(fmt.Sprint("v", k+1), products, h.v.Row(k))...)
	}
	return rows
}

type lowRankLoss struct {
	*estimate.Layout
	rank             int
	penalty          float64
	utility, z, back []float64

	weights          []float64
	uBlocks, vBlocks *estimate.BlockCurvature
}

func newLowRankLoss(l *estimate.Layout, rank int, penalty float64) *lowRankLoss {
	return &lowRankLoss{
		Layout: l, rank: rank, penalty: penalty,
		utility: l.Scratch(l.Products), z: l.Scratch(rank + 1), back: l.Scratch(rank),
		weights: l.Scratch(l.Products), uBlocks: estimate.NewBlockCurvature(l, rank+1, l.Products), vBlocks: estimate.NewBlockCurvature(l, rank, l.Products),
	}
}

// utilities returns α + U z and z = Vᵀ a for a block. It leaves room in f.z for a row before z.
func (f *lowRankLoss) utilities(h lowRank, b *estimate.Block) (utility, z kernels.Matrix) {
	utility, z = b.View(f.utility, f.Products), b.Zeros(f.z[b.Offered.Cols:], f.rank)
	kernels.MulAdd(z, h.v, b.Offered)
	kernels.Spread(utility, h.alpha)
	kernels.MulAddTA(utility, h.u, z)
	return utility, z
}

// objective has, with the residuals r = n P − counts, the gradients Σ r, Σ r zᵀ and Σ a (Uᵀ r)ᵀ.
func (f *lowRankLoss) objective(x, grad []float64) (total float64) {
	clear(grad)
	h, g := asLowRank(x, f.Products), asLowRank(grad, f.Products)
	for i := range f.Blocks {
		b := &f.Blocks[i]
		r, z := f.utilities(h, b)
		total += kernels.SoftmaxLoss(r, b.Offered, b.Counts)
		back := b.Zeros(f.back, f.rank)
		kernels.MulAdd(back, h.u, r)
		kernels.AddRowSums(g.alpha, r)
		kernels.MulAddTB(g.u, z, r)
		kernels.MulAddTB(g.v, back, b.Offered)
	}
	return total + estimate.Ridge(f.penalty, x, grad)
}

// resize makes a start from a solution of any rank, the MNL's being 0. U = V = 0 is a saddle, so a column
// that is new, or that a stronger penalty shrank away, gets a random U; its V of zero keeps the loss.
func (f *lowRankLoss) resize(from []float64, random *rand.Rand) []float64 {
	const vanished = 1e-3
	m := f.Products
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
			estimate.Centre(u)
		}
	}
	return x
}

// curvature keeps, of the Gauss–Newton matrix, a block for each product's (α_i, U_i) and one for each
// V_j. The latter is taken as var(a_j) Σ n cov_P(U), as if a were centred on its mean ā;
// a step δV then comes with the step −U δVᵀ ā in α that keeps the mean utilities.
// Steps keep α and the columns of U centred: a shift of one changes only the penalty, for the worse.
func (f *lowRankLoss) curvature(x []float64) func([]float64) {
	m, rank, h := f.Products, f.rank, asLowRank(slices.Clone(x), f.Products)
	demand, meanSquares := kernels.NewMatrix(1, m), kernels.NewMatrix(rank, rank)
	f.uBlocks.Reset()
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, z := f.utilities(h, b)
		kernels.Softmax(p, b.Offered)
		weights, mean := b.View(f.weights, m), b.Zeros(f.back, rank)
		estimate.LogitWeights(weights, p, b)
		estimate.Fill(b.View(f.z, 1).Data, 1)
		f.uBlocks.Add(b, weights, b.View(f.z, rank+1))

		kernels.MulAddTB(demand, b.View(b.Totals, 1), p)
		kernels.MulAdd(mean, h.u, p)
		kernels.ScaleColumns(z, mean, b.Totals)
		kernels.MulAddTB(meanSquares, mean, z)
	}

	mean, variance, weighted := make([]float64, m), make([]float64, m), make([]float64, m)
	for j := range m {
		mean[j] = f.Exposed[j] / f.Transactions
		variance[j] = mean[j] * (1 - mean[j])
	}
	for k := range rank {
		kernels.Mul(weighted, demand.Data, h.u.Row(k))
		for l := range k + 1 {
			floats.ScaleTo(f.vBlocks.Entry(k, l), kernels.Dot(weighted, h.u.Row(l))-meanSquares.Row(k)[l], variance)
		}
	}
	shift := 2*f.penalty + 1e-4*f.Transactions // U M and V M⁻ᵀ are flat in M, which only the penalty feels
	f.uBlocks.Factor(shift)
	f.vBlocks.Factor(shift)

	return func(v []float64) {
		d := asLowRank(v, m)
		estimate.CentreRows(kernels.View(v, rank+1, m))
		for k := range rank {
			kernels.AddScaled(d.v.Row(k), -kernels.Dot(h.u.Row(k), d.alpha), mean)
		}
		f.uBlocks.Solve(v)
		f.vBlocks.Solve(d.v.Data)
		for k := range rank {
			kernels.AddScaled(d.alpha, -kernels.Dot(d.v.Row(k), mean), h.u.Row(k))
		}
		estimate.CentreRows(kernels.View(v, rank+1, m))
	}
}
