package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/slurm"
	"github.com/choicelab/choicelab/internal/spell"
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
		return false, usagef("under --slurm each shard uses the cores that Slurm gives it: ask with --sbatch=--cpus-per-task=N, not --jobs")
	}
	for _, option := range c.sbatch {
		if !strings.HasPrefix(option, "-") {
			return false, usagef("--sbatch is %q, want an option with its value, as in --sbatch=--time=2:00:00", option)
		}
	}
	return true, nil
}

func (a *app) runOnSlurm(ctx context.Context, e *experiment.Experiment, opts pipeline.Options, c *clusterFlags, f format.Format) error {
	if _, err := e.Complete(); err != nil {
		return err
	}
	workspace, err := filepath.Abs(a.workspace)
	if err != nil {
		return err
	}
	job := slurm.Job{Name: e.Name, File: e.Plan().File, Workspace: workspace, Shards: c.shards, Force: opts.Force, Options: c.sbatch}
	if c.print {
		return a.printScripts(job)
	}
	if err := job.CheckIdle(ctx); err != nil {
		return err
	}
	// A dry run of each shard also finds bad settings and missing input now, not after a night in the queue.
	var missing []int
	for index := 1; index <= job.Shards; index++ {
		_, done, err := pipeline.DryRun(ctx, e, pipeline.Options{Workspace: job.ShardWorkspace(index), Shard: record.Shard{Index: index, Count: job.Shards}})
		if err != nil {
			return err
		}
		if !done || job.Force {
			missing = append(missing, index)
		}
	}
	if err := job.Write(missing); err != nil {
		return err
	}
	array := ""
	if len(missing) > 0 {
		if array, err = slurm.Call(ctx, job.ArrayCommand(missing)); err != nil {
			return err
		}
		a.progress.Printf("submitted job array %s: %d of %s", array, len(missing), spell.Count(job.Shards, "shard"))
	} else {
		a.progress.Printf("every shard is done already")
	}
	a.progress.Printf("the logs go to %s", job.Folder())
	return a.submitMerge(ctx, job, array, c.wait, f)
}

func (a *app) submitMerge(ctx context.Context, job slurm.Job, array string, wait bool, f format.Format) error {
	if wait {
		a.progress.Printf("waiting for the merge job; Ctrl-C leaves the jobs running")
	}
	id, err := slurm.Call(ctx, job.MergeCommand(array, wait))
	if errors.Is(err, slurm.ErrJobFailed) {
		log, _ := os.ReadFile(job.MergeLog()) // a job that was cancelled may have none
		return fmt.Errorf("merge job %s failed, and the same command submits what is missing. %s says:\n%s", id, job.MergeLog(), log)
	} else if err != nil {
		return err
	}
	if !wait {
		a.progress.Printf("submitted merge job %s, which writes %s", id, filepath.Join(a.workspace, reportName))
		return nil
	}
	return a.withRun(ctx, job.Name, func(_ *store.Store, run record.Run) error { return a.conclude(ctx, run.ID, f, false) })
}

func (a *app) printScripts(job slurm.Job) error {
	all := make([]int, job.Shards)
	for i := range all {
		all[i] = i + 1
	}
	var text strings.Builder
	for _, script := range job.Scripts() {
		fmt.Fprintf(&text, "==> %s <==\n%s\n", spell.Printable(filepath.Join(job.Folder(), script.Name)), script.Text)
	}
	fmt.Fprintf(&text, "==> commands, with a copy of choicelab beside those files <==\n%s\n%s\n",
		spell.Shell(job.ArrayCommand(all)...), spell.Shell(job.MergeCommand("ARRAY_JOB_ID", false)...))
	_, err := fmt.Fprint(a.stdout, text.String())
	return err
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
		run, changed, err := pipeline.Merge(command.Context(), *name, workspaces, pipeline.Options{Workspace: a.workspace, Command: a.args})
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
