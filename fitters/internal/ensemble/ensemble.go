// Package ensemble mixes the fits of other models.
package ensemble

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Model is the ensemble, which stacks other fits (Wolpert, 1992; Smyth & Wolpert, 1999):
//
//	P(· | S) = Σ_k w_k P_k(· | S).
//
// The weights minimise the summed loss on the folds' validation parts, each predicted by members that
// never saw it, less penalty·Σ ln w_k. That is convex. A solution is w, and the members themselves.
// Given no members, it fits the models in defaults.
func Model(defaults []estimate.Model) estimate.Model {
	return estimate.Model{
		Name:        "ensemble",
		Summary:     "A mix of the other models, weighted on their validation predictions",
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        10,
		Complexity:  100,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("imagined transactions that only one member explains, for each member", 0),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				return fit(ctx, t, defaults, a.Penalty())
			}
		},
		Restore: func(d *estimate.Design, _ estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			if len(s.Members) == 0 {
				return nil, errors.New("the ensemble has no members")
			}
			return mix{s.Members, s.X}, errors.Join(s.CheckSize(len(s.Members)), checkShapes(s.Members, d))
		},
	}
}

func checkShapes(members []*estimate.Fit, d *estimate.Design) error {
	for k, member := range members {
		if member == nil || !slices.Equal(member.Design.Products, d.Products) {
			return fmt.Errorf("member %d of the ensemble is not a fit to the same products", k+1)
		}
		if member.Design.HasFeatures() && !slices.Equal(member.Design.Features, d.Features) {
			return fmt.Errorf("member %d of the ensemble is not a fit to the same features", k+1)
		}
	}
	return nil
}

// checkOrigins refuses a member that has seen other data, or whose fits to its folds have seen these folds' validation
// parts. A fit saved in format 1 does not say what it saw, so it is taken on trust and fitted to the folds again.
func checkOrigins(members []*estimate.Fit, t *estimate.Task, folds []estimate.Fold) error {
	table, tunedOn := t.Fingerprint(), estimate.FoldsFingerprint(folds)
	for k, member := range members {
		if member.TrainedOn != 0 && member.TrainedOn != table {
			return fmt.Errorf("member %d of the ensemble, %s, was fitted to other data", k+1, member.Model.Name)
		}
		if member.TunedOn != 0 && len(folds) > 0 && member.TunedOn != tunedOn {
			return fmt.Errorf("member %d of the ensemble, %s, was tuned on other folds, so it has seen the transactions "+
				"that would weigh it: give every fit the same folds, or else the same seed", k+1, member.Model.Name)
		}
	}
	return nil
}

type mix struct {
	members []*estimate.Fit
	weights []float64
}

func (e mix) Predict(offered []bool, values, p, scratch []float64) {
	clear(p)
	own, rest := scratch[:len(p)], scratch[len(p):]
	for k, member := range e.members {
		if w := e.weights[k]; w != 0 {
			member.Predictor.Predict(offered, values, own, rest[:member.Predictor.ScratchSize()])
			kernels.AddScaled(p, w, own)
		}
	}
}

func (e mix) ScratchSize() (size int) {
	for _, member := range e.members {
		size = max(size, len(member.Design.Products)+member.Predictor.ScratchSize())
	}
	return size
}

// Parameters names each weight after its member's model, and numbers a model's later fits.
func (e mix) Parameters([]string) (rows []estimate.Parameter) {
	seen := map[string]int{}
	for k, member := range e.members {
		name := "weight:" + member.Model.Name
		if seen[name]++; seen[name] > 1 {
			name = fmt.Sprint(name, ":", seen[name])
		}
		rows = append(rows, estimate.Parameter{Name: name, Value: e.weights[k]})
	}
	return rows
}

func fit(ctx context.Context, t *estimate.Task, defaults []estimate.Model, penalty float64) (s estimate.Solution, err error) {
	if err := checkShapes(t.Options.Members, t.Design); err != nil {
		return s, err
	}
	folds, err := t.Folds()
	if err != nil {
		return s, err
	}
	if s.Members = slices.Clone(t.Options.Members); s.Members != nil && !t.OnFold {
		err = checkOrigins(s.Members, t, folds)
	} else {
		s.Members, err = fitMembers(ctx, t, defaults)
	}
	if err != nil {
		return s, err
	}
	if len(s.Members) == 0 {
		return s, estimate.Skip("no other model was fitted, so there is nothing to mix")
	}
	s.X = slices.Repeat([]float64{1 / float64(len(s.Members))}, len(s.Members))
	if len(folds) == 0 {
		s.Status, s.Note = descent.Converged, "too little data to validate on, so the members weigh the same"
		return s, nil
	}
	f, err := newStackingLoss(ctx, s.Members, folds)
	if err != nil {
		return s, err
	}
	s.Status, err = f.minimize(ctx, s.X, penalty)
	return s, err
}

// fitMembers fits the defaults to the task's data. An ensemble that is itself a member has members already,
// and on a fold fits them again at their settings.
func fitMembers(ctx context.Context, t *estimate.Task, defaults []estimate.Model) (members []*estimate.Fit, err error) {
	wanted := t.Options.Members
	if wanted == nil {
		for _, m := range defaults {
			wanted = append(wanted, &estimate.Fit{Model: m})
		}
	}
	for _, like := range wanted {
		opts := t.Options
		opts.Settings, opts.Members = like.Config, like.Solution.Members
		member, err := estimate.Run(ctx, like.Model, t.Data, opts)
		if err == nil {
			members = append(members, member)
		} else if _, skipped := errors.AsType[*estimate.SkipError](err); !skipped {
			return nil, fmt.Errorf("member %s: %w", like.Model.Name, err)
		}
	}
	return members, nil
}
