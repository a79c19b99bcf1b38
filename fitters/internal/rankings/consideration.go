package rankings

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// Consideration is the random consideration set model (Manzini & Mariotti, 2014; Gallego & Li, 2017). All shoppers
// share one ranking. Each notices an offered product i with probability λ_i, and buys the best that she notices:
//
//	P(i | S) = λ_i Π_{k∈S, k≻i} (1 − λ_k),  λ_i = logistic(α_i + βᵀx_i).
//
// Given the ranking, this is a logistic regression. Product k succeeds with those who buy it, and fails with those who
// buy something below it or nothing. The fit minimises the summed loss plus penalty·‖α‖² and the weak ridge on β, and
// searches the ranking. A solution is α, β, and the products from best to worst, no-purchase last.
func Consideration() estimate.Model {
	return estimate.Model{
		Name:        "consideration",
		Summary:     "Gallego & Li's shoppers, who share one ranking and buy the best product that they happen to notice",
		Features:    true,
		MaxProducts: 256,
		Cost:        5,
		Complexity:  3,
		Settings:    []estimate.Setting{estimate.PenaltySetting("ridge on the logits of the chances to be noticed", 0.01)},
		Prepare: logit.WithFeatureNotes(func(t *estimate.Task) estimate.Estimator {
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				l, outside := t.Layout(), t.Table.Outside()
				if outside < 0 || !t.OnFold && l.Chosen[outside] < leastLeaving*l.Transactions {
					return estimate.Solution{}, estimate.Skip("consideration needs an outside option that takes %v%% or more "+
						"of the choices, for the shoppers who notice nothing: --market gives sales one", 100*leastLeaving)
				}
				return newNoticeLoss(l, outside, a.Penalty()).search(ctx, a, t.Random())
			}
		}),
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			m, end := len(d.Products), len(d.Products)+d.Coefficients()
			if err := s.CheckSize(end + m); err != nil {
				return nil, err
			}
			c := consideration{design: d, alpha: s.X[:m], beta: s.X[m:end]}
			for _, j := range s.X[end:] {
				c.ranking = append(c.ranking, int(j))
			}
			if !isRanking(c.ranking, m) || d.Products[c.ranking[m-1]] != choice.NoPurchase {
				return nil, errors.New("the fit has no ranking of its products that ends with no-purchase")
			}
			return c, nil
		},
	}
}

// leastLeaving is the share of no-purchase below which it is only the pooled small products. Nearly nobody then leaves,
// whatever is missing from the shelf, and in this model a missing product always sends some of its buyers away.
const leastLeaving = 0.05

type consideration struct {
	design      *estimate.Design
	alpha, beta []float64
	ranking     []int
}

// softplus returns ln(1 + exp v), which is −ln(1 − logistic v).
func softplus(v float64) float64 { return max(v, 0) + math.Log1p(math.Exp(-math.Abs(v))) }

// Predict works in logarithms. If no-purchase is not offered, as in no data, it gives the shares among those who buy.
func (c consideration) Predict(offered []bool, values, p, scratch []float64) {
	copy(p, c.alpha)
	c.design.AddTerm(p, c.design.Inputs(scratch, offered, values), c.beta)
	last, reached := len(p)-1, 0.0
	for _, j := range c.ranking[:last] {
		if offered[j] {
			reached -= softplus(p[j])
			p[j] += reached
		}
	}
	p[c.ranking[last]] = reached
	estimate.Softmax(p, offered)
}

func (c consideration) ScratchSize() int { return c.design.AllInputs() }

// Parameters gives λ at each product's mean features, and α at features of zero.
func (c consideration) Parameters(products []string) []estimate.Parameter {
	rows, constants := c.design.CoefficientParameters("beta", c.beta), c.design.Constants(c.alpha, c.beta)
	for place, j := range c.ranking[:len(products)-1] {
		rows = append(rows,
			estimate.Parameter{Name: "place", Product: products[j], Value: float64(place + 1)},
			estimate.Parameter{Name: "lambda", Product: products[j], Value: math.Exp(-softplus(-c.alpha[j]))},
			estimate.Parameter{Name: "alpha", Product: products[j], Value: constants[j]})
	}
	return rows
}

// A noticeLoss is the logistic regression of one ranking.
type noticeLoss struct {
	*estimate.Layout
	penalty float64
	ranking []int // without no-purchase
	outside int
	loss    estimate.Sum
}

func newNoticeLoss(l *estimate.Layout, outside int, penalty float64) *noticeLoss {
	ranking := slices.Delete(estimate.UpTo(l.Products), outside, outside+1)
	f := &noticeLoss{Layout: l, penalty: penalty, outside: outside, ranking: ranking}
	f.loss = l.Sum(2, f.newSummand)
	return f
}

func (f *noticeLoss) blockLogits(b *estimate.Block, x, scratch []float64) kernels.Matrix {
	logits := b.View(scratch, f.Products)
	kernels.Spread(logits, x[:f.Products])
	f.Design.AddBlockTerm(logits, b, x[f.Products:])
	return logits
}

// newSummand has the gradient (successes + failures) λ − successes in the logits.
func (f *noticeLoss) newSummand() estimate.Summand[*estimate.Block] {
	m := f.Products
	// Each is two rows, for noticed and not, of a block's products one after another.
	logits, outcomes, ones, column := f.Scratch(2*m), f.Scratch(2*m), f.Scratch(2*m), f.Scratch(1)
	estimate.Fill(ones, 1)
	return func(b *estimate.Block, x, grad []float64) float64 {
		r, cells := f.blockLogits(b, x, logits), len(b.Counts.Data)
		clear(logits[cells : 2*cells])
		successes, failures, below := b.View(outcomes, m), b.View(outcomes[cells:], m), b.View(column, 1).Data
		copy(successes.Data, b.Counts.Data)
		clear(successes.Row(f.outside))
		clear(failures.Row(f.outside))
		copy(below, b.Counts.Row(f.outside))
		for _, j := range slices.Backward(f.ranking) {
			kernels.Mul(failures.Row(j), below, b.Offered.Row(j))
			kernels.AddScaled(below, 1, b.Counts.Row(j))
		}
		loss := kernels.SoftmaxLoss(kernels.View(logits, 2, cells),
			kernels.View(ones, 2, cells), kernels.View(outcomes, 2, cells))
		kernels.AddRowSums(grad[:m], r)
		f.Design.AddBlockGradient(grad[m:], b, r)
		return loss
	}
}

func (f *noticeLoss) objective(x, grad []float64) float64 {
	m, total := f.Products, f.loss(x, grad)
	return total + estimate.Ridge(f.penalty, x[:m], grad[:m]) + estimate.CoefficientRidge(f.penalty, x[m:], grad[m:])
}

// curvature takes the information on a product to be its purchases.
func (f *noticeLoss) curvature([]float64) func([]float64) {
	return estimate.DiagonalCurvature(slices.Concat(f.Chosen, f.CoefficientCurvature()), 2*f.penalty+min(1, 1e-4*f.Transactions))
}
