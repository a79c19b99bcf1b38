package store

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/record"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *Store {
	s, err := Create(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// loss is all that these tests need of a fit.
type loss struct {
	category    string
	weeks, seed int
	model       string
	loss        float64
}

const noisyModel = "exponomial"

// logRun records a run of the given losses. Every difference has the same standard error, but noisyModel's are ten times that.
func logRun(t *testing.T, s *Store, losses []loss, stdErr float64) int64 {
	r, err := s.Begin(t.Context(), record.Run{Experiment: "e", Plan: record.Plan{Reference: "low-rank-halo"}})
	must(t, err)
	datasets := map[string]*record.Dataset{}
	var differences []record.Difference
	for _, l := range losses {
		name := fmt.Sprint(l.category, l.weeks)
		if datasets[name] == nil {
			datasets[name] = &record.Dataset{Category: l.category, Weeks: l.weeks, Separates: true}
			must(t, r.AddData(t.Context(), nil, []*record.Dataset{datasets[name]}, nil))
		}
		fit := record.Fit{Key: fmt.Sprint(l), Model: l.model, Status: record.OK, TestLoss: l.loss, Saved: []byte{0}}
		must(t, r.AddFit(t.Context(), fit, record.Result{Dataset: datasets[name].ID, Model: l.model, Seed: l.seed, Fit: fit.Key,
			Complexity: slices.Index([]string{"mnl", "exponomial", "low-rank-halo"}, l.model)}))
		for _, other := range losses {
			if other.category == l.category && other.weeks == l.weeks && other.seed == l.seed {
				difference := record.Difference{Fit: fit.Key, Other: fmt.Sprint(other), Mean: l.loss - other.loss, StdErr: stdErr}
				if l.model == noisyModel || other.model == noisyModel {
					difference.StdErr *= 10
				}
				differences = append(differences, difference)
			}
		}
	}
	must(t, r.AddDifferences(t.Context(), differences))
	must(t, r.Finish(t.Context(), record.Done, "", true))
	return r.ID()
}

func ask(t *testing.T, s *Store, query string, run int64) record.Rows {
	t.Helper()
	rows, err := s.Query(t.Context(), query, run, 0)
	must(t, err)
	return rows
}

// spelled returns some columns of every row, with reals to three places.
func spelled(rows record.Rows, columns ...string) string {
	var lines []string
	for i := range rows.Cells {
		var cells []string
		for _, column := range columns {
			if c := rows.Get(i, column); c.Kind == record.KindReal {
				cells = append(cells, fmt.Sprintf("%.3f", c.Number))
			} else {
				cells = append(cells, c.Text)
			}
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	return strings.Join(lines, "; ")
}

func TestSummaryGivesThePapersTables(t *testing.T) {
	s := newStore(t)
	var losses []loss
	for _, c := range ask(t, s, "SELECT category, weeks, model, test_loss FROM published_loss WHERE weeks > 0", 0).Cells {
		losses = append(losses, loss{c[0].Text, int(c[1].Number), 1, c[2].Text, c[3].Number})
	}
	// Rounding leaves two 4-week ties, so low-rank-halo and exponomial each have one win more than in the paper.
	want := map[string][2]float64{
		"4 low-rank-halo": {12, 0}, "4 mnl": {0, 3.64}, "4 mixed-mnl": {0, 8.89}, "4 halo-mnl": {0, 2.19},
		"4 exponomial": {11, 0.07}, "4 markov-chain": {8, 0.66}, "4 stochastic-preference": {2, 1.67},
		"52 low-rank-halo": {18, 0}, "52 mnl": {0, 1.54}, "52 mixed-mnl": {0, 3.49}, "52 halo-mnl": {6, 0.48},
		"52 exponomial": {7, 3.88}, "52 markov-chain": {0, 3.05}, "52 stochastic-preference": {0, 3.54},
	}
	summary := ask(t, s, "summary", logRun(t, s, losses, math.NaN()))
	if len(summary.Cells) != len(want) {
		t.Fatalf("%d rows, want %d", len(summary.Cells), len(want))
	}
	for i := range summary.Cells {
		name := summary.Get(i, "weeks").Text + " " + summary.Get(i, "model").Text
		wins, relative := summary.Get(i, "wins").Number, summary.Get(i, "relative_loss_pct").Number
		if wins != want[name][0] || math.Abs(relative-want[name][1]) > 0.011 || summary.Get(i, "clear_wins").Text != "0" {
			t.Errorf("%s: %v, want wins and relative loss %v, and no clear win without standard errors",
				name, summary.Cells[i], want[name])
		}
	}
}

func TestThePickIsTheSimplestTiedModelButNeverWorseThanASimplerOne(t *testing.T) {
	s := newStore(t)
	run := logRun(t, s, []loss{
		{"all close", 4, 1, "mnl", 1.01}, {"all close", 4, 1, "exponomial", 1.1}, {"all close", 4, 1, "low-rank-halo", 1},
		{"beats mnl", 4, 1, "mnl", 1.05}, {"beats mnl", 4, 1, "exponomial", 1.04}, {"beats mnl", 4, 1, "low-rank-halo", 1},
		{"trails mnl", 4, 1, "mnl", 1.05}, {"trails mnl", 4, 1, "exponomial", 1.1}, {"trails mnl", 4, 1, "low-rank-halo", 1},
	}, 0.01)
	want := "mnl mnl,exponomial,low-rank-halo; exponomial exponomial,low-rank-halo; low-rank-halo low-rank-halo"
	if got := spelled(ask(t, s, "verdict", run), "pick", "tied"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestClearWinsIntervalsAndChangesOfWinner(t *testing.T) {
	s := newStore(t)
	run := logRun(t, s, []loss{
		{"a", 4, 1, "low-rank-halo", 1.1}, {"a", 4, 1, "mnl", 0.9}, {"a", 4, 2, "low-rank-halo", 0.9}, {"a", 4, 2, "mnl", 1.0},
		{"b", 4, 1, "low-rank-halo", 1}, {"b", 4, 1, "mnl", 0.99},
		{"a", 52, 1, "low-rank-halo", 1}, {"a", 52, 1, "mnl", 1.1},
		{"b", 52, 1, "low-rank-halo", 1}, {"b", 52, 1, "mnl", math.Inf(1)},
		{"c", 52, 1, "low-rank-halo", 1}, {"c", 52, 1, "mnl", 1},
		// A model that lacks a seed is not compared on the others.
		{"d", 52, 1, "low-rank-halo", 1}, {"d", 52, 2, "low-rank-halo", 2}, {"d", 52, 1, "mnl", 1.2}, {"d", 52, 2, "mnl", math.NaN()},
	}, 0.01)
	for _, c := range []struct{ got, want string }{
		{spelled(ask(t, s, "SELECT * FROM ("+strings.TrimSuffix(namedQuery("summary"), ";\n")+") WHERE model = 'mnl'", run),
			"weeks", "categories", "wins", "clear_wins", "relative_loss_pct", "low_pct", "median_pct"),
			"4 2 2 1 -3.000 -4.414 -3.000; 52 3 1 0 +Inf +Inf 10.000"},
		{spelled(ask(t, s, "windows", run), "category", "short_winner", "long_winner", "winner_changes"),
			"a mnl low-rank-halo yes, clearly; b mnl low-rank-halo yes, within noise"},
	} {
		if c.got != c.want {
			t.Errorf("got  %s\nwant %s", c.got, c.want)
		}
	}
}

func TestQueriesCannotWriteAttachOrLoad(t *testing.T) {
	s := newStore(t)
	run := logRun(t, s, []loss{{"a", 4, 1, "mnl", 1}}, 0)
	copied := filepath.Join(t.TempDir(), "copy.db")
	for _, query := range []string{
		"DELETE FROM run", "UPDATE fit SET test_loss = 0 RETURNING id", "DROP VIEW results", "CREATE TEMP TABLE t (x)",
		"WITH x AS (SELECT 1) INSERT INTO run_warning SELECT 1, 'x' FROM x", "SELECT 1; DELETE FROM run", "DELETE FROM run; SELECT 1",
		"ATTACH '" + copied + "' AS other", "ATTACH ':memory:' AS other", "VACUUM INTO '" + copied + "'",
		"/**/ VACUUM", "ANALYZE run", "REINDEX run",
		"PRAGMA query_only = OFF", "PRAGMA user_version = 9", "PRAGMA journal_mode = DELETE", "PRAGMA writable_schema = ON",
		"PRAGMA wal_checkpoint", "SELECT load_extension('x')", "BEGIN IMMEDIATE", "-- nothing",
	} {
		if _, err := s.Query(t.Context(), query, run, 0); err == nil {
			t.Errorf("%s was allowed", query)
		}
	}
	if _, err := os.Stat(copied); err == nil {
		t.Error("a query made a file")
	}
	for query, want := range map[string]string{
		"SELECT test_loss AS x FROM results WHERE experiment = :experiment; -- ; done": "1.000",
		"SELECT ';:a' AS x /* ; */;;":                                             ";:a",
		"SELECT sqrt(4) || coalesce(sqrt(NULL), ln(-1), '') AS x":                 "2.0",
		"SELECT min(name) AS x FROM pragma_table_info('sources')":                 "checksum",
		"WITH RECURSIVE n(x) AS (SELECT 1 UNION SELECT 2 FROM n) SELECT x FROM n": "1; 2",
	} {
		if got := spelled(ask(t, s, query, run), "x"); got != want {
			t.Errorf("%s gives %q, want %q", query, got, want)
		}
	}
}

func TestANewerOrForeignStoreIsRefusedUntouched(t *testing.T) {
	for change, want := range map[string]string{"PRAGMA user_version = 9999": "upgrade choicelab",
		"PRAGMA user_version = 0": "not a choicelab store"} {
		s := newStore(t)
		_, err := s.db.Exec(change)
		must(t, err)
		must(t, s.Close())
		before, err := os.ReadFile(s.path())
		must(t, err)
		if _, err := Create(t.Context(), s.workspace); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("after %s the error is %v, want %q", change, err, want)
		}
		if after, _ := os.ReadFile(s.path()); !bytes.Equal(before, after) {
			t.Errorf("after %s the store was changed", change)
		}
	}
}

func TestMigrationsApplyWholeOrNotAtAll(t *testing.T) {
	for obstacle, wantViews := range map[string]bool{"": true, "CREATE TABLE published_loss (x);": false} {
		workspace := t.TempDir()
		db := connect(address(filepath.Join(workspace, fileName), "rwc"), nil)
		defer db.Close()
		_, err := db.Exec(script(migrations()[0]) + obstacle + "PRAGMA user_version = 1")
		must(t, err)
		s, err := Open(t.Context(), workspace)
		if err == nil {
			s.Close()
		}
		var views bool
		must(t, db.QueryRow("SELECT count(*) > 0 FROM sqlite_master WHERE type = 'view'").Scan(&views))
		if views != wantViews || (err == nil) != wantViews {
			t.Errorf("with %q in the way: error %v, and views: %v", obstacle, err, views)
		}
	}
}

func TestAnotherMachinesRunIsLeftAlone(t *testing.T) {
	s := newStore(t)
	r, err := s.Begin(t.Context(), record.Run{Experiment: "e", Host: "elsewhere"})
	must(t, err)
	r.stop()
	must(t, r.lock.Close()) // as on a file system whose locks stay on one machine
	must(t, s.markDeadRuns(t.Context()))
	_, err = s.Begin(t.Context(), record.Run{Experiment: "e", Host: "here"})
	if err == nil || !strings.Contains(err.Error(), "elsewhere") {
		t.Errorf("a second machine began a run, with error %v", err)
	}
	_, err = s.db.Exec("UPDATE run SET heartbeat = datetime('now', '-2 minutes')")
	must(t, err)
	if got := spelled(ask(t, s, "runs", 0), "status"); got != "interrupted" {
		t.Errorf("a silent run shows as %s", got)
	}
}

func TestTablesAreFoundByTheStartOfTheirKeys(t *testing.T) {
	s := newStore(t)
	for _, key := range []string{"ab12", "cd34"} {
		must(t, s.SetTable(t.Context(), record.Table{Key: key, Summary: []byte("{}")}))
	}
	for prefix, want := range map[string]bool{"ab": true, "cd34": true, "aa": false, "b1": false, "cd345": false, "ff": false, "a%": false} {
		if got, err := s.HasTableWithPrefix(t.Context(), prefix); got != want || err != nil {
			t.Errorf("%q gives %v and %v, want %v", prefix, got, err, want)
		}
	}
}
