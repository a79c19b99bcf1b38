// Package report turns a run into one HTML file that needs no network. It reads the store only
// through SQL, mostly the named queries, so that the page and `choicelab query` cannot disagree.
package report

import (
	"context"
	"fmt"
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

	summary, losses, training, windows, published, placebo record.Rows
	datasets, sources, provenance, experiments             record.Rows
	standings, details, warnings                           record.Rows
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
			"summary": &r.summary, "losses": &r.losses, "training": &r.training, "windows": &r.windows,
			"published": &r.published, "placebo": &r.placebo, "report/standings.sql": &r.standings,
		})
	}
	var group errgroup.Group
	for name, rows := range queries {
		group.Go(func() (err error) {
			if text, err := scripts.Store.ReadFile(name); err == nil {
				name = string(text)
			}
			*rows, err = s.Query(ctx, name, run.ID, 0)
			return err
		})
	}
	return r, group.Wait()
}

// Table is the answer to a named query.
type Table struct {
	Title, Query string
	Rows         record.Rows
}

// Tables returns the tables that sum the run up, the main one first.
func (r *Report) Tables() []Table {
	switch {
	case !has(r.losses):
		return []Table{{"Datasets", "datasets", r.datasets}}
	case !has(r.summary):
		return []Table{{"Training losses", "training", r.training}}
	}
	return slices.DeleteFunc([]Table{
		{"Wins, and test loss relative to " + r.Run.Reference, "summary", r.summary},
		{"The short window against the long", "windows", r.windows},
		{"Test losses beside Ko & Li's", "published", r.published},
		{"Gain over mnl, and on the placebo", "placebo", r.placebo},
	}, func(t Table) bool { return !has(t.Rows) })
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

// Finding says in a sentence which model wins most often in each window, and how often clearly.
func (r *Report) Finding() string {
	var clauses []string
	models := distinct(r.summary, "model")
	switch {
	case !has(r.losses):
		clauses = []string{"the run made " + spell.Count(len(r.datasets.Cells), "dataset") + ", and fitted no model"}
	case len(models) == 0:
		clauses = []string{"no data was held out, so the losses are training losses and do not say which model predicts best"}
	case len(models) == 1:
		clauses = []string{models[0] + " is the only model with test losses, so there is nothing to compare"}
	default:
		for _, weeks := range distinct(r.summary, "weeks") {
			clauses = append(clauses, r.leader(weeks))
		}
	}
	sentence := strings.Join(clauses, "; ") + "."
	switch {
	case r.Run.Synthetic:
		return "On synthetic data: " + sentence
	case slices.ContainsFunc(models, func(model string) bool { return strings.HasPrefix(sentence, model) }):
		return sentence
	}
	return strings.ToUpper(sentence[:1]) + sentence[1:]
}

func (r *Report) leader(weeks string) string {
	var leaders []string
	var most, clearly, categories int
	for i := range r.summary.Cells {
		if r.summary.Get(i, "weeks").Text != weeks {
			continue
		}
		wins := int(r.summary.Get(i, "wins").Number)
		if wins > most {
			leaders, most, clearly = nil, wins, 0
		}
		if wins == most {
			leaders, clearly = append(leaders, r.summary.Get(i, "model").Text), clearly+int(r.summary.Get(i, "clear_wins").Number)
		}
		categories = max(categories, int(r.summary.Get(i, "categories").Number))
	}
	surely := "none clearly"
	if clearly > 0 {
		surely = fmt.Sprintf("%d clearly", clearly)
	}
	score := fmt.Sprintf("%d of %s", most, spell.Count(categories, "category"))
	clause := fmt.Sprintf("%s wins most often (%s, %s)", leaders[0], score, surely)
	if categories == 1 {
		clause = leaders[0] + " has the lowest test loss, " + map[bool]string{true: "clearly", false: "but not clearly"}[clearly > 0]
	}
	if n := len(leaders); n > 1 {
		who := strings.Join(leaders[:n-1], ", ") + " and " + leaders[n-1]
		if n > 3 {
			who = spell.Count(n, "model")
		}
		clause = fmt.Sprintf("no single model leads, as %s each win %s (%s)", who, score, surely)
	}
	if weeks == "" {
		return clause
	}
	return "with " + windowName(weeks) + ", " + clause
}

func windowName(weeks string) string {
	switch weeks {
	case "":
		return "all data"
	case "1":
		return "1 week"
	}
	return weeks + " weeks"
}
