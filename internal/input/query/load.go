package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/columns"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/parquetfile"
)

// loaded is a table whose rows are in a Parquet file, where DuckDB can stream them.
type loaded struct {
	Table
	path    string
	columns []*column
	byName  map[string]int // in lower case
}

var loadedFormat = parquetfile.Format{Name: "query-input", Version: 1}

// load reads a table's files twice: for the types of its columns, and then for their values.
func (q *run) load(ctx context.Context, t Table, path string) (*loaded, error) {
	l := &loaded{Table: t, path: path, byName: map[string]int{}}
	for _, f := range t.Files {
		// Bad rows are reported when the values are read.
		job := input.Job{File: asTable(f), Options: q.Options, Scratch: q.Scratch}
		job.Options.SkipBadRows = true
		_, err := l.eachRow(ctx, job, func(row *table.Row, places []int, sources []cellSource) error {
			for place, i := range places {
				if err := l.columns[i].look(row.Cells[place], row.Line, sources[place]); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	var marks cells.Marks
	for _, c := range l.columns {
		if c.holdsNumbers() {
			marks.Point, marks.Comma = marks.Point || c.marks.Point, marks.Comma || c.marks.Comma
		}
	}
	for _, c := range l.columns {
		if why := c.settle(marks, q.Options); why != "" {
			q.report.Warnings = append(q.report.Warnings, fmt.Sprintf("the query sees %q of %s as text, because %s",
				c.name, t.Name, why))
		}
	}
	return l, q.write(ctx, l)
}

// eachRow visits a file's rows, with the table's column for each of its own. Files are matched by their columns' names.
func (l *loaded) eachRow(ctx context.Context, job input.Job, visit func(*table.Row, []int, []cellSource) error) (input.Report, error) {
	r, err := reader.Read(ctx, job, func(r *reader.Reader) error {
		if r.Table == nil {
			return errors.New("it is JSON, not a table that --sql can read")
		}
		var places []int
		var sources []cellSource
		for place, name := range uniqueNames(r.Table.Header) {
			key := strings.ToLower(name)
			if _, seen := l.byName[key]; !seen {
				l.byName[key] = len(l.columns)
				l.columns = append(l.columns, &column{
					name: name, isID: columns.NamesID(name), seen: map[string]*int64{}, times: map[string]time.Time{},
				})
			}
			places = append(places, l.byName[key])
			sources = append(sources, cellSource{r, slices.Contains(r.Table.SerialDates, place)})
		}
		return r.EachRow(func(row *table.Row) error { return visit(row, places, sources) })
	})
	if err != nil {
		return input.Report{}, err
	}
	return r.Report, nil
}

// uniqueNames names the columns that have no name or that of another, as DuckDB does.
func uniqueNames(header []string) (names []string) {
	taken := map[string]bool{}
	for place, written := range header {
		first := cmp.Or(cells.CleanText([]byte(written)), "column"+strconv.Itoa(place))
		name := first
		for n := 1; taken[strings.ToLower(name)]; n++ {
			name = first + "_" + strconv.Itoa(n)
		}
		names, taken[strings.ToLower(name)] = append(names, name), true
	}
	return names
}

// storedColumn is a column of the Parquet file. One of the three is set.
type storedColumn struct {
	texts  *parquetfile.Text
	reals  *parquetfile.Number[float64]
	wholes *parquetfile.Number[int64]
}

func (s storedColumn) add(cell []byte, v value) {
	switch {
	case s.texts != nil && cell == nil:
		s.texts.AddNull()
	case s.texts != nil:
		s.texts.Add(string(cell))
	case s.reals != nil && cell == nil:
		s.reals.AddNull()
	case s.reals != nil:
		s.reals.Add(v.real)
	case cell == nil:
		s.wholes.AddNull()
	default:
		s.wholes.Add(v.whole)
	}
}

func storedName(i int) string { return "c" + strconv.Itoa(i) }

func (q *run) write(ctx context.Context, l *loaded) (err error) {
	stored, all := make([]storedColumn, len(l.columns)), make([]parquetfile.Column, len(l.columns))
	for i, c := range l.columns {
		switch c.kind {
		case varchar:
			stored[i].texts = parquetfile.String(storedName(i)).Nullable()
			all[i] = stored[i].texts
		case double:
			stored[i].reals = parquetfile.Float(storedName(i)).Nullable()
			all[i] = stored[i].reals
		default:
			stored[i].wholes = parquetfile.Int64(storedName(i)).Nullable()
			all[i] = stored[i].wholes
		}
	}
	writer, err := parquetfile.Create(l.path, loadedFormat, all...)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, writer.Close()) }()

	known, values := make([][]byte, len(l.columns)), make([]value, len(l.columns)) // of one row; nil is null
	addRow := func(row *table.Row, places []int, sources []cellSource) (err error) {
		clear(known)
		for place, i := range places {
			switch cell := row.Cells[place]; {
			case len(cell) == 0:
			case l.columns[i].kind == varchar:
				known[i] = cell
			case !cells.IsMissing(cell):
				known[i] = cell
				if values[i], err = l.columns[i].parse(cell, sources[place]); err != nil {
					return sources[place].BadCell(row, place, err)
				}
			}
		}
		for i, column := range stored {
			column.add(known[i], values[i])
		}
		return writer.EndRows(1)
	}
	for _, f := range l.Files {
		rejects := filepath.Join(q.Scratch, fmt.Sprintf("rejects-%s-%d", filepath.Base(l.path), len(q.report.Files)))
		job := input.Job{File: asTable(f), Options: q.Options, Scratch: q.Scratch, Rejects: rejects, Progress: q.Progress}
		report, err := l.eachRow(ctx, job, addRow)
		if err == nil && report.Dropped[input.Skipped] > 0 {
			err = q.keepRejects(f, rejects)
		}
		if err != nil {
			return err
		}
		q.report.Files = append(q.report.Files, FileReport{l.Name, report.RowsRead, report.Dropped, report.Warnings, report.Columns})
	}
	return nil
}

// view returns the statement that shows the Parquet file under the table's name, with its columns' names and types.
func (l *loaded) view() string {
	selected := make([]string, len(l.columns))
	for i, c := range l.columns {
		expression := storedName(i)
		if c.kind == date || c.kind == timestamp {
			expression = "make_timestamp(" + expression + ")"
		}
		selected[i] = fmt.Sprintf("%s::%s AS %s", expression, c.kind, quoteName(c.name))
	}
	verb := "SELECT"
	if l.Distinct {
		verb = "SELECT DISTINCT"
	}
	return fmt.Sprintf("CREATE VIEW %s AS %s %s FROM read_parquet(%s, hive_partitioning = false)",
		quoteName(l.Name), verb, strings.Join(selected, ", "), quoteText(globEscaper.Replace(l.path)))
}

var globEscaper = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

func quoteName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func quoteText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
