// Package report turns a run into one HTML file that needs no network. It reads the store only
// through SQL, mostly the named queries, so that the page and `choicelab query` cannot disagree.
package report

import (
	"context"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	scripts "github.com/choicelab/choicelab/sql"
	"github.com/choicelab/choicelab/store"
)

// Report is everything that is shown of a run.
type Report struct {
	Run record.Run

	verdict, curve, coefficients                           record.Rows
	summary, losses, training, windows, published, placebo record.Rows
	datasets, sources, provenance, experiments             record.Rows
	standings, details, warnings                           record.Rows

	against *comparison // nil unless it was asked for
}

// Load reads a run's report from the store.
func Load(ctx context.Context, s *store.Store, run record.Run) (*Report, error) {
	r := &Report{Run: run}
	queries := map[string]*record.Rows{
		"datasets": &r.datasets, "sources": &r.sources, "run": &r.provenance,
		"report/details.sql": &r.details, "report/warnings.sql": &r.warnings, "report/experiments.sql": &r.experiments,
	}
	if run.Reference != "" { // a run without models has none
		maps.Copy(queries, map[string]*record.Rows{
			"verdict": &r.verdict, "curve": &r.curve, "coefficients": &r.coefficients,
			"summary": &r.summary, "losses": &r.losses, "training": &r.training, "windows": &r.windows,
			"published": &r.published, "placebo": &r.placebo, "report/standings.sql": &r.standings,
		})
	}
	var group errgroup.Group
	for name, rows := range queries {
		group.Go(func() (err error) {
			*rows, err = query(ctx, s, name, run.ID, 0)
			return err
		})
	}
	err := group.Wait()
	r.curve = byWeeksTrained(r.curve, run)
	return r, err
}

// query runs one of the report's own files of SQL, or else a named query.
func query(ctx context.Context, s *store.Store, name string, run, against int64) (record.Rows, error) {
	if text, err := scripts.Store.ReadFile(name); err == nil {
		name = string(text)
	}
	return s.Query(ctx, name, run, against)
}

// Table is the answer to a named query.
type Table struct {
	Title, Query string
	Rows         record.Rows
}

// MainTable returns the one table that sums the run up best.
func (r *Report) MainTable() Table {
	switch {
	case !has(r.losses):
		return Table{"Datasets", "datasets", r.datasets}
	case !has(r.summary):
		return Table{"Training losses", "training", r.training}
	}
	return Table{"Wins, and test loss relative to " + r.Run.Reference, "summary", r.summary}
}

// Tables returns the tables that sum the run up, with the verdict first if there are models to choose between.
func (r *Report) Tables() []Table {
	var tables []Table
	for _, t := range []Table{
		{"Which model to pick", "verdict", withShortTies(r.choices())},
		r.MainTable(),
		{"The short window against the long", "windows", r.windowChanges()},
		{"Test losses beside Ko & Li's", "published", r.besidePublished()},
		{"Gain over mnl, and on the placebo", "placebo", r.placebo},
	} {
		if has(t.Rows) || t.Query == "datasets" {
			tables = append(tables, Table{t.Title, t.Query, t.Rows.WithoutEmptyColumns()})
		}
	}
	if has(r.coefficients) { // its format drops the columns that it does not need
		tables = append(tables, Table{"Coefficients", "coefficients", r.coefficients})
	}
	return tables
}

// choices is the verdict query, if there are models to choose between.
func (r *Report) choices() record.Rows {
	if !r.comparable() {
		return record.Rows{}
	}
	return r.verdict
}

// withShortTies gives only the number of the tied models, where their list is long.
func withShortTies(verdict record.Rows) record.Rows {
	rows, column := record.Rows{Columns: verdict.Columns}, slices.Index(verdict.Columns, "tied")
	for _, cells := range verdict.Cells {
		cells = slices.Clone(cells)
		if tied := cells[column].Text; len(tied) > longText {
			cells[column] = record.Text(spell.Count(strings.Count(tied, ",")+1, "model"))
		}
		rows.Add(cells...)
	}
	return rows
}

// besidePublished is the published query, without the models that the paper has no figure for.
func (r *Report) besidePublished() record.Rows {
	rows := record.Rows{Columns: r.published.Columns}
	for i, cells := range r.published.Cells {
		if r.published.Get(i, "published_loss").IsNumber() {
			rows.Add(cells...)
		}
	}
	return rows
}

// windowChanges is the windows query, unless the curve says the same better.
func (r *Report) windowChanges() record.Rows {
	if has(r.curve) {
		return record.Rows{}
	}
	return r.windows
}

// Problems returns the warnings that only the finished run can give.
func (r *Report) Problems() (problems []string) {
	for i := range r.warnings.Cells {
		if r.warnings.Get(i, "said").Number == 0 {
			problems = append(problems, r.warnings.Get(i, "message").Text)
		}
	}
	return problems
}
