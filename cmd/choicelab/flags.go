package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/store"
)

// suggestFlag names the flags that begin as an unknown one does: it is easy to give `run` the --model of `predict`.
func suggestFlag(command *cobra.Command, err error) error {
	unknown, is := errors.AsType[*pflag.NotExistError](err)
	const alike = 4 // letters
	if !is || len(unknown.GetSpecifiedName()) < alike {
		return err
	}
	var similar []string
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if strings.HasPrefix(flag.Name, unknown.GetSpecifiedName()[:alike]) {
			similar = append(similar, "--"+flag.Name)
		}
	})
	if len(similar) == 0 {
		return err
	}
	return fmt.Errorf("%w: did you mean %s?", err, strings.Join(similar, " or "))
}

// offer has the shell complete a flag's value from a list.
func offer(command *cobra.Command, flag string, choices []string) {
	must(command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

func formatFlag(command *cobra.Command) *format.Format {
	f := format.Table
	command.Flags().Var(&f, "format", "table, csv, json, markdown or latex")
	offer(command, "format", format.Names())
	return &f
}

func (a *app) experimentFlag(command *cobra.Command) *string {
	name := command.Flags().String("experiment", "", "the experiment's `NAME`, or a run's number (default: the latest)")
	must(command.RegisterFlagCompletionFunc("experiment", a.completeExperiments))
	return name
}

func (a *app) completeExperiments(command *cobra.Command, _ []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if s, err := store.Peek(command.Context(), a.workspace); err == nil {
		defer s.Close()
		names, _ = s.Experiments(command.Context()) // a shell has nowhere to show an error
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// withRun opens the store, and finds the run that --experiment names.
func (a *app) withRun(ctx context.Context, name string, use func(*store.Store, record.Run) error) error {
	s, err := store.Open(ctx, a.workspace)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.Run(ctx, name)
	if err != nil {
		return err
	}
	return use(s, run)
}

// show writes rows that come from a run. It says so if the data is synthetic, or if they show a model that we extended.
func (a *app) show(f format.Format, rows record.Rows, run record.Run) error {
	var notes []string
	if run.Synthetic {
		notes = append(notes, "Synthetic data.")
	}
	if run.Synthetic && !f.HoldsNotes() {
		a.progress.Printf("note: experiment %q is on synthetic data", run.Experiment)
	}
	models := slices.Clone(rows.Columns)
	for i := range rows.Cells {
		models = append(models, rows.Get(i, "model").Text, rows.Get(i, "pick").Text, rows.Get(i, "best").Text)
	}
	if note := report.ExtensionNote(run, models...); note != "" && f.HoldsNotes() {
		notes = append(notes, note)
	} else if note != "" {
		a.progress.Printf("note: %s", note)
	}
	return f.Write(a.stdout, rows, strings.Join(notes, "\n"))
}
