package store

import (
	"context"

	"github.com/choicelab/choicelab/internal/record"
)

// Checksum returns the checksum remembered for a file with this stamp, or "".
func (s *Store) Checksum(ctx context.Context, path, stamp string) (checksum string, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT coalesce(max(checksum), '') FROM file_checksum WHERE path = ? AND stamp = ?`,
		path, stamp).Scan(&checksum)
	return checksum, err
}

// SetChecksum remembers a file's checksum for as long as its stamp stays the same.
func (s *Store) SetChecksum(ctx context.Context, path, stamp, checksum string) error {
	return s.write(ctx, func(b *batch) {
		b.exec(`INSERT OR REPLACE INTO file_checksum VALUES (?, ?, ?)`, path, stamp, checksum)
	})
}

func tableFields(t *record.Table) []any { return []any{&t.Key, &t.Path, &t.Checksum, &t.Summary} }

// Table looks a Parquet table up by its key.
func (s *Store) Table(ctx context.Context, key string) (table record.Table, found bool, err error) {
	tables, err := collect(ctx, s.db, tableFields, `SELECT key, path, checksum, summary FROM parquet WHERE key = ?`, key)
	if len(tables) == 0 {
		return table, false, err
	}
	return tables[0], true, err
}

// HasTableWithPrefix reports whether any Parquet table's key starts so.
func (s *Store) HasTableWithPrefix(ctx context.Context, prefix string) (found bool, err error) {
	// If any does, so does the first key from the prefix on, which the index finds.
	const query = `SELECT coalesce(substr(min(key), 1, length(?1)) = ?1, false) FROM parquet WHERE key >= ?1`
	err = s.db.QueryRowContext(ctx, query, prefix).Scan(&found)
	return found, err
}

// Tables returns the Parquet tables that a run uses.
func (s *Store) Tables(ctx context.Context, run int64) ([]record.Table, error) {
	return collect(ctx, s.db, tableFields, `SELECT key, path, checksum, summary FROM parquet
		WHERE key IN (SELECT parquet FROM source WHERE run = ?1 UNION SELECT parquet FROM dataset WHERE run = ?1
			UNION SELECT observations FROM dataset WHERE run = ?1)`, run)
}

// SetTable records a Parquet table, once its file is safely in place.
func (s *Store) SetTable(ctx context.Context, t record.Table) error {
	return s.write(ctx, func(b *batch) {
		b.exec(`INSERT OR REPLACE INTO parquet VALUES (?, ?, ?, ?)`, t.Key, t.Path, t.Checksum, string(t.Summary))
	})
}
