// Package fitters fits discrete choice models. [Models] lists them. [Fit] tunes one on a count table, and
// [FitObservations] on occasions that know their stores, shoppers and prices. Both use training data alone, and return
// a [Fitted], which predicts and can be saved. [Register] adds a model of your own.
package fitters

import (
	"context"
	"errors"

	"golang.org/x/sync/semaphore"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// Options steer a fit. The zero value tunes every setting on random folds.
type Options struct {
	// Seed fixes the random starts, and the folds when none are given.
	Seed uint64

	// Settings are fixed, so not tuned. The keys are the names in [Info.Settings].
	Settings map[string]string

	// Folds are validation splits of the training table; nil means its RandomFolds.
	// With none that is usable, settings keep their defaults and the fit's note says so.
	Folds []choice.Split

	// Members are the fits that the ensemble mixes; nil means that it fits the paper's seven itself. It refuses one
	// that was fitted to other data or tuned on other folds. Other models ignore them.
	Members []*Fitted

	// ObservationFolds are what [FitObservations] takes in place of Folds; nil means the training
	// observations' Folds. They may be repeats, so they need not be a partition.
	ObservationFolds []choice.ObservationSplit
}

// SkipError says why a model cannot apply to the data.
type SkipError struct{ Reason string }

func (e *SkipError) Error() string { return e.Reason }

// Fit tunes the named model on train and then fits it to all of train. It returns a [*SkipError]
// if the model cannot apply.
//
// It runs on the calling goroutine, but for [WithSpareCores]. It gives the same result for the same arguments and
// changes none of them, so concurrent fits may share a table and its folds.
func Fit(ctx context.Context, model string, train *choice.Table, opts Options) (*Fitted, error) {
	return run(ctx, model, estimate.Data{Table: train}, opts)
}

// WithSpareCores returns a context in which a large fit with features shares its work with other goroutines. It starts
// one for each unit that it can take from spare without waiting, and soon gives the unit back. No digit changes.
func WithSpareCores(ctx context.Context, spare *semaphore.Weighted) context.Context {
	return estimate.WithCores(ctx, spare)
}

// FitObservations is [Fit] for observations. A model reads their features if its [Info.Features] says so, follows
// their shoppers if it has the setting panel, and clusters its standard errors as they say.
func FitObservations(ctx context.Context, model string, train *choice.Observations, opts Options) (*Fitted, error) {
	return run(ctx, model, estimate.Observed(train), opts)
}

func run(ctx context.Context, model string, train estimate.Data, opts Options) (*Fitted, error) {
	m, err := lookup(model)
	if err != nil {
		return nil, err
	}
	inner := estimate.Options{
		Seed: opts.Seed, Settings: opts.Settings, Folds: opts.Folds, ObservationFolds: opts.ObservationFolds,
	}
	if opts.Members != nil {
		inner.Members = make([]*estimate.Fit, len(opts.Members))
		for k, member := range opts.Members {
			if member != nil {
				inner.Members[k] = member.fit
			}
		}
	}
	fit, err := estimate.Run(ctx, m, train, inner)
	if skip, is := errors.AsType[*estimate.SkipError](err); is {
		return nil, &SkipError{skip.Reason}
	} else if err != nil {
		return nil, err
	}
	return newFitted(fit), nil
}
