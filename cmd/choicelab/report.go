package main

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report"
	"github.com/choicelab/choicelab/store"
)

func (a *app) reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "report",
		Short: "Write an experiment's results as one HTML file that needs no network",
		Example: `  choicelab report --experiment sample --output sample.html
  choicelab report --experiment priced --against plain
  choicelab report --figures figures   # also each comparison figure as SVG and PDF`,
		Args: cobra.NoArgs,
	}
	name := a.experimentFlag(command)
	against := command.Flags().String("against", "",
		"also show what differs from the experiment `NAME`, or a run's number, and what that did to each loss")
	must(command.RegisterFlagCompletionFunc("against", a.completeExperiments))
	output := command.Flags().String("output", "", "the `FILE` to write (default: report.html in the workspace)")
	figures := command.Flags().String("figures", "", "also write the comparison figures to `DIR`, as SVG and PDF")
	command.RunE = func(*cobra.Command, []string) error {
		return a.withRun(command.Context(), *name, func(s *store.Store, run record.Run) error {
			page, err := report.Load(command.Context(), s, run)
			if err != nil {
				return err
			}
			if *against != "" {
				if err := compareWith(command.Context(), page, s, *against); err != nil {
					return err
				}
			}
			path := cmp.Or(*output, filepath.Join(a.workspace, reportName))
			if err := page.Save(path); err != nil {
				return err
			}
			a.progress.Printf("%-9s%s", "report", path)
			if *figures == "" {
				return nil
			}
			paths, err := page.SaveFigures(*figures)
			for _, path := range paths {
				a.progress.Printf("%-9s%s", "figure", path)
			}
			if len(paths) == 0 && err == nil {
				a.progress.Printf("note: there are no figures, since the run has no test losses of two models to compare")
			}
			return err
		})
	}
	return command
}

func compareWith(ctx context.Context, page *report.Report, s *store.Store, name string) error {
	other, err := s.Run(ctx, name)
	if err != nil {
		return err
	}
	if other.ID == page.Run.ID {
		return usagef("--against %s is the run that the report is about: name the other with --experiment", name)
	}
	return page.Against(ctx, s, other)
}
