package stages

import (
	"context"
	"database/sql"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"text/template"

	sqlfiles "github.com/choicelab/choicelab/sql"
)

// steps are the files of sql/etl. Users' text reaches them only as a parameter, or quoted by name or text.
var steps = sync.OnceValue(func() *template.Template {
	quote := func(mark string) func(string) string {
		return func(s string) string { return mark + strings.ReplaceAll(s, mark, mark+mark) + mark }
	}
	functions := template.FuncMap{"name": quote(`"`), "text": quote(`'`)}
	return template.Must(template.New("").Funcs(functions).ParseFS(sqlfiles.ETL, "etl/*.sql"))
})

// session runs steps on one connection, whose temporary tables they share.
type session struct {
	ctx  context.Context
	conn *sql.Conn
}

// step is a file of sql/etl, with what its template is filled from and its parameters.
type step struct {
	name       string
	fill       any
	parameters []any
}

// run runs steps for their effects.
func (s *session) run(steps ...step) error {
	for _, step := range steps {
		if err := s.query(step, nil); err != nil {
			return err
		}
	}
	return nil
}

// query runs a step, scans each row of its last statement into fields, and then calls visit, unless that is nil.
func (s *session) query(step step, visit func(), fields ...any) (err error) {
	defer func() {
		if s.ctx.Err() != nil {
			err = s.ctx.Err()
		} else if err != nil {
			err = fmt.Errorf("%s.sql: %w", step.name, err)
		}
	}()
	var text strings.Builder
	if err := steps().ExecuteTemplate(&text, step.name+".sql", step.fill); err != nil {
		return err
	}
	rows, err := s.conn.QueryContext(s.ctx, text.String(), step.parameters...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for len(fields) > 0 && rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		if visit != nil {
			visit()
		}
	}
	return rows.Err()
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
