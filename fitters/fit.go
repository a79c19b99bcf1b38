// Package fitters fits discrete choice models to count tables. [Models] lists them, and [Fit] tunes
// one on training data alone and returns a [Fitted], which predicts and can be saved.
//
// Each model is one file, which gives its formula, and one line of the registry.
package fitters

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/descent"
)

// Options steer a fit. The zero value tunes every setting on random folds.
type Options struct {
	// Seed fixes the random starts, and the folds when Folds is nil.
	Seed uint64

	// Settings are fixed, so not tuned. The keys are the names in [Info.Settings].
	Settings map[string]string

	// Folds are validation splits of the training table; nil means its RandomFolds.
	// With none that is usable, settings keep their defaults and the fit's note says so.
	Folds []choice.Split

	// ObservationFolds are what [FitObservations] takes in place of Folds; nil means the training
	// observations' Folds. They may be repeats, so they need not be a partition.
	ObservationFolds []choice.ObservationSplit

	// Members are the fits that the ensemble mixes, made on the same table and folds;
	// nil means that it fits the paper's seven itself. Other models ignore them.
	Members []*Fitted
}

// SkipError says why a model cannot apply to a table.
type SkipError struct{ Reason string }

func (e *SkipError) Error() string { return e.Reason }

// Fit tunes the named model on train and then fits it to all of train. It returns a [*SkipError]
// if the model cannot apply.
//
// It runs on the calling goroutine, gives the same result for the same arguments and changes none
// of them, so concurrent fits may share a table and its folds.
func Fit(ctx context.Context, model string, train *choice.Table, opts Options) (*Fitted, error) {
	m, err := lookup(model)
	if err != nil {
		return nil, err
	}
	c, free, err := m.configure(opts.Settings)
	if err != nil {
		return nil, err
	}
	if n := len(train.Products()); n > m.maxProducts {
		return nil, &SkipError{fmt.Sprintf("%s takes at most %d products, and the table has %d", m.name, m.maxProducts, n)}
	}
	if train.Len() == 0 {
		return nil, &SkipError{"the training table has no transactions"}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	whole := &task{table: train, opts: opts}
	best := &candidate{config: c}
	var untuned string
	if len(free) > 0 {
		folds, err := whole.folds()
		if err != nil {
			return nil, err
		}
		if len(folds) == 0 {
			free, untuned = nil, "too little data to validate on, so settings keep their defaults"
		} else if best, err = newTuner(m, folds, opts).search(ctx, c, free); err != nil {
			return nil, err
		}
	}

	s, err := finalFit(ctx, m.prepare(whole), best)
	if err != nil {
		return nil, err
	}
	s.note = joinNotes(stopNote(s.status), s.note, untuned)

	r := record{model: m.name, products: slices.Clone(train.Products()), seed: opts.Seed, solution: s, folds: best.solutions}
	for _, declared := range m.settings {
		tuned := slices.ContainsFunc(free, func(s setting) bool { return s.name == declared.name })
		r.settings = append(r.settings, Setting{declared.name, best.config[declared.name], tuned})
	}
	return r.open()
}

// FitObservations is [Fit] for observations, which know their stores, shoppers and features.
func FitObservations(ctx context.Context, model string, train *choice.Observations, opts Options) (*Fitted, error) {
	folds := opts.ObservationFolds
	if folds == nil {
		folds = train.Folds(opts.Seed)
	}
	opts.Folds = []choice.Split{}
	for _, fold := range folds {
		if fold.Train != nil && fold.Test != nil {
			opts.Folds = append(opts.Folds, fold.Collapse())
		}
	}
	return Fit(ctx, model, train.Collapse(), opts)
}

// finalFit continues from the fit to the first fold. That can be a hopeless start, as when it rules
// out a choice that it never saw, so a fit that does not converge from it starts again without it.
func finalFit(ctx context.Context, estimate estimator, best *candidate) (solution, error) {
	cold := attempt{config: best.config, final: true}
	if len(best.solutions) == 0 {
		return estimate(ctx, cold)
	}
	warm := cold
	warm.start, warm.folds = &best.solutions[0], best.solutions
	s, err := estimate(ctx, warm)
	if err != nil || s.converged() {
		return s, err
	}
	again, err := estimate(ctx, cold)
	if err != nil || again.converged() {
		return again, err
	}
	return s, nil
}

func joinNotes(notes ...string) string {
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), "; ")
}

func stopNote(status descent.Status) string {
	switch status {
	case descent.OutOfSteps:
		return "stopped at the limit on steps"
	case descent.LineSearchFailed:
		return "stopped short of a minimum, because the line search failed"
	default:
		return ""
	}
}
