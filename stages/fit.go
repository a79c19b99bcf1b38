package stages

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// Fit tunes and fits a model on the training part, and scores it on both. A model that fails or
// panics gives a record that says so: the only error is the context's.
func Fit(ctx context.Context, parts *Parts, model string, settings map[string]string, members []*fitters.Fitted) (record.Fit, error) {
	opts := fitters.Options{Seed: parts.seed, Settings: settings, Folds: parts.folds, Members: members}
	return fitWith(ctx, parts, model, func() (*fitters.Fitted, error) { return fitters.Fit(ctx, model, parts.Train, opts) })
}

func fitWith(ctx context.Context, parts *Parts, model string, estimate func() (*fitters.Fitted, error)) (record.Fit, error) {
	began := time.Now()
	fit, err := attempt(parts, estimate)
	if err == nil {
		fit.Model = model
		return fit, nil
	}
	if ctx.Err() != nil {
		return record.Fit{}, ctx.Err()
	}
	unknown := math.NaN()
	fit = record.Fit{Model: model, Status: record.Failed, Note: err.Error(), Seconds: time.Since(began).Seconds(),
		TrainLoss: unknown, TestLoss: unknown, Accuracy: unknown, ShareError: unknown}
	if skip, is := errors.AsType[*fitters.SkipError](err); is {
		fit.Status, fit.Note = record.Skipped, skip.Reason
	}
	return fit, nil
}

func attempt(parts *Parts, estimate func() (*fitters.Fitted, error)) (fit record.Fit, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	began := time.Now()
	fitted, err := estimate()
	if err != nil {
		return fit, err
	}
	fit.Seconds = time.Since(began).Seconds()

	fit.Status = record.Unconverged
	if fitted.Converged() {
		fit.Status = record.OK
	}
	for _, s := range fitted.Settings() {
		fit.Settings = append(fit.Settings, record.Setting(s))
	}
	for _, p := range fitted.Parameters() {
		fit.Parameters = append(fit.Parameters, record.Parameter(p))
	}
	if fit.Saved, err = fitted.MarshalBinary(); err != nil {
		return fit, err
	}

	test := score(fitted, parts.Test)
	fit.TrainLoss = choice.Loss(fitted, parts.Train)
	fit.TestLoss, fit.Accuracy, fit.ShareError, fit.Shares = test.loss, test.accuracy, test.shareError, test.shares
	if math.IsNaN(fit.TrainLoss) || parts.Test.Len() > 0 && math.IsNaN(fit.TestLoss) {
		return fit, errors.New("the model predicted a probability that is not a number")
	}
	fit.Note = fitted.Note()
	if parts.Test.Len() == 0 {
		fit.Shares = score(fitted, parts.Train).shares
		if parts.tested {
			fit.Note = addNote(fit.Note, "the test part is empty")
		}
	}
	if test.impossible > 0 {
		fit.Note = addNote(fit.Note, fmt.Sprintf("%v test transactions were given probability zero", test.impossible))
	}
	fit.Diversions = diversions(fitted, parts.Train)
	return fit, nil
}

func addNote(notes, note string) string { return strings.TrimPrefix(notes+"; "+note, "; ") }
