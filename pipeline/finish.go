package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/duckdb/duckdb-go/v2"
	"github.com/mattn/go-sqlite3"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

// finish records how a run ended.
func (w *openWorkspace) finish(ctx context.Context, recorder *store.Recorder, cause error, failures int) (record.Run, error) {
	os.RemoveAll(w.scratch) // with its reserve
	status, note := record.Done, ""
	switch {
	case cause != nil && ctx.Err() != nil:
		status, note, cause = record.Interrupted, "stopped by a signal", ctx.Err()
	case diskIsFull(cause):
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
	return w.store.RunByID(context.WithoutCancel(ctx), recorder.ID())
}

// diskIsFull reports whether a write failed for want of room: on the disk, in a quota, or under a limit on files' size.
// DuckDB gives no more than the kind of an error. But it reads only files that have just been checked,
// so when its input or output fails, it was writing.
func diskIsFull(err error) bool {
	if failure, is := errors.AsType[*duckdb.Error](err); is {
		return failure.Type == duckdb.ErrorTypeIO
	}
	if failure, is := errors.AsType[sqlite3.Error](err); is {
		if failure.Code == sqlite3.ErrFull {
			return true
		}
		err = failure.SystemErrno
	}
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}
