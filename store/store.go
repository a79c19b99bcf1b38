// Package store keeps runs, datasets and fits in one SQLite file, and answers queries on it.
//
// Many processes may share a store. Every write is one short transaction that takes the write lock at
// its start and waits its turn. The store uses SQLite's rollback journal, and not its write-ahead log,
// which does not work on network file systems and makes even a reader leave files beside the store.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

const fileName = "results.db"

// Store is an open results.db. It is safe for concurrent use.
type Store struct {
	workspace  string
	copyFolder string // holds a private copy, if the store can be neither written nor read as it is
	db         *sql.DB
	readers    *sql.DB // connections that cannot write, for users' SQL
	backlog    *backlog
}

// Create opens a workspace's store for writing, and makes both if they do not exist.
func Create(ctx context.Context, workspace string) (*Store, error) {
	if err := initialise(ctx, workspace); err != nil {
		return nil, fmt.Errorf("creating the store in %s: %w", workspace, err)
	}
	if err := checkWritable(workspace); err != nil {
		return nil, fmt.Errorf("%w: name another --workspace, or ask its owner to share this one", err)
	}
	return Open(ctx, workspace)
}

// Open opens a workspace's store, migrates it if it is older than this program, and marks the runs
// whose process has died as interrupted. A store that this user cannot write is left exactly as it is,
// and can be read all the same. If there is no store, the error wraps fs.ErrNotExist.
func Open(ctx context.Context, workspace string) (*Store, error) {
	if checkWritable(workspace) != nil {
		return openUnwritable(ctx, workspace)
	}
	s := &Store{workspace: workspace}
	if err := s.open(ctx, readWrite, upgrade); err != nil {
		return nil, err
	}
	// Reading must work on a full disk too, and the `runs` view tells dead runs by their heartbeat anyway.
	_ = s.markDeadRuns(ctx)
	return s, nil
}

// Peek is Open without its writes, for a dry run. An older store counts as none:
// another program wrote it, so nothing in its cache can match.
func Peek(ctx context.Context, workspace string) (*Store, error) {
	s, mode := &Store{workspace: workspace}, readWrite // which can roll back what a killed run left unfinished
	if checkWritable(workspace) != nil {
		if mode = readOnly; usesWAL(s.path()) {
			return nil, errOlder
		}
	}
	if err := s.open(ctx, mode, requireCurrent); err != nil {
		return nil, err
	}
	return s, nil
}

// open connects to the store's file, if it passes check.
func (s *Store) open(ctx context.Context, mode accessMode, check func(context.Context, *sql.DB) error) error {
	if _, err := os.Stat(s.file()); errors.Is(err, fs.ErrNotExist) {
		return missingError{s.workspace}
	} else if err != nil {
		return err
	}
	s.db, s.backlog = connect(address(s.file(), mode), nil), &backlog{}
	if err := check(ctx, s.db); err != nil {
		s.db.Close()
		return fmt.Errorf("%s: %w", s.path(), err)
	}
	s.readers = connect(address(s.file(), mode), restrict)
	s.readers.SetMaxOpenConns(runtime.GOMAXPROCS(0))
	return nil
}

// Close closes the store.
func (s *Store) Close() error {
	return errors.Join(s.flush(context.Background()), s.readers.Close(), s.db.Close(), os.RemoveAll(s.copyFolder))
}

type missingError struct{ workspace string }

func (e missingError) Error() string {
	return fmt.Sprintf("%s has no %s: start with `choicelab run`, or name another --workspace", e.workspace, fileName)
}

func (missingError) Unwrap() error { return fs.ErrNotExist }

// path is the store as the user knows it.
func (s *Store) path() string { return filepath.Join(s.workspace, fileName) }

// file is what SQLite opens: the store, or its private copy.
func (s *Store) file() string {
	if s.copyFolder != "" {
		return filepath.Join(s.copyFolder, fileName)
	}
	return s.path()
}
