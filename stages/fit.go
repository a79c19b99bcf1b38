package stages

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"time"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// Fit tunes and fits a model on the training part, and scores it on both. A model that fails or
// panics gives a record that says so: the only error is the context's.
func Fit(ctx context.Context, parts *Parts, model string,
	settings map[string]string, members []*fitters.Fitted) (record.Fit, error) {
	return recordFit(ctx, model, func() (record.Fit, error) {
		parts := parts.complete()
		opts := fitters.Options{Seed: parts.seed, Settings: settings, ObservationFolds: parts.folds, Members: members}
		began := time.Now()
		fitted, err := fitters.FitObservations(ctx, model, parts.observed.Train, opts)
		if err != nil {
			return record.Fit{}, err
		}
		return describe(ctx, fitted, parts, time.Since(began))
	})
}

// recordFit turns whatever goes wrong in making a fit into its status and note.
func recordFit(ctx context.Context, model string, work func() (record.Fit, error)) (record.Fit, error) {
	began := time.Now()
	fit, err := withoutPanics(work)
	if err == nil {
		fit.Model = model
		return fit, nil
	}
	if ctx.Err() != nil {
		return record.Fit{}, ctx.Err()
	}
	unknown := math.NaN()
	fit = record.Fit{Model: model, Status: record.Failed, Note: err.Error(), Seconds: time.Since(began).Seconds(),
		TrainLoss: unknown, TestLoss: unknown, TestLossSE: unknown, Accuracy: unknown, ShareError: unknown}
	if skip, is := errors.AsType[*fitters.SkipError](err); is {
		fit.Status, fit.Note = record.Skipped, skip.Reason
	}
	return fit, nil
}

func withoutPanics(work func() (record.Fit, error)) (fit record.Fit, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

var errNotANumber = errors.New("the model predicted a probability that is not a number")

func describe(ctx context.Context, fitted *fitters.Fitted, parts *Parts, took time.Duration) (fit record.Fit, err error) {
	fit = record.Fit{Status: record.Unconverged, Note: fitted.Note(), Seconds: took.Seconds()}
	fit.TrainLoss = trainLoss(fitted, parts)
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
	if math.IsNaN(fit.TrainLoss) {
		return fit, errNotANumber
	}
	if err := parts.addScores(&fit, predictorOf(fitted)); err != nil {
		return fit, err
	}
	if parts.Test.Len() == 0 {
		fit.Shares = newTestPart(parts.observed.Train).score(predictorOf(fitted)).shares
	}
	if parts.seed <= 1 { // the report shows the first seed's
		const sampleSize = 512
		fit.Diversions = diversions(fitted, parts.Train, sampleSize, rand.New(rand.NewPCG(parts.seed, 0)))
	}
	err = parts.addDemand(ctx, &fit, fitted)
	return fit, err
}

func trainLoss(fitted *fitters.Fitted, parts *Parts) float64 {
	if loss, ofHistories := fitted.TrainLoss(); ofHistories {
		return loss
	}
	if len(fitted.Features()) > 0 {
		return parts.observed.Train.Loss(fitted)
	}
	return choice.Loss(fitted, parts.Train)
}

// addScores fills in all that a fit's record says of the test part.
func (p *Parts) addScores(fit *record.Fit, model predictor) error {
	s := p.test.score(model)
	fit.TestLoss, fit.TestLossSE, fit.Accuracy, fit.ShareError = s.loss, s.lossStdErr, s.accuracy, s.shareError
	fit.Shares, fit.Draws = s.shares, s.draws
	switch {
	case p.Test.Len() > 0 && math.IsNaN(s.loss):
		return errNotANumber
	case p.Test.Len() == 0 && p.tested:
		fit.Note = addNote(fit.Note, "the test part is empty")
	case s.impossible > 0:
		fit.Note = addNote(fit.Note, fmt.Sprintf("%v test transactions were given probability zero", s.impossible))
	}
	return nil
}

func addNote(notes, note string) string { return strings.TrimPrefix(notes+"; "+note, "; ") }
