// Package slurm runs an experiment's shards as a Slurm job array, followed by a job that merges them.
// Slurm does all the scheduling; this package writes two scripts and calls sbatch.
package slurm

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/provenance"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/pipeline"
)

// Job is an experiment on a cluster.
type Job struct {
	experiment *pipeline.Experiment
	run        pipeline.Options // its Workspace is absolute, and on a file system that the nodes share
	shards     int
	options    Options
}

// Plan returns the job that runs an experiment in so many shards. It changes nothing.
func Plan(e *pipeline.Experiment, run pipeline.Options, shards int, options Options) (job Job, err error) {
	if _, err = e.Complete(); err == nil && !run.AllowExternal {
		err = e.RefuseFileCommands()
	}
	if err != nil {
		return job, err
	}
	for _, warning := range options.warnings {
		run.Progress.Printf("warning: %s", warning)
	}
	run.Workspace, err = filepath.Abs(run.Workspace)
	return Job{e, run, shards, options}, err
}

// The files of a job's folder, beside the shards' workspaces and logs.
const (
	shardScript  = "shard.sh"
	mergeScript  = "merge.sh"
	mergeLog     = "merge.log"
	clusterFile  = "cluster" // the cluster that the jobs last went to, if it was named
	queuedPrefix = "queued-" // marks a shard whose task has not started
)

// path is a file in the folder that holds the job's program, scripts, logs and shard workspaces.
func (j Job) path(name string) string {
	folder := spell.Slug(j.experiment.Name) + "-" + checksum.Of(j.experiment.Name)[:8]
	return filepath.Join(j.run.Workspace, "slurm", folder, name)
}

func (j Job) folder() string { return j.path("") }

// shardWorkspace names the workspace that only one shard writes.
func shardWorkspace(index int) string { return "shard-" + strconv.Itoa(index) }

// name tells this job's entries in the queue from all others.
func (j Job) name() string {
	return "choicelab-" + spell.Slug(j.experiment.Name) + "-" + checksum.Of(j.folder())[:8]
}

// The scripts' parts. The kernels are written out, since sbatch may not pass the environment on.
const (
	preamble = `#!/bin/sh
set -eu
cd %s
export CHOICELAB_KERNELS=%s
`
	runShard = `rm -f "queued-$SLURM_ARRAY_TASK_ID"
exec ./choicelab run experiment.yaml --shard "$SLURM_ARRAY_TASK_ID/%d" --workspace "shard-$SLURM_ARRAY_TASK_ID" \
  --jobs "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"`
	runMerge = `# A task that never started may have left the results of an earlier input in its workspace.
status=0
for mark in queued-*; do
  if [ -e "$mark" ]; then echo "shard ${mark#queued-}/%d is missing: its task never started" >&2; status=1; fi
done
[ "$status" = 0 ]
exec %s
`
)

// script is a file in the job's folder.
type script struct{ name, text string }

// scripts returns the experiment file and the two scripts.
func (j Job) scripts() []script {
	kernels := cmp.Or(os.Getenv("CHOICELAB_KERNELS"), fitters.Kernels())
	start := fmt.Sprintf(preamble, spell.Shell(j.folder()), spell.Shell(kernels))
	shard := fmt.Sprintf(runShard, j.shards)
	if j.run.Force {
		shard += " --force"
	}
	if len(j.experiment.External) > 0 { // Plan has checked that they came from flags, or were allowed
		shard += " --allow-external"
	}
	merge := []string{"./choicelab", "merge", "--experiment", j.experiment.Name, "--workspace", j.run.Workspace}
	for _, index := range j.allShards() {
		merge = append(merge, shardWorkspace(index))
	}
	return []script{
		{"experiment.yaml", j.experiment.Plan().File},
		{shardScript, start + shard + "\n"},
		{mergeScript, start + fmt.Sprintf(runMerge, j.shards, spell.Shell(merge...))},
	}
}

func (j Job) allShards() []int {
	all := make([]int, j.shards)
	for i := range all {
		all[i] = i + 1
	}
	return all
}

// Describe returns the scripts and the sbatch commands, as text for a user who submits them by hand.
func (j Job) Describe() string {
	var text strings.Builder
	for _, s := range j.scripts() {
		fmt.Fprintf(&text, "==> %s <==\n%s\n", spell.Printable(j.path(s.name)), s.text)
	}
	fmt.Fprintf(&text, "==> commands, with a copy of choicelab beside those files <==\n%s\n%s\n",
		spell.Shell(j.arrayCommand(j.allShards())...), spell.Shell(j.mergeCommand(queued{id: "ARRAY_JOB_ID"}, false)...))
	return text.String()
}

// write puts the scripts in the job's folder, with a copy of this program, so that a rebuild
// while the job waits cannot give its shards different code. It marks the shards about to be queued.
func (j Job) write(shards []int) error {
	binary, err := provenance.Binary()
	if err == nil {
		err = atomicfile.Copy(binary, j.path("choicelab"), 0o777)
	}
	for _, s := range j.scripts() {
		err = errors.Join(err, atomicfile.WriteText(j.path(s.name), 0o666, s.text))
	}
	entries, _ := os.ReadDir(j.folder()) // the writes above have reported any fault
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), queuedPrefix) {
			err = errors.Join(err, os.Remove(j.path(entry.Name())))
		}
	}
	for _, index := range shards {
		err = errors.Join(err, os.WriteFile(j.path(queuedPrefix+strconv.Itoa(index)), nil, 0o666))
	}
	return err
}
