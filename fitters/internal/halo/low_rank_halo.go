package halo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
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
//
// Features are our own extension: u_i = α_i + βᵀx_i + U_i·Σ_{j∈S} (V_j + W_j x_j). W has the penalty too, and β the
// weak ridge. In a solution each column of V is followed by W's, and β comes last.
func LowRank() estimate.Model {
	return estimate.Model{
		Name:        "low-rank-halo",
		Summary:     "Ko & Li's logit in which offered products shift each other's utilities through a low-rank matrix",
		Paper:       true,
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        15,
		Complexity:  6,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on α, U and V",
				3, 1000, 300, 100, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01).FollowingCounts(),
			estimate.WholeSetting("rank", "columns of U and V", 64, 4, 1, 2, 4, 8, 16),
			alphaRidgeSetting(),
		},
		Prepare: logit.WithFeatureNotes(lowRankEstimator),
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if err := s.CheckSize(lowRankSize(d, c.Whole("rank"))); err != nil {
				return nil, err
			}
			return asLowRank(d, s.X), nil
		},
	}
}

// alphaRidgeSetting lets tuning spare α. A penalty that is high enough to remove U and V then leaves the MNL, where
// the paper's would leave equal shares. A penalty that the user fixes is the paper's, unless this is fixed too.
func alphaRidgeSetting() estimate.Setting {
	const name = "alpha-ridge"
	return estimate.Setting{
		Name: name, Summary: "the ridge on α: the whole penalty, or the weak ridge. It is full where penalty is fixed",
		Initial: "weak", Grid: []string{"full", "weak"}, Unlisted: "full",
		Applies: func(_ estimate.Data, fixed estimate.Config) bool { return fixed["penalty"] == "" || fixed[name] != "" },
		Parse: func(value string) (string, error) {
			if value = strings.ToLower(value); value != "full" && value != "weak" {
				return "", errors.New("full or weak")
			}
			return value, nil
		},
	}
}

func lowRankEstimator(t *estimate.Task) estimate.Estimator {
	random := t.Random()
	return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
		f := newLowRankLoss(t.Layout(), a.Config)
		var starts [][]float64
		if a.Start != nil {
			starts = append(starts, f.resize(a.Start.X, random))
		}
		if a.NeedsMNLStart() {
			mnl, err := logit.Start(ctx, f.Layout, f.onAlpha)
			if err != nil {
				return estimate.Solution{}, err
			}
			starts = append(starts, f.resize(mnl, random))
		}
		return estimate.MinimizeBest(ctx, f.Layout, a, descent.Problem{Objective: f.objective, Curvature: f.curvature}, starts)
	}
}

type lowRank struct {
	design      *estimate.Design
	alpha, beta []float64
	u, v        kernels.Matrix // Uᵀ, and Vᵀ with a column for each of the shelf's inputs, so that W follows V
}

func lowRankSize(d *estimate.Design, rank int) int {
	return len(d.Products) + rank*(len(d.Products)+d.ShelfInputs()) + d.Coefficients()
}

func asLowRank(d *estimate.Design, x []float64) lowRank {
	m, end := len(d.Products), len(x)-d.Coefficients()
	rank := (end - m) / (m + d.ShelfInputs())
	return lowRank{d, x[:m], x[end:], kernels.View(x[m:], rank, m), kernels.View(x[m+rank*m:], rank, d.ShelfInputs())}
}

func (h lowRank) Predict(offered []bool, values, p, scratch []float64) {
	inputs := h.design.Inputs(scratch, offered, values)
	copy(p, h.alpha)
	for k := range h.u.Rows {
		kernels.AddScaled(p, kernels.Dot(h.v.Row(k), inputs[:h.v.Cols]), h.u.Row(k))
	}
	h.design.AddTerm(p, inputs, h.beta)
	estimate.Softmax(p, offered)
}

func (h lowRank) ScratchSize() int { return h.design.AllInputs() }

func (h lowRank) Parameters(products []string) []estimate.Parameter {
	d, v := h.design, make([]float64, len(products))
	rows := append(estimate.PerProduct("alpha", products, d.Constants(h.alpha, h.beta)),
		d.CoefficientParameters("beta", h.beta)...)
	for k := range h.u.Rows {
		for j := range v {
			v[j] = presence(d, j, func(input int) float64 { return h.v.Row(k)[input] })
		}
		rows = append(rows, estimate.PerProduct(fmt.Sprint("u", k+1), products, h.u.Row(k))...)
		rows = append(rows, estimate.PerProduct(fmt.Sprint("v", k+1), products, v)...)
		for f := range d.ProductFeatures() {
			for j, id := range products {
				if id != choice.NoPurchase {
					term := estimate.Term{Feature: f, Product: j}
					rows = append(rows, d.TermParameter(fmt.Sprint("w", k+1), term, h.v.Row(k)[d.Input(f, j)]))
				}
			}
		}
	}
	return rows
}

type lowRankLoss struct {
	*estimate.Layout
	rank             int
	penalty, onAlpha float64
	loss             estimate.Sum

	utility, z, back, weights []float64 // for the curvature
	uBlocks, vBlocks          *estimate.BlockCurvature
}

func newLowRankLoss(l *estimate.Layout, c estimate.Config) *lowRankLoss {
	rank := c.Whole("rank")
	f := &lowRankLoss{
		Layout: l, rank: rank, penalty: c.Penalty(), onAlpha: c.Penalty(),
		utility: l.Scratch(l.Products), z: l.Scratch(rank + 1), back: l.Scratch(rank), weights: l.Scratch(l.Products),
		uBlocks: estimate.NewBlockCurvature(l, rank+1, l.Products),
		vBlocks: estimate.NewBlockCurvature(l, rank, l.Design.ShelfInputs()),
	}
	f.loss = l.Sum(1+rank/4, f.newSummand)
	if c["alpha-ridge"] == "weak" {
		f.onAlpha = min(f.penalty, estimate.WeakRidge)
	}
	return f
}

// utilities returns α + βᵀx + U z and z = Vᵀ a + Wᵀ x for a block.
func (f *lowRankLoss) utilities(h lowRank, b *estimate.Block, forUtility, forZ []float64) (utility, z kernels.Matrix) {
	utility, z = b.View(forUtility, f.Products), b.Zeros(forZ, f.rank)
	kernels.MulAdd(z, h.v, b.Shelf)
	kernels.Spread(utility, h.alpha)
	kernels.MulAddTA(utility, h.u, z)
	f.Design.AddBlockTerm(utility, b, h.beta)
	return utility, z
}

// newSummand has, with the residuals r = n P − counts, the gradients Σ r, Σ r zᵀ and Σ a (Uᵀ r)ᵀ.
func (f *lowRankLoss) newSummand() estimate.Summand[*estimate.Block] {
	forUtility, forZ, forBack := f.Scratch(f.Products), f.Scratch(f.rank), f.Scratch(f.rank)
	return func(b *estimate.Block, x, grad []float64) float64 {
		h, g := asLowRank(f.Design, x), asLowRank(f.Design, grad)
		r, z := f.utilities(h, b, forUtility, forZ)
		loss, back := kernels.SoftmaxLoss(r, b.Offered, b.Counts), b.Zeros(forBack, f.rank)
		kernels.MulAdd(back, h.u, r)
		kernels.AddRowSums(g.alpha, r)
		kernels.MulAddTB(g.u, z, r)
		kernels.MulAddTB(g.v, back, b.Shelf)
		f.Design.AddBlockGradient(g.beta, b, r)
		return loss
	}
}

func (f *lowRankLoss) objective(x, grad []float64) float64 {
	total, h, g := f.loss(x, grad), asLowRank(f.Design, x), asLowRank(f.Design, grad)
	end := len(x) - len(h.beta)
	return total + estimate.Ridge(f.penalty, x[:end], grad[:end]) + estimate.Ridge(f.onAlpha-f.penalty, h.alpha, g.alpha) +
		estimate.CoefficientRidge(f.penalty, h.beta, g.beta)
}

// resize makes a start from a solution of any rank, the MNL's being 0. U = V = 0 is a saddle, so a column
// that is new, or that a stronger penalty shrank away, gets a random U; its V of zero keeps the loss.
func (f *lowRankLoss) resize(from []float64, random *rand.Rand) []float64 {
	const vanished = 1e-3
	x := make([]float64, lowRankSize(f.Design, f.rank))
	h, old := asLowRank(f.Design, x), asLowRank(f.Design, from)
	copy(h.alpha, old.alpha)
	copy(h.beta, old.beta)
	copy(h.u.Data, old.u.Data)
	copy(h.v.Data, old.v.Data)
	for k := range f.rank {
		if u := h.u.Row(k); kernels.Dot(u, u) < vanished {
			clear(h.v.Row(k))
			for j := range u {
				u[j] = random.NormFloat64() / math.Sqrt(float64(f.Products))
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
	m, rank, h := f.Products, f.rank, asLowRank(f.Design, slices.Clone(x))
	demand, meanSquares := kernels.NewMatrix(1, m), kernels.NewMatrix(rank, rank)
	f.uBlocks.Reset()
	for i := range f.Blocks {
		b := &f.Blocks[i]
		p, z := f.utilities(h, b, f.utility, f.z[b.Offered.Cols:]) // after a row of ones, for α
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

	mean, variance := f.InputMoments()
	mean, variance, weighted := mean[:h.v.Cols], variance[:h.v.Cols], make([]float64, m)
	for k := range rank {
		kernels.Mul(weighted, demand.Data, h.u.Row(k))
		for l := range k + 1 {
			floats.ScaleTo(f.vBlocks.Entry(k, l), kernels.Dot(weighted, h.u.Row(l))-meanSquares.Row(k)[l], variance)
		}
	}
	shift := 2*f.penalty + 1e-4*f.Transactions // U M and V M⁻ᵀ are flat in M, which only the penalty feels
	floats.AddConst(2*(f.onAlpha-f.penalty), f.uBlocks.Entry(0, 0))
	f.uBlocks.Factor(shift)
	f.vBlocks.Factor(shift)
	solveBeta := f.CoefficientSolve(f.penalty)

	return func(v []float64) {
		d := asLowRank(f.Design, v)
		solveBeta(d.beta)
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
