package main

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

func queryNames() (names []string) {
	for _, cells := range store.Queries().Cells {
		names = append(names, cells[0].Text)
	}
	return names
}

// whyEmpty explains the named queries that do not apply to every run.
var whyEmpty = map[string]string{
	"summary":      "the run has no test losses; `training` shows the training losses",
	"verdict":      "the run has no test losses; `training` shows the training losses",
	"coefficients": "it needs a run with --features, and a model that has coefficients for them, such as mnl",
	"curve":        "it needs a run with --curve",
	"windows":      "it needs test losses in two windows of different lengths",
	"published":    "the paper's figures apply only to its hotel set and to IRI's own files under its protocol",
	"placebo":      "it needs a run with --placebo, and a model besides mnl",
}

func (a *app) queryCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "query [NAME|SQL]",
		Short: "Run a named query or any read-only SQL on the results",
		Long: `Run a named query or any read-only SQL on the results. With no argument, list the named queries.

A named query is about one experiment. SQL sees them all, and may use :experiment and :run for the one
that --experiment names.`,
		Example: `  choicelab query summary
  choicelab query losses --format latex
  choicelab query compare --experiment tuned --against plain
  choicelab query "SELECT model, avg(test_loss) FROM results GROUP BY model" --format csv`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: queryNames(),
	}
	name, output := a.experimentFlag(command), formatFlag(command)
	against := command.Flags().String("against", "",
		"for compare: the other experiment's `NAME`, or a run's number (default: the run before)")
	must(command.RegisterFlagCompletionFunc("against", a.completeExperiments))
	command.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return output.Write(a.stdout, store.Queries(), "")
		}
		return a.query(command.Context(), args[0], *name, *against, *output)
	}
	return command
}

func (a *app) query(ctx context.Context, query, name, against string, f format.Format) error {
	s, err := store.Open(ctx, a.workspace)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.Run(ctx, name)
	if err != nil && !errors.Is(err, store.ErrNoRun) { // with no run at all, SQL can still be asked
		return err
	}
	var other record.Run
	if against != "" {
		if other, err = s.Run(ctx, against); err != nil {
			return err
		}
	}
	rows, err := s.Query(ctx, query, run.ID, other.ID)
	if err != nil {
		return err
	}
	if !slices.Contains(queryNames(), query) || query == "runs" {
		return a.showAcrossExperiments(ctx, s, f, rows)
	}
	if !run.Complete {
		a.progress.Printf("warning: run %d of %q is not complete (%s)", run.ID, run.Experiment, run.Status)
	}
	if why := whyEmpty[query]; why != "" && len(rows.Cells) == 0 {
		a.progress.Printf("note: %s has no rows: %s", query, why)
	}
	if query == "summary" || query == "verdict" {
		if err := a.noteLeftOut(ctx, s, run); err != nil {
			return err
		}
	}
	run.Synthetic = run.Synthetic || other.Synthetic
	return a.show(f, rows, run)
}

func (a *app) noteLeftOut(ctx context.Context, s *store.Store, run record.Run) error {
	left, err := s.Query(ctx, `SELECT DISTINCT category, weeks FROM all_standings WHERE run = :run AND NOT counted`, run.ID, 0)
	if len(left.Cells) > 0 {
		a.progress.Printf("note: this leaves out %s with almost nothing to predict: see `choicelab query problems`",
			spell.Count(len(left.Cells), "dataset"))
	}
	return err
}

// showAcrossExperiments writes rows that may come from any experiment, and names the synthetic ones.
func (a *app) showAcrossExperiments(ctx context.Context, s *store.Store, f format.Format, rows record.Rows) error {
	synthetic, err := s.Query(ctx, `SELECT experiment FROM runs WHERE is_current AND synthetic`, 0, 0)
	if err != nil {
		return err
	}
	for _, cells := range synthetic.Cells {
		a.progress.Printf("note: experiment %q is on synthetic data", cells[0].Text)
	}
	return f.Write(a.stdout, rows, "")
}
