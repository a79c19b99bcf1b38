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
	"strconv"
	"strings"
	"sync"

	"github.com/duckdb/duckdb-go/v2"

	sqlfiles "github.com/choicelab/choicelab/sql"
)

// Engine runs the stages that work on files. It is safe for concurrent use.
type Engine struct {
	scratch string
	threads int

	// DuckDB is slow to start, so it does that while other work goes on.
	starting sync.WaitGroup
	db       *sql.DB
	err      error
}

// memoryLimit is how much DuckDB holds before it spills to disk.
const memoryLimit = "512MiB"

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
	e := &Engine{scratch: scratchDir, threads: max(1, threads)}
	e.starting.Go(e.startDuckDB)
	return e, nil
}

func (e *Engine) startDuckDB() {
	settings := url.Values{
		"threads":                      {strconv.Itoa(e.threads)},
		"memory_limit":                 {memoryLimit},
		"temp_directory":               {filepath.Join(e.scratch, "duckdb")},
		"preserve_insertion_order":     {"false"},
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"enable_external_file_cache":   {"false"},
	}
	connector, err := duckdb.NewConnector("?"+settings.Encode(), nil)
	if err != nil {
		e.err = fmt.Errorf("starting DuckDB: %w", err)
		return
	}
	e.db = sql.OpenDB(connector)
	e.db.SetMaxIdleConns(0) // a job's temporary tables go with its connection
}

// connect returns a session whose connection must be closed.
func (e *Engine) connect(ctx context.Context) (session, error) {
	if e.starting.Wait(); e.err != nil {
		return session{}, e.err
	}
	conn, err := e.db.Conn(ctx)
	return session{ctx, conn}, err
}

// Close stops DuckDB and removes the engine's scratch files.
func (e *Engine) Close() (err error) {
	if e.starting.Wait(); e.db != nil {
		err = e.db.Close()
	}
	return errors.Join(err, os.RemoveAll(e.scratch))
}

// session runs the files of sql/etl on one connection.
type session struct {
	ctx  context.Context
	conn *sql.Conn
}

func (s session) exec(step string, args ...any) error {
	text, err := sqlfiles.ETL.ReadFile("etl/" + step + ".sql")
	if err == nil {
		_, err = s.conn.ExecContext(s.ctx, string(text), args...)
	}
	return s.failure(step, err)
}

func (s session) run(steps ...string) error {
	for _, step := range steps {
		if err := s.exec(step); err != nil {
			return err
		}
	}
	return nil
}

// query scans each row of a step into fields, and then calls visit.
func (s session) query(step string, visit func(), fields ...any) error {
	text, err := sqlfiles.ETL.ReadFile("etl/" + step + ".sql")
	if err != nil {
		return err
	}
	rows, err := s.conn.QueryContext(s.ctx, string(text))
	if err != nil {
		return s.failure(step, err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return s.failure(step, err)
		}
		visit()
	}
	return s.failure(step, rows.Err())
}

func (s session) failure(step string, err error) error {
	switch {
	case err == nil:
		return nil
	case s.ctx.Err() != nil:
		return s.ctx.Err()
	}
	return fmt.Errorf("%s.sql: %w", step, err)
}

var globEscaper = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

// literalPaths spells paths so that DuckDB takes none for a pattern, a URL or a home folder.
func literalPaths(paths []string) ([]string, error) {
	literal := make([]string, len(paths))
	for i, path := range paths {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		literal[i] = globEscaper.Replace(absolute)
	}
	return literal, nil
}
