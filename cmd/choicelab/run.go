package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/pipeline"
)

func (a *app) runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run [EXPERIMENT]",
		Short: "Build the assortment tables, fit the models and print the comparison",
		Long: `Build the assortment tables, fit the models and print the comparison.

EXPERIMENT is a preset (` + strings.Join(experiment.Presets(), ", ") + `) or a YAML file whose keys are the flags below; flags
override it. Only work that the workspace's cache lacks is done, so an interrupted run resumes.`,
		Example: `  choicelab run sample
  choicelab run iri --input /data/IRI
  choicelab run --input sales.csv --weeks 4,all --models mnl,low-rank-halo --set low-rank-halo.rank=4
  choicelab run iri --input /data/IRI --models all --slurm 8 --sbatch=--time=2:00:00`,
		Args: func(command *cobra.Command, args []string) error {
			return a.explainStrayWords(cobra.MaximumNArgs(1)(command, args), args)
		},
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return experiment.Presets(), cobra.ShellCompDirectiveDefault
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	addExperimentFlags(command)
	jobs := flags.Int("jobs", 0, "work on `N` cores (default: all); it changes no digit")
	dryRun := flags.Bool("dry-run", false, "say what would be read and run, and why, and change nothing")
	output := formatFlag(command)
	force := flags.Bool("force", false, "compute even what the cache holds")
	allowExternal := flags.Bool("allow-external", false, "run the external models' commands that the experiment file names")
	shard := flags.String("shard", "", "run only share `I/N` of the categories, for a later merge")
	cluster := addClusterFlags(command)

	command.RunE = func(_ *cobra.Command, args []string) error {
		ctx := command.Context()
		e, err := loadExperiment(args)
		if err != nil {
			return a.explainStrayWords(err, args)
		}
		if err := setFromFlags(e, flags); err != nil {
			return err
		}
		if flags.Changed("jobs") && *jobs < 1 {
			return usagef("--jobs is %d, want at least 1", *jobs)
		}
		opts := pipeline.Options{Workspace: a.workspace, Jobs: *jobs, Force: *force, Command: a.args, Progress: a.progress}
		opts.AllowExternal = *allowExternal
		if opts.Shard, err = parseShard(*shard); err != nil {
			return err
		}
		if wanted, err := cluster.wanted(flags); err != nil {
			return err
		} else if wanted {
			cluster.print = cluster.print || *dryRun
			return a.runOnSlurm(ctx, e, opts, cluster, *output)
		}
		if *dryRun {
			plan, _, err := pipeline.DryRun(ctx, e, opts)
			if err != nil {
				return err
			}
			return output.Write(a.stdout, plan, "")
		}
		run, err := pipeline.Run(ctx, e, opts)
		if err != nil {
			return err
		}
		return a.conclude(ctx, run.ID, *output, true)
	}
	return command
}

func addExperimentFlags(command *cobra.Command) {
	for _, o := range experiment.Options() {
		switch {
		case o.Usage == "":
			continue
		case o.Shape == experiment.Switch:
			command.Flags().Bool(o.Name, false, o.Usage)
		default:
			command.Flags().StringArray(o.Name, nil, o.Usage)
		}
		if o.Choices != nil {
			offer(command, o.Name, o.Choices)
		}
	}
}

func loadExperiment(args []string) (*experiment.Experiment, error) {
	if len(args) == 0 {
		return experiment.Default(), nil
	}
	return experiment.Load(args[0])
}

// explainStrayWords adds advice to an error about run's arguments, if one of them may be a flag's second value.
// In `--features price deal`, the word deal is taken for the experiment.
func (a *app) explainStrayWords(err error, args []string) error {
	if err == nil {
		return nil
	}
	for _, word := range args {
		at, extension := slices.Index(a.args, word), filepath.Ext(word)
		if at < 2 || extension == ".yaml" || extension == ".yml" || slices.Contains(experiment.Presets(), word) {
			continue
		}
		flag, first := a.args[at-2], a.args[at-1]
		for _, o := range experiment.Options() {
			switch {
			case flag != "--"+o.Name:
			case o.Shape == experiment.List:
				return fmt.Errorf("%w\nTo give %s several values, join them with commas and no spaces: %[2]s %s,%s",
					err, flag, strings.TrimSuffix(first, ","), word)
			case o.Shape == experiment.Paths || o.Shape == experiment.Pairs:
				return fmt.Errorf("%w\nTo give %s several values, repeat it: %[2]s %s %[2]s %[4]s", err, flag, first, word)
			}
		}
	}
	return err
}

func setFromFlags(e *experiment.Experiment, flags *pflag.FlagSet) error {
	for _, o := range experiment.Options() {
		if !flags.Changed(o.Name) {
			continue
		}
		value := flags.Lookup(o.Name).Value
		values := []string{value.String()}
		if repeated, is := value.(pflag.SliceValue); is {
			values = repeated.GetSlice()
		}
		if err := e.Set(o, values...); err != nil {
			return err
		}
	}
	return nil
}

func parseShard(text string) (shard record.Shard, err error) {
	if text == "" {
		return shard, nil
	}
	index, count, _ := strings.Cut(text, "/")
	shard.Index, _ = strconv.Atoi(index) // what is no number becomes 0, which is refused below
	shard.Count, _ = strconv.Atoi(count)
	if shard.Index < 1 || shard.Index > shard.Count || shard.Count > mostShards {
		return shard, usagef("--shard is %q, want I/N with I from 1 to N, and N at most %d", text, mostShards)
	}
	return shard, nil
}
