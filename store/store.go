// Package store keeps runs, datasets and fits in one SQLite file, and answers queries on it.
//
// Many processes on one machine may share a store. It is in WAL mode, so readers never wait, and
// every write is one short transaction that takes the write lock at its start and waits its turn.
package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/mattn/go-sqlite3"
)

const fileName = "results.db"

// Store is an open results.db. It is safe for concurrent use.
type Store struct {
	workspace string
	db        *sql.DB
	readers   *sql.DB // connections that cannot write, for users' SQL
	immutable bool    // on read-only media, where SQLite cannot make its lock files
}

// Create opens a workspace's store, and makes both if they do not exist.
func Create(ctx context.Context, workspace string) (*Store, error) {
	if err := initialise(ctx, workspace); err != nil {
		return nil, fmt.Errorf("creating the store in %s: %w", workspace, err)
	}
	return Open(ctx, workspace)
}

// Open opens a workspace's store, migrates it if it is older than this program, and marks the runs
// whose process has died as interrupted. If there is no store, the error wraps fs.ErrNotExist.
func Open(ctx context.Context, workspace string) (*Store, error) {
	s, err := open(ctx, workspace, migrate)
	if err == nil {
		// Reading must work on a full disk too, and the `runs` view tells dead runs by their heartbeat anyway.
		_ = s.markDeadRuns(ctx)
	}
	return s, err
}

// Peek is Open without its writes, for a dry run. An older store counts as none:
// another program wrote it, so nothing in its cache can match.
func Peek(ctx context.Context, workspace string) (*Store, error) {
	return open(ctx, workspace, func(ctx context.Context, db *sql.DB) error {
		version, err := schemaVersion(db.QueryRowContext(ctx, versionQuery))
		if err == nil && version < len(migrations()) {
			return fs.ErrNotExist
		}
		return err
	})
}

func open(ctx context.Context, workspace string, check func(context.Context, *sql.DB) error) (*Store, error) {
	s := &Store{workspace: workspace}
	if _, err := os.Stat(s.path()); errors.Is(err, fs.ErrNotExist) {
		return nil, missingError{workspace}
	} else if err != nil {
		return nil, err
	}
	s.db = connect(s.address(), nil)
	err := check(ctx, s.db)
	if onReadOnlyMedia(err) {
		s.db.Close()
		s.immutable = true
		s.db = connect(s.address(), nil)
		err = check(ctx, s.db)
	}
	if err != nil {
		s.db.Close()
		return nil, fmt.Errorf("%s: %w", s.path(), err)
	}
	s.readers = connect(s.address(), restrict)
	s.readers.SetMaxOpenConns(runtime.GOMAXPROCS(0))
	return s, nil
}

// Close closes the store.
func (s *Store) Close() error { return errors.Join(s.readers.Close(), s.db.Close()) }

type missingError struct{ workspace string }

func (e missingError) Error() string {
	return fmt.Sprintf("%s has no %s: start with `choicelab run`, or name another --workspace", e.workspace, fileName)
}

func (missingError) Unwrap() error { return fs.ErrNotExist }

func onReadOnlyMedia(err error) bool {
	failure, is := errors.AsType[sqlite3.Error](err)
	return is && (failure.Code == sqlite3.ErrReadonly || failure.Code == sqlite3.ErrCantOpen)
}

func (s *Store) path() string { return filepath.Join(s.workspace, fileName) }

func (s *Store) address() string {
	if s.immutable {
		return address(s.path(), "immutable=1")
	}
	return address(s.path(), "mode=rw")
}

// address spells a path as a URI, so that ?, # and % in it are only characters.
func address(path, mode string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	location := url.URL{Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	return "file://" + location.EscapedPath() + "?" + mode + "&_busy_timeout=600000&_txlock=immediate&_foreign_keys=on&_synchronous=normal"
}

// connect returns a pool of one connection, on which this process's callers queue without polling.
func connect(address string, prepare func(*sqlite3.SQLiteConn) error) *sql.DB {
	db := sql.OpenDB(connector{address, &sqlite3.SQLiteDriver{ConnectHook: prepare}})
	db.SetMaxOpenConns(1)
	return db
}

type connector struct {
	address string
	driver  *sqlite3.SQLiteDriver
}

func (c connector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.address) }
func (c connector) Driver() driver.Driver                        { return c.driver }
