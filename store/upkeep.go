package store

import (
	"context"
	"errors"
	"fmt"
	"os"
)

// Delete removes every run of an experiment, and returns how many there were.
// Their fits and tables stay in the cache until Prune.
func (s *Store) Delete(ctx context.Context, experiment string) (runs int, err error) {
	var running int
	err = s.write(ctx, func(b *batch) {
		b.err = b.tx.QueryRow(`SELECT count(*), total(status = 'running') FROM run WHERE experiment = ?`, experiment).
			Scan(&runs, &running)
		if running == 0 {
			b.exec(`DELETE FROM run WHERE experiment = ?`, experiment)
		}
	})
	switch {
	case err != nil:
		return 0, err
	case running > 0:
		return 0, fmt.Errorf("experiment %q is running: stop it first", experiment)
	case runs == 0:
		return 0, s.unknownExperiment(ctx, experiment)
	}
	return runs, nil
}

// Prune forgets the fits and tables that no run uses, and gives their space back.
// It returns the keys of the tables that remain. No run may be in progress.
func (s *Store) Prune(ctx context.Context) (kept []string, err error) {
	files, err := collect(ctx, s.db, single[string], `SELECT path FROM file_checksum`)
	if err != nil {
		return nil, err
	}
	err = s.write(ctx, func(b *batch) {
		b.script(script("upkeep/prune.sql"))
		for _, path := range files {
			if _, err := os.Stat(path); err != nil {
				b.exec(`DELETE FROM file_checksum WHERE path = ?`, path)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	if _, err := s.db.ExecContext(ctx, `VACUUM`); err != nil {
		return nil, fmt.Errorf("compacting %s: %w", s.path(), err)
	}
	return collect(ctx, s.db, single[string], `SELECT key FROM parquet`)
}

// AddShard copies a run of another store, with its fits, into this run.
func (r *Recorder) AddShard(ctx context.Context, shard *Store, run int64) error {
	conn, err := r.store.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := conn.ExecContext(ctx, `ATTACH ? AS shard`, address(shard.file(), readOnly)); err != nil {
		return fmt.Errorf("%s: %w", shard.path(), err)
	}
	err = transact(ctx, conn, func(b *batch) {
		b.exec(`CREATE TEMP TABLE merging AS SELECT ? AS from_run, ? AS into_run`, run, r.id)
		b.script(script("upkeep/merge.sql"))
	})
	_, detached := conn.ExecContext(context.WithoutCancel(ctx), `DETACH shard`)
	if err := errors.Join(err, detached); err != nil {
		return fmt.Errorf("merging %s: %w", shard.path(), err)
	}
	return nil
}
