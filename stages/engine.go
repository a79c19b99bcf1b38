package stages

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"

	"github.com/duckdb/duckdb-go/v2"
	"golang.org/x/sync/semaphore"
)

// Engine runs the stages that work on files. It is safe for concurrent use.
type Engine struct {
	scratch string
	threads int

	// DuckDB is slow to start, so it does that while files are read. A run that the cache serves never starts it.
	started  sync.Once
	starting sync.WaitGroup
	db       *sql.DB
	err      error
	sessions *semaphore.Weighted
}

// DuckDB's guide asks for at least 125 MB for each thread. What goes beyond its limit spills to disk.
const (
	leastMemory     = 512 // MiB
	memoryPerThread = 256
)

// OpenEngine returns an engine with an in-memory DuckDB. What does not fit in memory goes to a new folder under scratchDir.
func OpenEngine(scratchDir string, threads int) (*Engine, error) {
	scratchDir, err := filepath.Abs(scratchDir)
	if err == nil {
		scratchDir = filepath.Join(scratchDir, "engine-"+rand.Text()) // os.MkdirTemp would ignore the umask
		err = os.MkdirAll(scratchDir, 0o777)
	}
	if err != nil {
		return nil, err
	}
	e := &Engine{scratch: scratchDir, threads: min(max(1, threads), runtime.NumCPU())} // more would only take memory
	e.sessions = semaphore.NewWeighted(int64(e.threads))
	return e, nil
}

func (e *Engine) startDuckDB() { e.started.Do(func() { e.starting.Go(e.openDuckDB) }) }

func (e *Engine) openDuckDB() {
	settings := url.Values{
		"threads":                      {strconv.Itoa(e.threads)},
		"memory_limit":                 {fmt.Sprintf("%dMiB", max(leastMemory, memoryPerThread*e.threads))},
		"temp_directory":               {filepath.Join(e.scratch, "duckdb")},
		"preserve_insertion_order":     {"false"},
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"enable_external_file_cache":   {"false"},
		// The steps put the larger side of a join first. DuckDB takes a category to be a fifth of its file, and would swap them.
		"disabled_optimizers": {"join_order,build_side_probe_side"},
	}
	connector, err := duckdb.NewConnector("?"+settings.Encode(), nil)
	if err != nil {
		e.err = fmt.Errorf("starting DuckDB: %w", err)
		return
	}
	e.db = sql.OpenDB(connector)
	e.db.SetMaxIdleConns(0) // a job's temporary tables go with its connection
}

// connect returns a session, which must be closed. It waits while there is one for each thread, since they share the memory.
func (e *Engine) connect(ctx context.Context) (*session, error) {
	e.startDuckDB()
	if e.starting.Wait(); e.err != nil {
		return nil, e.err
	}
	if err := e.sessions.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	conn, err := e.db.Conn(ctx)
	if err != nil {
		e.sessions.Release(1)
		return nil, err
	}
	return &session{ctx, conn, func() { e.sessions.Release(1) }}, nil
}

// Close stops DuckDB and removes the engine's scratch files.
func (e *Engine) Close() (err error) {
	if e.starting.Wait(); e.db != nil {
		err = e.db.Close()
	}
	return errors.Join(err, os.RemoveAll(e.scratch))
}
