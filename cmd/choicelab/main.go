// Choicelab fits discrete choice models to sales or choice files, and keeps every result in SQLite.
// This package turns flags into calls and answers into text; `choicelab help` describes the commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/progress"
	"github.com/choicelab/choicelab/internal/provenance"
	"github.com/choicelab/choicelab/internal/spell"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// The exit statuses.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// app is what every command shares.
type app struct {
	args           []string
	workspace      string
	stdout, stderr io.Writer
	progress       *progress.Display
	parsed         bool // cobra has accepted the command line
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{args: append([]string{"choicelab"}, args...), stdout: stdout, stderr: stderr, progress: progress.New(stderr)}
	root := a.rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if ctx.Err() != nil {
		fmt.Fprintln(stderr, "choicelab: interrupted; finished work is kept, and the same command resumes")
		return exitInterrupted
	}
	lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(err.Error(), "\t", "  ")), "\n")
	for i, line := range lines {
		lines[i] = spell.Printable(line)
	}
	fmt.Fprintln(stderr, "choicelab:", strings.Join(lines, "\n  "))
	if !a.parsed {
		fmt.Fprintf(stderr, "See `%s --help`.\n", command.CommandPath())
	}
	if !a.parsed || errors.As(err, new(usageError)) || errors.As(err, new(experiment.Error)) {
		return exitUsage
	}
	return exitFailed
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "choicelab",
		Short: "Fit discrete choice models to sales or choice files, and compare them in SQL",
		Example: `  choicelab run sample                          # every model on synthetic data
  choicelab run --input sales.csv --weeks 4,52  # the paper's models on your own
  choicelab query summary`,
		Version:       provenance.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
			a.parsed = err == nil
			return err
		},
	}
	root.SetFlagErrorFunc(suggestFlag)
	root.PersistentFlags().StringVar(&a.workspace, "workspace", "runs/out",
		"the `DIR` that holds results.db, tables/ and report.html")
	must(root.MarkPersistentFlagDirname("workspace"))
	root.AddCommand(a.runCommand(), a.queryCommand(), a.reportCommand(), a.predictCommand(), a.optimizeCommand(),
		a.modelsCommand(), a.generateCommand(), a.exportCommand(), a.mergeCommand(), a.deleteCommand(), a.pruneCommand())
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		if command.Name() == "completion" {
			command.Example = "  source <(choicelab completion bash)"
		}
	}
	return root
}

// must is for errors that only a misspelt flag name in this package could cause.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
