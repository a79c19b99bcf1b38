package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/pipeline"
)

// Submit queues the shards that are not done yet, and the merge. With wait, it returns when the merge has ended.
func (j Job) Submit(ctx context.Context, wait bool) error {
	if err := j.checkIdle(ctx); err != nil {
		return err
	}
	shards, err := j.unfinished(ctx)
	if err != nil {
		return err
	}
	if err := j.write(shards); err != nil {
		return err
	}
	var array queued
	if len(shards) == 0 {
		j.run.Progress.Printf("every shard is done already")
	} else if array, err = j.submitArray(ctx, shards); err != nil {
		return err
	}
	j.run.Progress.Printf("the logs go to %s", j.folder())
	return j.submitMerge(ctx, array, wait)
}

// unfinished makes a dry run of each shard. That also finds bad settings and missing input now,
// and not after a night in the queue.
func (j Job) unfinished(ctx context.Context) (shards []int, err error) {
	for _, index := range j.allShards() {
		opts := pipeline.Options{Workspace: j.path(shardWorkspace(index)), AllowExternal: j.run.AllowExternal}
		opts.Shard = record.Shard{Index: index, Count: j.shards}
		_, done, err := pipeline.DryRun(ctx, j.experiment, opts)
		if err != nil {
			return nil, err
		}
		if !done || j.run.Force {
			shards = append(shards, index)
		}
	}
	return shards, nil
}

func (j Job) submitArray(ctx context.Context, shards []int) (queued, error) {
	array, err := submit(ctx, j.arrayCommand(shards))
	if array.id == "" { // an array that sbatch was told to wait for may have failed: the merge then says which shard
		return array, err
	}
	j.run.Progress.Printf("submitted job array %s: %d of %s", array.id, len(shards), spell.Count(j.shards, "shard"))
	return array, atomicfile.WriteText(j.path(clusterFile), 0o666, array.cluster)
}

func (j Job) submitMerge(ctx context.Context, array queued, wait bool) error {
	if wait {
		j.run.Progress.Printf("waiting for the merge job; Ctrl-C leaves the jobs running")
	}
	merge, err := submit(ctx, j.mergeCommand(array, wait))
	switch {
	case errors.Is(err, errJobFailed):
		log, _ := os.ReadFile(j.path(mergeLog)) // a job that was cancelled may have none
		return fmt.Errorf("merge job %s failed, and the same command submits what is missing. %s says:\n%s",
			merge.id, j.path(mergeLog), log)
	case err != nil:
		return fmt.Errorf("the merge job was not submitted, and the same command submits it once the shards have ended: %w", err)
	case !wait:
		j.run.Progress.Printf("submitted merge job %s, which writes the results and the report in %s", merge.id, j.run.Workspace)
	}
	return atomicfile.WriteText(j.path(clusterFile), 0o666, merge.cluster)
}
