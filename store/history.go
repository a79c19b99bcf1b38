package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Run returns the current run of the named experiment, or else the run with that number.
// An empty name means the latest experiment that has anything to show.
func (s *Store) Run(ctx context.Context, name string) (record.Run, error) {
	ids, err := collect(ctx, s.db, single[int64], `SELECT run FROM current_runs WHERE ?1 IN (experiment, '')
		ORDER BY EXISTS (SELECT 1 FROM dataset WHERE dataset.run = current_runs.run) DESC, run DESC`, name)
	if number, bad := strconv.ParseInt(name, 10, 64); err == nil && len(ids) == 0 && bad == nil {
		ids, err = collect(ctx, s.db, single[int64], `SELECT id FROM run WHERE id = ?`, number)
	}
	if err != nil {
		return record.Run{}, err
	}
	if len(ids) > 0 {
		return s.RunByID(ctx, ids[0])
	}
	if name == "" {
		return record.Run{}, s.noRun()
	}
	return record.Run{}, s.unknownExperiment(ctx, name)
}

// ErrNoRun is wrapped by the error of asking for the latest run in a store that has none.
var ErrNoRun = errors.New("holds no run yet")

func (s *Store) noRun() error { return fmt.Errorf("%s %w", s.path(), ErrNoRun) }

// Experiments returns the names of the experiments, in order.
func (s *Store) Experiments(ctx context.Context) ([]string, error) {
	return collect(ctx, s.db, single[string], `SELECT experiment FROM current_runs ORDER BY experiment`)
}

func (s *Store) unknownExperiment(ctx context.Context, name string) error {
	known, err := s.Experiments(ctx)
	return errors.Join(suggest.Unknown("experiment", name, known), err)
}

// RunByID returns a run, current or not.
func (s *Store) RunByID(ctx context.Context, id int64) (record.Run, error) {
	r := record.Run{ID: id}
	err := s.db.QueryRowContext(ctx, `SELECT experiment, status, note, complete, started, command, version, code, kernels,
		host, machine, shard, shards, merged, file, reference, synthetic, paper_iri FROM run WHERE id = ?`, id).
		Scan(&r.Experiment, &r.Status, &r.Note, &r.Complete, &r.Started, &r.Command, &r.Version, &r.Code, &r.Kernels,
			&r.Host, &r.Machine, &r.Shard.Index, &r.Shard.Count, &r.Merged, &r.File, &r.Reference, &r.Synthetic, &r.PaperIRI)
	if err != nil {
		return r, fmt.Errorf("reading run %d from %s: %w", id, s.path(), err)
	}
	r.Options, err = collect(ctx, s.db, func(o *record.Option) []any { return []any{&o.Name, &o.Value} },
		`SELECT name, value FROM run_option WHERE run = ? ORDER BY rowid`, id)
	return r, err
}

// Fits returns the key, model, status and note of a dataset's fits for one seed, in model order.
func (s *Store) Fits(ctx context.Context, dataset int64, seed int) ([]record.Fit, error) {
	return collect(ctx, s.db, func(f *record.Fit) []any { return []any{&f.Key, &f.Model, &f.Status, &f.Note} },
		`SELECT key, fit.model, status, note FROM result JOIN fit ON id = result.fit WHERE dataset = ? AND seed = ? ORDER BY position`,
		dataset, seed)
}

// Sources returns the path, kind and checksum of every file that a run read.
func (s *Store) Sources(ctx context.Context, run int64) ([]record.Source, error) {
	return collect(ctx, s.db, func(f *record.Source) []any { return []any{&f.Path, &f.Kind, &f.Checksum} },
		`SELECT path, kind, checksum FROM source WHERE run = ? ORDER BY path`, run)
}

// Failures counts a run's failed fits.
func (s *Store) Failures(ctx context.Context, run int64) (n int, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT count(*) FROM dataset JOIN result ON dataset = dataset.id JOIN fit ON fit.id = result.fit
		WHERE run = ? AND status = 'failed'`, run).Scan(&n)
	return n, err
}
