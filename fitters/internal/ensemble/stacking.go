package ensemble

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A stackingLoss finds the weights of an ensemble. It holds each choice in the validation parts,
// with every member's probability of it.
type stackingLoss struct {
	counts       []float64
	transactions float64
	p            kernels.Matrix // a row per member
	mix          kernels.Matrix // one row
	barrier      float64
}

func newStackingLoss(ctx context.Context, members []*estimate.Fit, folds []estimate.Fold) (*stackingLoss, error) {
	var counts []float64
	byOccasion := slices.ContainsFunc(members, func(m *estimate.Fit) bool { return m.Design.HasFeatures() })
	rows := make([][]float64, len(members))
	for k, member := range members {
		models, err := member.FoldModels(ctx, folds)
		if err != nil {
			return nil, fmt.Errorf("member %s: %w", member.Model.Name, err)
		}
		counts, rows[k] = validationChoices(models, folds, byOccasion)
	}
	cols := kernels.Padded(len(counts))
	f := &stackingLoss{counts: make([]float64, cols), p: kernels.NewMatrix(len(members), cols), mix: kernels.NewMatrix(1, cols)}
	for k, row := range rows {
		copy(f.p.Row(k), row)
		kernels.AddScaled(f.mix.Data, 1, f.p.Row(k))
	}
	for at, count := range counts {
		if f.mix.Data[at] > 1e-100 { // a choice that every member rules out says nothing about the weights
			f.counts[at] = count
			f.transactions += count
		}
	}
	return f, nil
}

// validationChoices returns the count of each choice made in the folds' validation parts, and its probability.
// Without features, the choices from one assortment can be taken together.
func validationChoices(models []choice.FeatureModel, folds []estimate.Fold, byOccasion bool) (counts, probabilities []float64) {
	for k, fold := range folds {
		table, occasions := fold.Held.Table, fold.Held.Observations
		p := make([]float64, len(table.Products()))
		take := func(product int, count float64) {
			if count > 0 {
				counts, probabilities = append(counts, count), append(probabilities, p[product])
			}
		}
		if byOccasion {
			for i := range occasions.Len() {
				c := occasions.Occasion(i)
				models[k].PredictWith(c.Offered, c.Values, p)
				for _, chosen := range c.Chosen {
					take(chosen.Product, chosen.Transactions)
				}
			}
			continue
		}
		for row := range table.Len() {
			offered, chosen := table.Row(row)
			models[k].Predict(offered, p)
			for j, count := range chosen {
				take(j, count)
			}
		}
	}
	return counts, probabilities
}

// minimize moves w to the best weights. The penalty is a logarithmic barrier, so this is an interior
// point method: it lowers the barrier step by step to the penalty or, if that is less, to where the
// loss is provably within the convex fits' tolerance of its least.
func (f *stackingLoss) minimize(ctx context.Context, w []float64, penalty float64) (status descent.Status, err error) {
	transactions := max(f.transactions, 1)
	tolerance := estimate.ConvexTolerance * transactions
	last := max(penalty, tolerance/float64(len(w)))
	problem := descent.Problem{Objective: f.objective, Curvature: f.curvature, Newton: true}
	for barrier := 1e-3 * transactions; f.barrier != last; barrier /= 10 {
		f.barrier = max(barrier, last)
		result, err := descent.Minimize(ctx, problem, w, tolerance)
		if err != nil {
			return status, err
		}
		status = result.Status
	}
	if penalty == 0 {
		f.dropIdle(w)
	}
	floats.Scale(1/floats.Sum(w), w)
	return status, nil
}

// dropIdle sets to zero the weights that only the barrier held up, so that predictions can skip their members.
func (f *stackingLoss) dropIdle(w []float64) {
	const trace = 1e-4
	least := f.loss(w)
	for k, weight := range w {
		if weight > trace {
			continue
		}
		w[k] = 0
		if loss := f.loss(w); loss <= least {
			least = loss
		} else {
			w[k] = weight
		}
	}
}

// loss is −Σ counts · ln P, plus the multiple of Σ w that makes the weights sum to one at the optimum.
// It leaves counts / P in f.mix.
func (f *stackingLoss) loss(w []float64) float64 {
	clear(f.mix.Data)
	kernels.MulAdd(f.mix, kernels.View(w, 1, len(w)), f.p)
	return kernels.LogLoss(f.mix.Data, f.counts) + f.price()*floats.Sum(w)
}

func (f *stackingLoss) price() float64 { return f.transactions + f.barrier*float64(f.p.Rows) }

// objective is the loss less barrier · Σ ln w.
func (f *stackingLoss) objective(w, grad []float64) float64 {
	if floats.Min(w) <= 0 {
		return math.Inf(1)
	}
	total := f.loss(w)
	for k, weight := range w {
		total -= f.barrier * math.Log(weight)
		grad[k] = f.price() - f.barrier/weight - kernels.Dot(f.p.Row(k), f.mix.Data)
	}
	return total
}

// curvature is the Hessian, Σ counts · P_k P_l / P² + diag(barrier / w²).
func (f *stackingLoss) curvature(w []float64) func([]float64) {
	f.loss(w)
	for at, count := range f.counts {
		if count > 0 {
			f.mix.Data[at] *= f.mix.Data[at] / count
		}
	}
	hessian, weighted := kernels.NewMatrix(len(w), len(w)), make([]float64, len(f.counts))
	for k, weight := range w {
		kernels.Mul(weighted, f.p.Row(k), f.mix.Data)
		for l := range k + 1 {
			hessian.Row(k)[l] = kernels.Dot(weighted, f.p.Row(l))
		}
		hessian.Row(k)[k] += f.barrier / (weight * weight)
	}
	kernels.Cholesky(hessian)
	return func(v []float64) { kernels.CholeskySolve(hessian, v) }
}
