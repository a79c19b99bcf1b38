// Package slurm runs an experiment's shards as a Slurm job array, followed by a job that merges them.
// Slurm does all the scheduling; this package writes two scripts and calls sbatch.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/provenance"
	"github.com/choicelab/choicelab/internal/spell"
)

// Job is an experiment on a cluster.
type Job struct {
	Name      string // the experiment's
	File      string // its settings, as an experiment file
	Workspace string // absolute, and on a file system that the nodes share
	Shards    int
	Force     bool
	Options   []string // for sbatch
}

// Folder holds the job's program, scripts, logs and shard workspaces.
func (j Job) Folder() string {
	return filepath.Join(j.Workspace, "slurm", spell.Slug(j.Name)+"-"+checksum.Of(j.Name)[:8])
}

// ShardWorkspace is the workspace that only shard index writes.
func (j Job) ShardWorkspace(index int) string {
	return filepath.Join(j.Folder(), "shard-"+strconv.Itoa(index))
}

// name tells this job's entries in the queue from all others.
func (j Job) name() string {
	return "choicelab-" + spell.Slug(j.Name) + "-" + checksum.Of(j.Folder())[:8]
}

// Script is a file in the job's folder.
type Script struct{ Name, Text string }

// Scripts returns the experiment file and the two scripts.
func (j Job) Scripts() []Script {
	enter := "#!/bin/sh\nset -eu\ncd " + spell.Shell(j.Folder()) + "\n"
	shard := `rm -f "queued-$SLURM_ARRAY_TASK_ID"` + "\n" + fmt.Sprintf(`exec ./choicelab run experiment.yaml --shard "$SLURM_ARRAY_TASK_ID/%d" --workspace "shard-$SLURM_ARRAY_TASK_ID"`, j.Shards) +
		` --jobs "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"`
	if j.Force {
		shard += " --force"
	}
	merge := []string{"./choicelab", "merge", "--experiment", j.Name, "--workspace", j.Workspace}
	for index := 1; index <= j.Shards; index++ {
		merge = append(merge, filepath.Base(j.ShardWorkspace(index)))
	}
	return []Script{
		{"experiment.yaml", j.File},
		{"shard.sh", enter + shard + "\n"},
		{"merge.sh", enter + fmt.Sprintf(refuseUnstarted, j.Shards) + "exec " + spell.Shell(merge...) + "\n"},
	}
}

const refuseUnstarted = `# A task that never started may have left the results of an earlier input in its workspace.
status=0
for mark in queued-*; do
  if [ -e "$mark" ]; then echo "shard ${mark#queued-}/%d is missing: its task never started" >&2; status=1; fi
done
[ "$status" = 0 ]
`

// ArrayCommand returns the command that submits some of the shards.
func (j Job) ArrayCommand(shards []int) []string {
	return j.sbatch("shard.sh", "shard-%a.log", "--array="+ranges(shards))
}

// MergeCommand returns the command that submits the merge, to follow the array with this id if there
// is one. It follows however the array ends, so that it can name the missing shards and not wait for ever.
func (j Job) MergeCommand(array string, wait bool) []string {
	var options []string
	if array != "" {
		options = append(options, "--dependency=afterany:"+array)
	}
	if wait {
		options = append(options, "--wait")
	}
	return j.sbatch("merge.sh", mergeLog, options...)
}

const mergeLog = "merge.log"

// MergeLog is where the merge job writes.
func (j Job) MergeLog() string { return filepath.Join(j.Folder(), mergeLog) }

// sbatch puts the user's options after our defaults, so that they win, and before what the job needs.
func (j Job) sbatch(script, log string, needed ...string) []string {
	output := filepath.Join(strings.ReplaceAll(j.Folder(), "%", "%%"), log)
	return slices.Concat([]string{"sbatch", "--chdir=" + j.Folder(), "--output=" + output}, j.Options,
		[]string{"--parsable", "--job-name=" + j.name()}, needed, []string{filepath.Join(j.Folder(), script)})
}

// ranges spells rising numbers as Slurm does: 1-3,7.
func ranges(numbers []int) string {
	var parts []string
	for i, n := range numbers {
		if i == 0 || numbers[i-1] != n-1 {
			parts = append(parts, strconv.Itoa(n))
		} else if i+1 == len(numbers) || numbers[i+1] != n+1 {
			parts[len(parts)-1] += "-" + strconv.Itoa(n)
		}
	}
	return strings.Join(parts, ",")
}

// CheckIdle fails if the job is still in the queue: a second copy of a shard, on another node,
// would write the same SQLite file.
func (j Job) CheckIdle(ctx context.Context) error {
	queued, err := Call(ctx, []string{"squeue", "--me", "--noheader", "--format=%i", "--name=" + j.name()})
	if err == nil && queued != "" {
		return fmt.Errorf("experiment %q is still in the queue (jobs %s): wait for it, or run `scancel --name=%s`",
			j.Name, strings.Join(strings.Fields(queued), ", "), j.name())
	}
	return err
}

// Write puts the scripts in the job's folder, with a copy of this program, so that a rebuild
// while the job waits cannot give its shards different code. It marks the shards about to be queued.
func (j Job) Write(queued []int) error {
	binary, err := provenance.Binary()
	if err == nil {
		err = atomicfile.Copy(binary, filepath.Join(j.Folder(), "choicelab"), 0o777)
	}
	for _, script := range j.Scripts() {
		err = errors.Join(err, atomicfile.WriteText(filepath.Join(j.Folder(), script.Name), 0o666, script.Text))
	}
	entries, _ := os.ReadDir(j.Folder()) // the writes above have reported any fault
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "queued-") {
			err = errors.Join(err, os.Remove(filepath.Join(j.Folder(), entry.Name())))
		}
	}
	for _, index := range queued {
		err = errors.Join(err, os.WriteFile(filepath.Join(j.Folder(), "queued-"+strconv.Itoa(index)), nil, 0o666))
	}
	return err
}

// ErrJobFailed is the end of a job that was waited for and did not succeed.
var ErrJobFailed = errors.New("the job failed")

// Call runs a Slurm command, and returns its output. For sbatch that is the job's id.
func Call(ctx context.Context, words []string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Stdout, command.Stderr = &stdout, &stderr
	err := command.Run()
	output, _, _ := strings.Cut(strings.TrimSpace(stdout.String()), ";") // the cluster's name may follow an id
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not on the PATH: --slurm needs a machine that can submit jobs (--print-scripts does not)", words[0])
	case err != nil && output != "" && words[0] == "sbatch":
		return output, ErrJobFailed
	case err != nil:
		return "", fmt.Errorf("%s: %w: %s", words[0], err, strings.TrimSpace(stderr.String()))
	}
	return output, nil
}
