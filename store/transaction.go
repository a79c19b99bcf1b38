package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/mattn/go-sqlite3"
)

// batch is a transaction that remembers its first error, so that a series of writes reads as a list.
type batch struct {
	tx         *sql.Tx
	statements map[string]*sql.Stmt
	err        error
}

type beginner interface {
	BeginTx(context.Context, *sql.TxOptions) (*sql.Tx, error)
}

// transact makes all of fill's writes, or none. It outlives its context's cancellation,
// so that work finished just before Ctrl-C is kept.
func transact(ctx context.Context, db beginner, fill func(*batch)) error {
	tx, err := db.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return err
	}
	b := &batch{tx: tx, statements: map[string]*sql.Stmt{}}
	if fill(b); b.err != nil {
		_ = tx.Rollback() // SQLite has already rolled back after a full disk
		return b.err
	}
	return tx.Commit()
}

// write commits fill's writes, after any that are waiting in the backlog.
func (s *Store) write(ctx context.Context, fill func(*batch)) error {
	if err := s.flush(ctx); err != nil {
		return err
	}
	return s.commit(ctx, fill)
}

func (s *Store) commit(ctx context.Context, fill func(*batch)) error {
	err := transact(ctx, s.db, fill)
	if failure, _ := errors.AsType[sqlite3.Error](err); failure.Code == sqlite3.ErrBusy {
		return fmt.Errorf("writing %s: %w: end the transaction that another program has open on it", s.path(), err)
	} else if err != nil {
		return fmt.Errorf("writing %s: %w", s.path(), err)
	}
	return nil
}

// exec runs one statement. It returns the id of the row that it inserted, or 0 if it changed nothing.
func (b *batch) exec(statement string, args ...any) (id int64) {
	if b.err == nil && b.statements[statement] == nil {
		b.statements[statement], b.err = b.tx.Prepare(statement)
	}
	if b.err != nil {
		return 0
	}
	var result sql.Result
	if result, b.err = b.statements[statement].Exec(args...); b.err != nil {
		return 0
	}
	if changed, _ := result.RowsAffected(); changed > 0 {
		id, b.err = result.LastInsertId()
	}
	return id
}

// script runs any number of statements.
func (b *batch) script(text string) {
	if b.err == nil {
		_, b.err = b.tx.Exec(text)
	}
}

// collect reads every row of a query. fields says where each column of a row goes.
func collect[T any](ctx context.Context, db *sql.DB, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

// single is collect's fields for a query of one column.
func single[T any](value *T) []any { return []any{value} }
