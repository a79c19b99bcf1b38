// Package query runs --sql: a user's DuckDB SELECT over the input's tables.
//
// DuckDB never opens the user's files. Each table that the query names is read as any other input is, and written
// with its columns' types to a Parquet file in a scratch folder. The query runs in a DuckDB of its own, which can
// reach only that folder, and streams its result to one more file there. That is then read as if the user had brought it.
package query

import (
	"context"
	"database/sql"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/duckdb/duckdb-go/v2"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// Job is a query to run. Its text is Options.SQL.
type Job struct {
	Tables  []Table
	Options input.Options
	Scratch string // a folder for temporary files
	Output  string // the result, as Parquet
	// Rejects is a CSV file that is created if SkipBadRows leaves a row out.
	Rejects string
	// Progress, which may be nil, is given increments that add up to the sizes of the named tables' files.
	Progress func(bytes int64)
}

// Report says what a query read and gave.
type Report struct {
	Files    []FileReport // of the named tables, in their order
	Rows     int64        // of the result
	Warnings []string
}

// FileReport accounts for the rows of one file in one table.
type FileReport struct {
	Table    string
	RowsRead int64
	Dropped  map[string]int64
	Warnings []string
	Columns  []record.ColumnUse
}

// memoryLimit is how much DuckDB holds before it spills to disk.
const memoryLimit = "512MiB"

type run struct {
	Job
	conn   *sql.Conn
	loaded []*loaded
	report Report
}

// Run writes a query's result.
func Run(ctx context.Context, job Job) (_ Report, err error) {
	q := &run{Job: job}
	if q.Scratch, err = os.MkdirTemp(job.Scratch, "sql-"); err != nil {
		return Report{}, err
	}
	defer os.RemoveAll(q.Scratch)
	db, err := q.open(ctx)
	if err != nil {
		return Report{}, fmt.Errorf("starting DuckDB: %w", err)
	}
	defer db.Close()
	defer q.conn.Close()

	// Only the syntax can be checked before the tables are read, which may take long.
	if err := q.check(); err != nil && !isMissingName(err) {
		return Report{}, q.explain(ctx, err)
	}
	for i, t := range Named(q.Options.SQL, q.Tables) {
		l, err := q.load(ctx, t, filepath.Join(q.Scratch, strconv.Itoa(i)+".parquet"))
		if err == nil {
			_, err = q.conn.ExecContext(ctx, l.view())
		}
		if err != nil {
			return Report{}, err
		}
		q.loaded = append(q.loaded, l)
	}
	result := filepath.Join(q.Scratch, "result.parquet")
	if err = q.check(); err == nil {
		// The function query takes one SELECT and nothing else, so no text can reach beyond the brackets.
		statement := fmt.Sprintf("COPY (FROM query(%s)) TO %s (FORMAT parquet, COMPRESSION zstd)",
			quoteText(q.Options.SQL), quoteText(result))
		err = q.conn.QueryRowContext(ctx, statement).Scan(&q.report.Rows)
	}
	switch {
	case err != nil:
		return Report{}, q.explain(ctx, err)
	case q.report.Rows == 0:
		return Report{}, q.explain(ctx, errors.New("the query gives no rows"))
	}
	return q.report, os.Rename(result, q.Output)
}

// open starts a DuckDB that can reach nothing but the scratch folder. It has one thread, so that the result's
// rows come in the same order on every machine.
func (q *run) open(ctx context.Context) (*sql.DB, error) {
	settings := url.Values{
		"threads":                      {"1"},
		"memory_limit":                 {memoryLimit},
		"temp_directory":               {filepath.Join(q.Scratch, "duckdb")},
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"enable_external_file_cache":   {"false"},
	}
	connector, err := duckdb.NewConnector("?"+settings.Encode(), nil)
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(connector)
	if q.conn, err = db.Conn(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	_, err = q.conn.ExecContext(ctx, fmt.Sprintf(
		"SET allowed_directories = [%s, %s]; SET enable_external_access = false; SET lock_configuration = true",
		quoteText(q.Scratch), quoteText(globEscaper.Replace(q.Scratch))))
	if err != nil {
		return nil, errors.Join(err, q.conn.Close(), db.Close())
	}
	return db, nil
}

var errNotSelect = errors.New("it must be one SELECT statement, which may start with WITH, FROM or UNPIVOT")

// check has DuckDB plan the query without running it. Its messages then point into the user's own text.
func (q *run) check() error {
	return q.conn.Raw(func(conn any) error {
		prepared, err := conn.(*duckdb.Conn).Prepare(q.Options.SQL) // unlike PrepareContext, it runs no statement
		if _, fromDuckDB := errors.AsType[*duckdb.Error](err); fromDuckDB {
			return err
		} else if err != nil {
			return errNotSelect
		}
		defer prepared.Close()
		if kind, err := prepared.(*duckdb.Stmt).StatementType(); err != nil || kind != duckdb.STATEMENT_TYPE_SELECT {
			return errNotSelect
		}
		return nil
	})
}

func isMissingName(err error) bool {
	failure, is := errors.AsType[*duckdb.Error](err)
	return is && failure.Type == duckdb.ErrorTypeCatalog
}

// explain adds the tables and their columns to an error of the query.
func (q *run) explain(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	const most = 40
	var lines []string
	for _, l := range q.loaded {
		var described []string
		for _, c := range l.columns {
			described = append(described, input.SQLName(c.name)+" "+string(c.kind))
		}
		lines = append(lines, describe(l.Table, described))
	}
	others := slices.DeleteFunc(slices.Clone(q.Tables), func(t Table) bool {
		return t.Part || slices.ContainsFunc(q.loaded, func(l *loaded) bool { return l.Name == t.Name })
	})
	for _, t := range others[:min(most, len(others))] {
		lines = append(lines, describe(t, q.header(ctx, t)))
	}
	if len(others) > most {
		lines = append(lines, fmt.Sprintf("  and %d more", len(others)-most))
	}
	for _, warning := range q.report.Warnings {
		lines = append(lines, "Note that "+warning+".")
	}
	return fmt.Errorf("--sql: %w\nThe query can see these tables, and nothing else:\n%s", cause, strings.Join(lines, "\n"))
}

// header returns the columns of a table that has not been loaded, or else why it cannot be.
func (q *run) header(ctx context.Context, t Table) (names []string) {
	d, err := reader.Open(ctx, asTable(t.Files[0]), q.Options, q.Scratch, nil)
	if err != nil {
		return []string{input.Cause(t.Files[0], err)}
	}
	defer d.Close()
	if d.Table != nil {
		for _, name := range uniqueNames(d.Table.Header) {
			names = append(names, input.SQLName(name))
		}
	}
	return names
}

func describe(t Table, columns []string) string {
	const most = 60
	if len(columns) > most {
		columns = append(columns[:most], fmt.Sprintf("and %d more", len(columns)-most))
	}
	line := fmt.Sprintf("  %s (%s)", input.SQLName(t.Name), strings.Join(columns, ", "))
	if len(t.Files) > 1 {
		line += fmt.Sprintf(", from %d files", len(t.Files))
	}
	return line
}

// keepRejects adds a file's bad rows to the job's, each with the name of its file.
func (q *run) keepRejects(from input.File, path string) error {
	rejects, err := os.Open(path)
	if err != nil {
		return err
	}
	defer rejects.Close()
	_, err = os.Stat(q.Rejects)
	isNew := err != nil
	kept, err := os.OpenFile(q.Rejects, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o666)
	if err != nil {
		return err
	}
	in, out := csv.NewReader(rejects), csv.NewWriter(kept)
	for file := "file"; err == nil; file = spell.Inert(from.Name()) {
		var row []string
		if row, err = in.Read(); err == nil && (isNew || file != "file") {
			err = out.Write(append([]string{file}, row...))
		}
	}
	if out.Flush(); errors.Is(err, io.EOF) {
		err = out.Error()
	}
	return errors.Join(err, kept.Close())
}
