package stages

import (
	"cmp"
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
	memory  int // MiB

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
	e.memory = max(leastMemory, memoryPerThread*e.threads)
	e.sessions = semaphore.NewWeighted(int64(e.threads))
	return e, nil
}

func (e *Engine) startDuckDB() { e.started.Do(func() { e.starting.Go(e.openDuckDB) }) }

func (e *Engine) openDuckDB() {
	settings := url.Values{
		"threads":                      {strconv.Itoa(e.threads)},
		"memory_limit":                 {fmt.Sprint(e.memory, "MiB")},
		"temp_directory":               {filepath.Join(e.scratch, "duckdb")},
		"preserve_insertion_order":     {"false"},
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"enable_external_file_cache":   {"false"},
		// The steps put the larger side of a join first. DuckDB takes a category to be a fifth of its file, and would swap them.
		// Nearly every row finds its match, so a filter ahead of the join only costs time.
		"disabled_optimizers": {"join_order,build_side_probe_side,join_filter_pushdown"},
	}
	connector, err := duckdb.NewConnector("?"+settings.Encode(), nil)
	if err != nil {
		e.err = fmt.Errorf("starting DuckDB: %w", err)
		return
	}
	e.db = sql.OpenDB(connector)
	e.db.SetMaxIdleConns(0) // a job's temporary tables go with its connection
}

// inSession does some work on a connection of its own. It waits while there is one for each thread, since they share
// the memory. Not all of DuckDB's operators can spill, so work that runs out is done again, alone and with more.
func (e *Engine) inSession(ctx context.Context, work func(*session) error) (err error) {
	e.startDuckDB()
	if e.starting.Wait(); e.err != nil {
		return e.err
	}
	for _, times := range []int{1, 4, 16} {
		err = e.withMemory(ctx, times, work)
		if failure, is := errors.AsType[*duckdb.Error](err); !is || failure.Type != duckdb.ErrorTypeOutOfMemory {
			return err
		}
	}
	return fmt.Errorf("take fewer --weeks, --top or --features: %w", err)
}

func (e *Engine) withMemory(ctx context.Context, times int, work func(*session) error) (err error) {
	seats := int64(1)
	if times > 1 {
		seats = int64(e.threads)
	}
	if err := e.sessions.Acquire(ctx, seats); err != nil {
		return err
	}
	defer e.sessions.Release(seats)
	if times > 1 {
		if err := e.limitMemory(times * e.memory); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, e.limitMemory(e.memory)) }()
	}
	conn, err := e.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(&session{ctx, conn})
}

func (e *Engine) limitMemory(mebibytes int) error {
	_, err := e.db.Exec(fmt.Sprintf("SET memory_limit = '%dMiB'", mebibytes))
	return err
}

// Close stops DuckDB and removes the engine's scratch files.
func (e *Engine) Close() (err error) {
	if e.starting.Wait(); e.db != nil {
		err = e.db.Close()
	}
	return errors.Join(err, os.RemoveAll(e.scratch))
}
