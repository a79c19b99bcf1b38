package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/choicelab/choicelab/internal/record"
)

// AddFit stores a fit and its places in the run, in one transaction. A fit with the same key, from
// another process or from before --force, is overwritten with its equal. SQLite stores NaN as NULL.
func (r *Recorder) AddFit(_ context.Context, fit record.Fit, places ...record.Result) error {
	diversions, err := json.Marshal(fit.Diversions)
	if err != nil {
		return err
	}
	return r.store.writeSoon(func(b *batch) {
		if len(fit.Saved) == 0 { // an external model may answer otherwise this time, and earlier runs keep their own fit
			b.exec(`UPDATE fit SET key = key || '-' || id WHERE key = ? AND test_loss IS NOT ?`, fit.Key, fit.TestLoss)
		}
		if b.err != nil {
			return
		}
		var id int64
		b.err = b.tx.QueryRow(`INSERT INTO fit VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10) ON CONFLICT (key)
			DO UPDATE SET (status, note, train_loss, test_loss, accuracy, share_error, seconds, test_loss_se)
				= (?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10) RETURNING id`,
			fit.Key, fit.Model, fit.Status, fit.Note,
			fit.TrainLoss, fit.TestLoss, fit.Accuracy, fit.ShareError, fit.Seconds, fit.TestLossSE).Scan(&id)
		if fit.Status.Usable() {
			b.exec(`REPLACE INTO fit_model VALUES (?, ?, ?)`, id, string(diversions), fit.Saved)
			for _, s := range fit.Settings {
				b.exec(`REPLACE INTO fit_setting VALUES (?, ?, ?, ?)`, id, s.Name, s.Value, s.Tuned)
			}
			for position, p := range fit.Parameters {
				b.exec(`REPLACE INTO fit_parameter VALUES (?, ?, ?, nullif(?, ''), nullif(?, ''), ?, ?, ?)`,
					id, position, p.Name, p.Product, p.Other, p.Value, p.StdErr, p.ClusteredSE)
			}
			for _, s := range fit.Shares {
				b.exec(`REPLACE INTO fit_share VALUES (?, ?, ?, ?)`, id, s.Product, s.Observed, s.Predicted)
			}
			for _, e := range fit.Elasticities {
				b.exec(`REPLACE INTO fit_elasticity VALUES (?, ?, ?, ?, ?)`, id, e.Feature, e.Other, e.Product, e.Value)
			}
			for _, d := range fit.Demand {
				b.exec(`REPLACE INTO fit_demand VALUES (?, ?, ?, ?)`, id, d.Product, d.Price, d.Share)
			}
			addDraws(b, id, fit.Draws)
		}
		addResults(b, places)
	})
}

// AddResults places fits that are already stored in the run.
func (r *Recorder) AddResults(ctx context.Context, places []record.Result) error {
	return r.store.write(ctx, func(b *batch) { addResults(b, places) })
}

func addResults(b *batch, places []record.Result) {
	for _, p := range places {
		b.exec(`INSERT INTO result VALUES (?, ?, ?, ?, (SELECT id FROM fit WHERE key = ?), ?)`,
			p.Dataset, p.Model, p.Seed, p.Position, p.Fit, p.Complexity)
	}
}

// AddDifferences stores paired differences between stored fits.
func (r *Recorder) AddDifferences(_ context.Context, differences []record.Difference) error {
	return r.store.writeSoon(func(b *batch) {
		for _, d := range differences {
			b.exec(`INSERT OR IGNORE INTO fit_difference SELECT a.id, b.id, ?, ? FROM fit a, fit b WHERE a.key = ? AND b.key = ?`,
				d.Mean, d.StdErr, d.Fit, d.Other)
		}
	})
}

// FitStatuses returns the status of those of the keys that are stored, and whether every pair
// of them that has test losses has its difference stored too.
func (s *Store) FitStatuses(ctx context.Context, keys []string) (statuses map[string]record.Status, compared bool, err error) {
	list, err := json.Marshal(keys)
	if err = errors.Join(err, s.flush(ctx)); err != nil {
		return nil, false, err
	}
	type stored struct {
		key     string
		status  record.Status
		lacking bool
	}
	found, err := collect(ctx, s.db, func(f *stored) []any { return []any{&f.key, &f.status, &f.lacking} }, `
		WITH asked AS MATERIALIZED (SELECT id, key, status, test_loss FROM fit WHERE key IN (SELECT value FROM json_each(?)))
		SELECT key, status, test_loss IS NOT NULL AND EXISTS (
			SELECT 1 FROM asked rival WHERE rival.test_loss IS NOT NULL AND rival.id >= asked.id
			AND NOT EXISTS (SELECT 1 FROM fit_difference WHERE fit = asked.id AND other = rival.id))
		FROM asked`, string(list))
	statuses, compared = map[string]record.Status{}, true
	for _, f := range found {
		statuses[f.key] = f.status
		compared = compared && !f.lacking
	}
	return statuses, compared, err
}

// SavedFit returns the saved form of a usable fit.
func (s *Store) SavedFit(ctx context.Context, key string) ([]byte, error) {
	if err := s.flush(ctx); err != nil {
		return nil, err
	}
	var saved []byte
	err := s.db.QueryRowContext(ctx, `SELECT saved FROM fit JOIN fit_model ON fit = id WHERE key = ?`, key).Scan(&saved)
	if err != nil {
		return nil, fmt.Errorf("reading fit %s from %s: %w", key, s.path(), err)
	}
	return saved, nil
}
