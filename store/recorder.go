package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/internal/record"
)

const (
	// heartbeat is well under the 60 seconds after which the `runs` view calls a silent run interrupted.
	heartbeat = 10 * time.Second
	// commitEvery is the most finished work that a killed run loses.
	commitEvery = 250 * time.Millisecond
)

const touchRun = `UPDATE run SET heartbeat = strftime('%Y-%m-%d %H:%M:%f', 'now') WHERE id = ?`

// Recorder writes the records of one run. Its process holds a file lock for as long as the run
// lasts; the system frees the lock however the process dies, which is how others know that it did.
type Recorder struct {
	store *Store
	id    int64
	lock  *flock.Flock
	stop  func() // ends keepCommitting, and waits for it
}

func (s *Store) runLock(id int64) *flock.Flock {
	return lockfile.New(s.workspace, fmt.Sprintf("run-%d", id))
}

// Begin records the start of a run. The caller must Finish it.
func (s *Store) Begin(ctx context.Context, run record.Run) (*Recorder, error) {
	others, err := collect(ctx, s.db, single[string], `SELECT host FROM runs WHERE status = 'running' AND host <> ?`, run.Host)
	if err != nil {
		return nil, err
	}
	if len(others) > 0 {
		return nil, fmt.Errorf("%s is being written from %s, and SQLite cannot be shared between machines: "+
			"use --shard with a workspace each", s.path(), others[0])
	}
	if err := lockfile.MakeFolder(s.workspace); err != nil {
		return nil, err
	}
	r := &Recorder{store: s}
	err = s.write(ctx, func(b *batch) {
		r.id = b.exec(`INSERT INTO run (experiment, status, command, version, code, kernels, host, machine, shard, shards, merged)
			VALUES (?, 'running', ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
			run.Experiment, run.Command, run.Version, run.Code, run.Kernels, run.Host, run.Machine,
			run.Shard.Index, run.Shard.Count, run.Merged)
		r.writePlan(b, run.Plan)
		if b.err == nil {
			r.lock = s.runLock(r.id) // before the commit, so that nobody sees the run without its lock
			b.err = r.lock.Lock()
		}
	})
	if err != nil {
		if r.lock != nil {
			r.lock.Close()
		}
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var committer sync.WaitGroup
	committer.Go(func() { r.keepCommitting(ctx) })
	r.stop = func() {
		cancel()
		committer.Wait()
	}
	return r, nil
}

// keepCommitting commits the backlog and the run's heartbeat. The backlog keeps any error for the run's next write.
func (r *Recorder) keepCommitting(ctx context.Context) {
	commits, beats := time.Tick(commitEvery), time.Tick(heartbeat)
	for {
		select {
		case <-ctx.Done():
			return
		case <-beats:
			_ = r.store.writeSoon(func(b *batch) { b.exec(touchRun, r.id) })
		case <-commits:
			_ = r.store.flush(ctx)
		}
	}
}

// ID returns the run's number.
func (r *Recorder) ID() int64 { return r.id }

// Finish records how the run ended. A complete run becomes its experiment's current one.
func (r *Recorder) Finish(ctx context.Context, status record.Status, note string, complete bool) error {
	r.stop()
	defer os.Remove(r.lock.Path())
	defer r.lock.Close()
	lost := r.store.flush(ctx)
	if lost != nil && complete {
		status, note, complete = record.Interrupted, lost.Error(), false
	}
	return cmp.Or(lost, r.store.commit(ctx, func(b *batch) {
		b.exec(`UPDATE run SET status = ?, note = ?, complete = ? WHERE id = ?`, status, note, complete, r.id)
		b.exec(touchRun, r.id)
	}))
}

// markDeadRuns marks as interrupted the unfinished runs whose lock nobody holds.
// Locks may not reach across machines, so another host's run must have gone silent too.
func (s *Store) markDeadRuns(ctx context.Context) error {
	host, _ := os.Hostname()
	ids, err := collect(ctx, s.db, single[int64], `SELECT id FROM run JOIN runs ON runs.run = run.id
		WHERE run.status = 'running' AND (run.host = ? OR runs.status = 'interrupted')`, host)
	for _, id := range ids {
		lock := s.runLock(id)
		if free, err := lock.TryRLock(); !free && !os.IsNotExist(err) {
			continue
		}
		err = s.write(ctx, func(b *batch) {
			b.exec(`UPDATE run SET status = 'interrupted', note = 'its process died' WHERE id = ? AND status = 'running'`, id)
		})
		lock.Close()
		os.Remove(lock.Path())
	}
	return err
}

// SetPlan replaces the run's settings with those resolved against its input.
func (r *Recorder) SetPlan(ctx context.Context, plan record.Plan) error {
	return r.store.write(ctx, func(b *batch) { r.writePlan(b, plan) })
}

func (r *Recorder) writePlan(b *batch, plan record.Plan) {
	b.exec(`UPDATE run SET file = ?, reference = ?, synthetic = ?, paper_iri = ? WHERE id = ?`,
		plan.File, plan.Reference, plan.Synthetic, plan.PaperIRI, r.id)
	b.exec(`DELETE FROM run_option WHERE run = ?`, r.id)
	for _, option := range plan.Options {
		b.exec(`INSERT INTO run_option VALUES (?, ?, ?)`, r.id, option.Name, option.Value)
	}
}

// AddStage records the cost of a stage.
func (r *Recorder) AddStage(ctx context.Context, stage record.Stage) error {
	return r.store.write(ctx, func(b *batch) {
		b.exec(`INSERT INTO run_stage VALUES (?, ?, ?, ?, ?, ?)`,
			r.id, stage.Name, stage.Seconds, stage.PeakBytes, stage.Computed, stage.Cached)
	})
}

// AddData records the files that the run read, the datasets made from them, whose IDs it sets,
// and the warnings that arose.
func (r *Recorder) AddData(ctx context.Context, sources []record.Source, datasets []*record.Dataset, warnings []string) error {
	return r.store.write(ctx, func(b *batch) {
		for _, s := range sources {
			b.exec(`INSERT INTO source VALUES (?, ?, ?, ?, ?, ?, ?)`,
				r.id, s.Path, s.Kind, s.Checksum, s.RowsRead, s.RowsUsed, s.Table)
			for _, reason := range slices.Sorted(maps.Keys(s.Dropped)) {
				b.exec(`INSERT INTO source_drop VALUES (?, ?, ?, ?)`, r.id, s.Path, reason, s.Dropped[reason])
			}
			for position, use := range s.Columns {
				b.exec(`INSERT INTO source_column VALUES (?, ?, ?, ?, ?)`, r.id, s.Path, position, use.Column, use.Role)
			}
		}
		for _, d := range datasets {
			r.addDataset(b, d)
		}
		for _, message := range warnings {
			b.exec(`INSERT OR IGNORE INTO run_warning VALUES (?, ?)`, r.id, message)
		}
	})
}
