package stages

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/external"
	"github.com/choicelab/choicelab/internal/record"
)

// ExternalJob is a model that is a program of the user's own, with what it is told of its dataset.
type ExternalJob struct {
	Model   string
	Command []string // the program and its arguments
	Folder  string   // where it runs
	Scratch string   // a folder that does not exist yet, for the files that it reads and writes

	Category string
	Weeks    int
}

// FitExternal has a program predict the test part, and scores it as Fit does. The record has no training loss and
// no saved fit. A program that fails gives a record that says so: an error is the context's or the machine's.
func FitExternal(ctx context.Context, parts *Parts, job ExternalJob) (record.Fit, error) {
	var fatal error
	fit, err := recordFit(ctx, job.Model, func() (record.Fit, error) {
		parts := parts.complete()
		if parts.Test.Len() == 0 {
			return record.Fit{}, &fitters.SkipError{Reason: "an external model only predicts the test part, and there is none"}
		}
		task := external.Task{
			Category: job.Category, Weeks: job.Weeks, Seed: int(parts.seed), ObservationSplit: parts.observed, Folds: parts.folds,
		}
		began := time.Now()
		answer, err := external.Model{Words: job.Command, Folder: job.Folder}.Fit(ctx, task, job.Scratch)
		if err != nil {
			if !errors.As(err, new(*external.Failure)) {
				fatal = err
			}
			return record.Fit{}, err
		}
		fit := record.Fit{
			Status: record.OK, Note: answer.Note, Seconds: time.Since(began).Seconds(), TrainLoss: math.NaN(),
			Settings: answer.Settings, Parameters: answer.Parameters, Saved: []byte{},
		}
		lookUp := func(c choice.Occasion, p []float64) { copy(p, answer.Predictions[c.ID]) }
		err = parts.addScores(&fit, predictor{predict: lookUp})
		return fit, err
	})
	if fatal != nil {
		return record.Fit{}, fatal
	}
	return fit, err
}
