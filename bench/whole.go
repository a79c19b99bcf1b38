//go:build unix

package main

import (
	"encoding/json"
	"fmt"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

func (b *bench) sample() (table, error) {
	return b.whole("the synthetic sample of `task pipeline`, all models", "sample")
}

func (b *bench) tuned() (table, error) {
	sales, name, err := b.salesInput()
	if err != nil {
		return table{}, err
	}
	return b.whole("the paper's models on 4 and all weeks of "+name, "--input", sales, "--weeks", "4,all")
}

func (b *bench) juice() (table, error) {
	juice, err := b.realData("juice/juice.csv.gz")
	if err != nil {
		return table{}, err
	}
	return b.whole("all models on juice with three features, tuned, three seeds",
		"--input", juice, "--product", "item", "--count", "units", "--weeks", "all",
		"--features", "log(price),deal,feat", "--models", "all")
}

// whole times a run, says where the time went, and times its repeat from the cache.
func (b *bench) whole(title string, args ...string) (t table, err error) {
	run, err := b.runWhole(args...)
	t.title, t.Columns = title+"\n"+run.String(), []string{"part", "seconds"}
	for _, part := range run.parts() {
		t.Add(record.Text(part.label), record.Real(run.seconds(part.name)))
	}
	return t, err
}

// wholeRun is what a run took and found. Its exported fields are those of describeRun.
type wholeRun struct {
	first, again figures

	Rows, Assortments, Fits, Unconverged int
	Stages, Models                       map[string]float64 // seconds
	AboveMNL                             map[string]float64 // each model's mean test loss, less mnl's
}

const describeRun = `SELECT json_object(
	'rows', (SELECT sum(rows_read) FROM sources),
	'assortments', (SELECT CAST(avg(assortments) AS INTEGER) FROM datasets GROUP BY weeks ORDER BY weeks DESC),
	'fits', (SELECT count(*) FROM results WHERE status <> 'skipped'),
	'unconverged', (SELECT count(*) FROM results WHERE status = 'unconverged'),
	'stages', json((SELECT json_group_object(stage, seconds) FROM stages)),
	'models', json((SELECT json_group_object(model, seconds) FROM (SELECT model, sum(seconds) AS seconds FROM results GROUP BY model))),
	'aboveMNL', json((
		SELECT json_group_object(model, loss - (SELECT avg(test_loss) FROM results WHERE model = 'mnl' AND test_loss < 9e999))
		FROM (SELECT model, avg(test_loss) AS loss FROM results WHERE test_loss < 9e999 GROUP BY model)
	))
) AS found`

func (b *bench) runWhole(args ...string) (run wholeRun, err error) {
	if run.first, err = b.freshRun(nil, args...); err != nil {
		return run, err
	}
	var text struct{ Found string }
	if err := ask(b, describeRun, &text); err != nil {
		return run, err
	}
	if err := json.Unmarshal([]byte(text.Found), &run); err != nil {
		return run, err
	}
	run.again, err = b.rerun(nil, args...)
	return run, err
}

func (r wholeRun) String() string {
	return fmt.Sprintf("%d rows, %d assortments a category in the longest window, %d fits, %d unconverged, peak %.0f MiB",
		r.Rows, r.Assortments, r.Fits, r.Unconverged, r.first.peakMiB)
}

// A part is a line of a whole run's table: the run, a stage, a model or the repeat.
type part struct{ name, label string }

func (r wholeRun) parts() []part {
	parts := []part{{"first", "the whole run"}, {"ingest", "  ingest"}, {"assort", "  assort"}, {"fit", "  fit"}}
	for _, model := range fitters.Models() {
		if _, fitted := r.Models[model.Name]; fitted {
			parts = append(parts, part{model.Name, "    " + model.Name + ", summed over cores"})
		}
	}
	return append(parts, part{"again", "the same command again"})
}

func (r wholeRun) seconds(part string) float64 {
	return map[string]float64{"first": r.first.Seconds, "again": r.again.Seconds}[part] + r.Stages[part] + r.Models[part]
}
