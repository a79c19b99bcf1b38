package fitters

import (
	"context"
	"errors"
	"fmt"
	"slices"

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
		maxProducts: manyProducts,
		cost:        10,
		complexity:  100,
		settings:    []setting{penaltySetting("imagined transactions that only one member explains, for each member", 0)},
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
		if w := e.weights[k]; w != 0 {
			member.predictor.predict(offered, own, rest[:member.predictor.scratchSize()])
			kernels.AddScaled(p, w, own)
		}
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
	s := solution{x: slices.Repeat([]float64{1 / float64(len(members))}, len(members)), members: members, status: descent.Converged}
	if len(folds) == 0 {
		s.note = "too little data to validate on, so the members weigh the same"
		return s, nil
	}
	f, err := newStackingLoss(ctx, members, folds)
	if err != nil {
		return solution{}, err
	}
	s.status, err = f.minimize(ctx, s.x, penalty)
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
