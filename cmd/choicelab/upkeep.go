package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/pipeline"
	"github.com/choicelab/choicelab/store"
)

func (a *app) exportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "export",
		Short: "Print a run's settings as an experiment file that repeats it",
		Example: `  choicelab export --experiment sample > again.yaml
  choicelab run again.yaml --workspace elsewhere`,
		Args: cobra.NoArgs,
	}
	name := a.experimentFlag(command)
	command.RunE = func(*cobra.Command, []string) error {
		return a.withRun(command.Context(), *name, func(_ *store.Store, run record.Run) error {
			const heading = "# The settings of run %d. The same input, program and kernels repeat it to the last digit.\n" +
				"# It ran on choicelab %s (build %s) with the %s kernels.\n"
			_, err := fmt.Fprintf(a.stdout, heading+"%s", run.ID, run.Version, run.Code, run.Kernels, run.File)
			return err
		})
	}
	return command
}

func (a *app) deleteCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "delete EXPERIMENT",
		Short:             "Delete an experiment and all its runs",
		Long:              "Delete an experiment and all its runs. Its fits and tables stay in the cache until `choicelab prune`.",
		Example:           "  choicelab delete sample",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.completeExperiments,
		RunE: func(command *cobra.Command, args []string) error {
			s, err := store.Open(command.Context(), a.workspace)
			if err != nil {
				return err
			}
			defer s.Close()
			runs, err := s.Delete(command.Context(), args[0])
			if err == nil {
				a.progress.Printf("deleted %s of %q; `choicelab prune` frees the space", spell.Count(runs, "run"), args[0])
			}
			return err
		},
	}
}

func (a *app) pruneCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "prune",
		Short:   "Free the tables and fits that no run uses",
		Example: "  choicelab delete sample && choicelab prune",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			files, bytes, err := pipeline.Prune(command.Context(), a.workspace)
			if err == nil {
				a.progress.Printf("removed %s, and freed %.1f MiB", spell.Count(files, "file"), float64(bytes)/(1<<20))
			}
			return err
		},
	}
}
