// This program adds a model to choicelab, runs it beside two of choicelab's own on synthetic sales,
// and prints the summary. It is a module of its own, so it uses only what any Go program can.
//
//	go run . WORKSPACE
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/pipeline"
	"github.com/choicelab/choicelab/store"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run . WORKSPACE")
	}
	if err := compare(context.Background(), os.Args[1], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, workspace string, out io.Writer) error {
	if err := fitters.Register(definition, popularity{}); err != nil {
		return err
	}
	e, err := pipeline.Load("sample") // a preset, or an experiment file
	if err != nil {
		return err
	}
	e.Models, e.Weeks, e.Seeds = []string{"mnl", "low-rank-halo", "popularity"}, []int{4}, 1
	run, err := pipeline.Run(ctx, e, pipeline.Options{Workspace: workspace, Progress: pipeline.NewProgress(os.Stderr)})
	if err != nil {
		return err
	}

	results, err := store.Open(ctx, workspace)
	if err != nil {
		return err
	}
	defer results.Close()
	summary, err := results.Query(ctx, "summary", run.ID, 0)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "Test loss on synthetic data, relative to", run.Reference)
	for i := range summary.Cells {
		fmt.Fprintf(out, "%-14s %+.2f%%\n", summary.Get(i, "model").Text, summary.Get(i, "relative_loss_pct").Float())
	}
	return nil
}
