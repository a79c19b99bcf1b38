package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/suggest"
	scripts "github.com/choicelab/choicelab/sql"
)

// Queries lists the named queries, each with the first line of its file.
func Queries() record.Rows {
	list := record.Rows{Columns: []string{"query", "description"}}
	for _, name := range queryNames() {
		first, _, _ := strings.Cut(namedQuery(name), "\n")
		list.Add(record.Text(name), record.Text(strings.TrimPrefix(first, "-- ")))
	}
	return list
}

func queryNames() []string {
	names, _ := fs.Glob(scripts.Store, "queries/*.sql") // the pattern is well formed
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".sql")
	}
	return names
}

func namedQuery(name string) string { return script("queries/" + name + ".sql") }

var (
	oneWord = regexp.MustCompile(`^[\w-]+$`)
	// A line `-- pivot: NAMES VALUES` spreads a long result into columns, which SQLite cannot do itself.
	pivot = regexp.MustCompile(`(?m)^-- pivot: (\w+) (\w+)$`)
	// A token is a comment, a quoted text or name, a parameter, or any other character.
	token = regexp.MustCompile(`--.*|(?s:/\*.*?(?:\*/|$))|'[^']*'|"[^"]*"|` + "`[^`]*`" + `|\[[^\]]*\]|:\w+|\S`)
)

// Query runs a named query or one SQL statement, on a connection that can only read.
// The SQL may use :run and :experiment, which stand for the given run, and :against, which stands
// for the other. If that is 0, it is the experiment's previous run, or else the store's.
func (s *Store) Query(ctx context.Context, query string, run, against int64) (record.Rows, error) {
	if names := queryNames(); slices.Contains(names, query) {
		query = namedQuery(query)
	} else if oneWord.MatchString(query) {
		return record.Rows{}, suggest.Unknown("query", query, names)
	}
	statement, parameters, err := parse(query)
	if err != nil {
		return record.Rows{}, err
	}
	if err := s.flush(ctx); err != nil {
		return record.Rows{}, err
	}
	args, err := s.bind(ctx, parameters, run, against)
	if err != nil {
		return record.Rows{}, err
	}
	rows, err := readRows(ctx, s.readers, statement, args)
	if err != nil {
		return rows, explainRefusal(err)
	}
	if columns := pivot.FindStringSubmatch(query); columns != nil {
		rows = rows.Pivot(columns[1], columns[2])
	}
	return rows, nil
}

// parse returns the one statement in a text, and the parameters that it names.
// The driver would silently drop all statements but the last.
func parse(text string) (statement string, parameters []string, err error) {
	ended := false
	for _, at := range token.FindAllStringIndex(text, -1) {
		switch word := text[at[0]:at[1]]; {
		case strings.HasPrefix(word, "--") || strings.HasPrefix(word, "/*"):
		case word == ";":
			ended = statement != ""
		case ended:
			return "", nil, errors.New("give one SQL statement at a time")
		default:
			statement = text[:at[1]]
			if name, is := strings.CutPrefix(word, ":"); is && !slices.Contains(parameters, name) {
				parameters = append(parameters, name)
			}
		}
	}
	if statement == "" {
		return "", nil, errors.New("the query is empty")
	}
	return statement, parameters, nil
}

func (s *Store) bind(ctx context.Context, parameters []string, run, against int64) (args []any, err error) {
	for _, name := range parameters {
		if run == 0 {
			return nil, s.noRun()
		}
		switch name {
		case "run":
			args = append(args, sql.Named(name, run))
		case "experiment":
			r, err := s.RunByID(ctx, run)
			if err != nil {
				return nil, err
			}
			args = append(args, sql.Named(name, r.Experiment))
		case "against":
			if against == 0 {
				if against, err = s.previous(ctx, run); err != nil {
					return nil, err
				}
			}
			args = append(args, sql.Named(name, against))
		default:
			return nil, suggest.Unknown("parameter", name, []string{"run", "experiment", "against"})
		}
	}
	return args, nil
}

func (s *Store) previous(ctx context.Context, run int64) (id int64, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT earlier.id FROM run earlier, run this
		WHERE this.id = ? AND earlier.id < this.id AND earlier.complete
		ORDER BY earlier.experiment = this.experiment DESC, earlier.id DESC`, run).Scan(&id)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, fmt.Errorf("run %d has no earlier run to compare with: name one with --against", run)
	}
	return id, err
}

func readRows(ctx context.Context, db *sql.DB, statement string, args []any) (all record.Rows, err error) {
	rows, err := db.QueryContext(ctx, statement, args...)
	if err != nil {
		return all, err
	}
	defer rows.Close()
	if all.Columns, err = rows.Columns(); err != nil {
		return all, err
	}
	into := make([]any, len(all.Columns))
	for rows.Next() {
		cells := make([]record.Cell, len(into))
		for j := range cells {
			into[j] = &cells[j]
		}
		if err := rows.Scan(into...); err != nil {
			return all, err
		}
		all.Add(cells...)
	}
	return all, rows.Err()
}
