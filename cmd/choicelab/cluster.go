package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/slurm"
	"github.com/choicelab/choicelab/pipeline"
	"github.com/choicelab/choicelab/store"
)

// mostShards is the largest job array that Slurm allows by default.
const mostShards = 1000

type clusterFlags struct {
	shards      int
	sbatch      []string
	wait, print bool
}

func addClusterFlags(command *cobra.Command) *clusterFlags {
	c, flags := &clusterFlags{}, command.Flags()
	flags.IntVar(&c.shards, "slurm", 0, "submit `N` shards as a Slurm job array, and a job that merges them")
	flags.StringArrayVar(&c.sbatch, "sbatch", nil, "pass one `OPTION` to sbatch, as in --sbatch=--time=2:00:00; repeatable")
	flags.BoolVar(&c.wait, "wait", false, "with --slurm, wait for the end and print the comparison")
	flags.BoolVar(&c.print, "print-scripts", false, "with --slurm, only print the scripts and the sbatch commands")
	command.MarkFlagsMutuallyExclusive("slurm", "shard")
	return c
}

func (c *clusterFlags) wanted(flags *pflag.FlagSet) (bool, error) {
	switch {
	case !flags.Changed("slurm") && (c.wait || c.print || len(c.sbatch) > 0):
		return false, usagef("--sbatch, --wait and --print-scripts go with --slurm N")
	case !flags.Changed("slurm"):
		return false, nil
	case c.shards < 1 || c.shards > mostShards:
		return false, usagef("--slurm is %d, want 1 to %d shards", c.shards, mostShards)
	case flags.Changed("jobs"):
		return false, usagef("under --slurm each shard uses the cores that Slurm gives it: " +
			"ask with --sbatch=--cpus-per-task=N, not --jobs")
	}
	return true, nil
}

func (a *app) runOnSlurm(ctx context.Context, e *pipeline.Experiment, opts pipeline.Options, c *clusterFlags,
	f format.Format) error {
	options, err := slurm.ParseOptions(c.sbatch, c.shards)
	if err != nil {
		return usageError{err}
	}
	job, err := slurm.Plan(e, opts, c.shards, options)
	if err != nil {
		return err
	}
	if c.print {
		_, err := fmt.Fprint(a.stdout, job.Describe())
		return err
	}
	if err := job.Submit(ctx, c.wait); err != nil || !c.wait {
		return err
	}
	return a.withRun(ctx, e.Name, func(_ *store.Store, run store.Run) error { return a.conclude(ctx, run.ID, f, false) })
}

func (a *app) mergeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "merge WORKSPACE...",
		Short: "Fold the shards of an experiment into one run",
		Long: `Fold the shards of an experiment into one run in --workspace, and write its report.

Nothing is merged unless every shard is there, with the same settings, input, code and vector kernels.
Merging twice changes nothing.`,
		Example: `  choicelab run sample --shard 1/2 --workspace part1
  choicelab run sample --shard 2/2 --workspace part2
  choicelab merge part1 part2`,
		Args: cobra.MinimumNArgs(1),
	}
	name := command.Flags().String("experiment", "", "the experiment's `NAME` (default: each shard's latest)")
	output := formatFlag(command)
	command.RunE = func(_ *cobra.Command, workspaces []string) error {
		opts := pipeline.Options{Workspace: a.workspace, Command: a.args}
		run, changed, err := pipeline.Merge(command.Context(), *name, workspaces, opts)
		if err != nil {
			return err
		}
		if !changed {
			a.progress.Printf("these shards are merged already, as run %d", run.ID)
		}
		return a.conclude(command.Context(), run.ID, *output, true)
	}
	return command
}
