package fitters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

// The ensemble stacks other fits (Wolpert, 1992; Smyth & Wolpert, 1999):
//
//	P(· | S) = Σ_k w_k P_k(· | S).
//
// The weights minimise the summed loss on the folds' validation parts, each predicted by members that
// never saw it, less penalty·Σ ln w_k. That is convex. A solution is w, and the members themselves.
func ensembleModel() model {
	return model{
		name:        "ensemble",
		summary:     "A mix of the other models, weighted on their validation predictions",
		maxProducts: 1024,
		cost:        2,
		settings:    []setting{penaltySetting("imagined transactions that only one member explains, for each member", 1)},
		prepare: func(t *task) estimator {
			return func(ctx context.Context, a attempt) (solution, error) { return fitEnsemble(ctx, t, a.penalty()) }
		},
		restore: func(products []string, _ config, s solution) (predictor, error) {
			if len(s.members) == 0 {
				return nil, errors.New("the ensemble has no members")
			}
			return ensemble{s.members, s.x}, errors.Join(s.checkSize(len(s.members)), checkMembers(s.members, products))
		},
	}
}

func checkMembers(members []*Fitted, products []string) error {
	for k, member := range members {
		if member == nil || !slices.Equal(member.record.products, products) {
			return fmt.Errorf("member %d of the ensemble is not a fit to the same products", k+1)
		}
	}
	return nil
}

type ensemble struct {
	members []*Fitted
	weights []float64
}

func (e ensemble) predict(offered []bool, p, scratch []float64) {
	clear(p)
	own, rest := scratch[:len(p)], scratch[len(p):]
	for k, member := range e.members {
		member.predictor.predict(offered, own, rest[:member.predictor.scratchSize()])
		kernels.AddScaled(p, e.weights[k], own)
	}
}

func (e ensemble) scratchSize() (size int) {
	for _, member := range e.members {
		size = max(size, len(member.record.products)+member.predictor.scratchSize())
	}
	return size
}

// parameters names each weight after its member's model, and numbers a model's later fits.
func (e ensemble) parameters([]string) (rows []Parameter) {
	seen := map[string]int{}
	for k, member := range e.members {
		name := "weight:" + member.Model()
		if seen[name]++; seen[name] > 1 {
			name = fmt.Sprint(name, ":", seen[name])
		}
		rows = append(rows, Parameter{Name: name, Value: e.weights[k]})
	}
	return rows
}

func fitEnsemble(ctx context.Context, t *task, penalty float64) (solution, error) {
	if t.held != nil { // a fold of an ensemble that is itself a member: the folds given are not this table's
		t = &task{table: t.table, held: t.held, opts: Options{Seed: t.opts.Seed, Members: t.opts.Members}}
	}
	members, err := ensembleMembers(ctx, t)
	if err != nil {
		return solution{}, err
	}
	if len(members) == 0 {
		return solution{}, &SkipError{"no other model was fitted, so there is nothing to mix"}
	}
	folds, err := t.folds()
	if err != nil {
		return solution{}, err
	}
	s := solution{x: slices.Repeat([]float64{1 / float64(len(members))}, len(members)), members: members, converged: true}
	if len(folds) == 0 {
		s.note = "too little data to validate on, so the members weigh the same"
		return s, nil
	}
	f, err := newStackingLoss(ctx, members, folds)
	if err != nil {
		return solution{}, err
	}
	s.converged, err = f.minimize(ctx, s.x, penalty)
	return s, err
}

// ensembleMembers returns the members as fits to the task's table.
func ensembleMembers(ctx context.Context, t *task) (members []*Fitted, err error) {
	given := t.opts.Members
	if err := checkMembers(given, t.table.Products()); err != nil {
		return nil, err
	}
	if given != nil && t.held == nil {
		return slices.Clone(given), nil
	}
	add := func(model string, settings config, inner []*Fitted) {
		if err != nil {
			return
		}
		f, failure := Fit(ctx, model, t.table, Options{Seed: t.opts.Seed, Settings: settings, Folds: t.opts.Folds, Members: inner})
		if failure == nil {
			members = append(members, f)
		} else if _, skipped := errors.AsType[*SkipError](failure); !skipped {
			err = fmt.Errorf("member %s: %w", model, failure)
		}
	}
	for _, member := range given {
		add(member.Model(), member.config, member.record.solution.members)
	}
	for _, m := range registry() {
		if m.paper && given == nil {
			add(m.name, nil, nil)
		}
	}
	return members, err
}

// stackingLoss holds each choice in the validation parts, with every member's probability of it.
type stackingLoss struct {
	counts  []float64
	p       kernels.Matrix // a row per member
	mix     kernels.Matrix // one row
	barrier float64
}

func newStackingLoss(ctx context.Context, members []*Fitted, folds []choice.Split) (*stackingLoss, error) {
	var counts []float64
	rows := make([][]float64, len(members))
	for k, member := range members {
		models, err := member.foldModels(ctx, folds)
		if err != nil {
			return nil, fmt.Errorf("member %s: %w", member.Model(), err)
		}
		counts, rows[k] = validationChoices(models, folds)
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
		}
	}
	return f, nil
}

// validationChoices returns the count of each choice made in the folds' validation parts, and its probability.
func validationChoices(models []choice.Model, folds []choice.Split) (counts, probabilities []float64) {
	for k, fold := range folds {
		p := make([]float64, len(fold.Test.Products()))
		for row := range fold.Test.Len() {
			offered, chosen := fold.Test.Row(row)
			models[k].Predict(offered, p)
			for j, count := range chosen {
				if count > 0 {
					counts, probabilities = append(counts, count), append(probabilities, p[j])
				}
			}
		}
	}
	return counts, probabilities
}

// minimize moves w to the best weights. The penalty is a logarithmic barrier, so this is an interior
// point method: it lowers the barrier step by step to the penalty or, if that is less, to where the
// loss is provably within convexTolerance of its least.
func (f *stackingLoss) minimize(ctx context.Context, w []float64, penalty float64) (converged bool, err error) {
	transactions := max(floats.Sum(f.counts), 1)
	tolerance := convexTolerance * transactions
	last := max(penalty, tolerance/float64(len(w)))
	for barrier := 1e-3 * transactions; f.barrier != last; barrier /= 10 {
		f.barrier = max(barrier, last)
		result, err := descent.Minimize(ctx, descent.Problem{Objective: f.objective, Curvature: f.curvature, Newton: true}, w, tolerance)
		if err != nil {
			return false, err
		}
		converged = result.Converged
	}
	floats.Scale(1/floats.Sum(w), w)
	return converged, nil
}

// objective is −Σ counts · ln P − barrier · Σ ln w, plus the multiple of Σ w that makes the weights sum
// to one at the optimum. It leaves counts / P in f.mix.
func (f *stackingLoss) objective(w, grad []float64) float64 {
	if floats.Min(w) <= 0 {
		return math.Inf(1)
	}
	clear(f.mix.Data)
	kernels.MulAdd(f.mix, kernels.View(w, 1, len(w)), f.p)
	total, price := kernels.LogLoss(f.mix.Data, f.counts), floats.Sum(f.counts)+f.barrier*float64(len(w))
	for k, weight := range w {
		total += price*weight - f.barrier*math.Log(weight)
		grad[k] = price - f.barrier/weight - kernels.Dot(f.p.Row(k), f.mix.Data)
	}
	return total
}

// curvature is the Hessian, Σ counts · P_k P_l / P² + diag(barrier / w²).
func (f *stackingLoss) curvature(w []float64) func([]float64) {
	f.objective(w, make([]float64, len(w)))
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
