package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

// finish records how a run ended.
func (v *visit) finish(ctx context.Context, recorder *store.Recorder, cause error, failures int) (record.Run, error) {
	os.RemoveAll(v.scratch) // with its reserve
	status, note := record.Done, ""
	switch {
	case cause != nil && ctx.Err() != nil:
		status, note, cause = record.Interrupted, "stopped by a signal", ctx.Err()
	case cannotWrite(cause):
		status, note = record.Interrupted, cause.Error()
		cause = fmt.Errorf("%w (finished work is kept: free some space, and the same command resumes)", cause)
	case cause != nil:
		status, note = record.Failed, cause.Error()
	case failures > 0:
		status, note = record.Failed, spell.Count(failures, "fit")+" failed"
	}
	ended := recorder.Finish(ctx, status, note, cause == nil)
	if cause != nil {
		return record.Run{}, cause // a run that could not be marked counts as dead once its lock is free
	}
	if ended != nil {
		return record.Run{}, ended
	}
	return v.store.RunByID(context.WithoutCancel(ctx), recorder.ID())
}

var diskFull = regexp.MustCompile(`(?i)no space left|disk is full|disk quota|file too large|disk I/O error`)

// cannotWrite reports whether an error means that the disk has no more room. SQLite and DuckDB
// pass the system's error on only as text.
func cannotWrite(err error) bool {
	return err != nil && !errors.As(err, new(experiment.Error)) && diskFull.MatchString(err.Error())
}
