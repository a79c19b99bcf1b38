package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/answers"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/store"
)

// fitFlags pick one saved fit.
type fitFlags struct {
	experiment *string
	answers.Request
}

func (a *app) addFitFlags(command *cobra.Command) *fitFlags {
	flags := command.Flags()
	flags.SortFlags = false
	f := &fitFlags{experiment: a.experimentFlag(command)}
	flags.StringVar(&f.Category, "category", "", "the category's `NAME`; needed if there are several")
	flags.StringVar(&f.Weeks, "weeks", "", "the window's length, `N` (default: the longest)")
	flags.StringVar(&f.Model, "model", "", "the model's `NAME` (default: the run's reference model)")
	flags.IntVar(&f.Seed, "seed", 1, "the fit's `SEED`")
	offer(command, "model", experiment.ModelNames())
	return f
}

// question is what a command asks of a saved fit.
type question func(*answers.Selection) (record.Rows, error)

// answer asks the fit that the flags pick, and prints what it says.
func (a *app) answer(ctx context.Context, f *fitFlags, output format.Format, ask question) error {
	f.Workspace, f.Tell = a.workspace, a.progress.Printf
	err := a.withRun(ctx, *f.experiment, func(s *store.Store, run record.Run) error {
		selection, err := answers.Select(ctx, s, run, f.Request)
		if err != nil {
			return err
		}
		rows, err := ask(selection)
		if err != nil {
			return err
		}
		if note := report.ExtensionNote(run, selection.Model); note != "" {
			a.progress.Printf("note: %s", note)
		}
		return a.show(output, rows, run)
	})
	if errors.As(err, new(answers.UsageError)) {
		return usageError{err}
	}
	return err
}
