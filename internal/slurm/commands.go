package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// queued is a job that sbatch has accepted. It has a cluster only if any were named.
type queued struct{ id, cluster string }

// arrayCommand returns the command that submits some of the shards.
func (j Job) arrayCommand(shards []int) []string {
	return j.sbatch(shardScript, "shard-%a.log", j.options.clusters, "--array="+ranges(shards)+j.options.throttle)
}

// mergeCommand returns the command that submits the merge, to follow the array if there is one. It follows
// however the array ends, so that it can name the missing shards and not wait for ever. An id means
// something only on its own cluster, so the merge goes where the array went.
func (j Job) mergeCommand(array queued, wait bool) []string {
	var needed []string
	if array.id != "" {
		needed = append(needed, "--dependency=afterany:"+array.id)
	}
	if wait {
		needed = append(needed, "--wait")
	}
	return j.sbatch(mergeScript, mergeLog, cmp.Or(array.cluster, j.options.clusters), needed...)
}

// sbatch puts the user's options after our defaults, so that they win, and before what the job needs.
func (j Job) sbatch(script, log, clusters string, needed ...string) []string {
	output := filepath.Join(strings.ReplaceAll(j.folder(), "%", "%%"), log)
	return slices.Concat([]string{"sbatch", "--chdir=" + j.folder(), "--output=" + output}, j.options.words,
		[]string{"--parsable"}, j.selection("--job-name=", clusters), needed, []string{j.path(script)})
}

// selection returns the options that tell this job from all others. Each command has its own flag for the name.
func (j Job) selection(nameFlag, clusters string) []string {
	if clusters == "" {
		return []string{nameFlag + j.name()}
	}
	return []string{nameFlag + j.name(), "--clusters=" + clusters}
}

// ranges spells sorted numbers as Slurm does: 1-3,7.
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

var (
	// submitted is the line of `sbatch --parsable`. A site's plugins may print others around it.
	submitted = regexp.MustCompile(`(?m)^([1-9]\d*)(?:;(\S+))?$`)
	// listed is a job in squeue's output, which may also have a line for each cluster.
	listed = regexp.MustCompile(`(?m)^\d\S*`)

	// errJobFailed is the end of a job that was waited for and did not succeed.
	errJobFailed = errors.New("the job failed")
)

// submit runs an sbatch command.
func submit(ctx context.Context, words []string) (queued, error) {
	output, err := call(ctx, words)
	match := submitted.FindStringSubmatch(output)
	switch {
	case match == nil && err == nil:
		return queued{}, fmt.Errorf("sbatch printed %q, want a job's id: check the --sbatch options, and squeue for a stray job",
			output)
	case match == nil:
		return queued{}, err
	case err != nil:
		err = errJobFailed
	}
	return queued{id: match[1], cluster: match[2]}, err
}

// checkIdle fails if the job is still in the queue, in any partition, and whoever submitted it:
// a second copy of a shard, on another node, would write the same SQLite file.
func (j Job) checkIdle(ctx context.Context) error {
	clusters := j.options.clusters
	if last, err := os.ReadFile(j.path(clusterFile)); err == nil {
		clusters = string(last)
	}
	selection := j.selection("--name=", clusters)
	output, err := call(ctx, append([]string{"squeue", "--all", "--noheader", "--format=%i"}, selection...))
	if ids := listed.FindAllString(output, -1); len(ids) > 0 {
		return fmt.Errorf("experiment %q is still in the queue (jobs %s): wait for it, or run `scancel %s`",
			j.experiment.Name, strings.Join(ids, ", "), strings.Join(selection, " "))
	}
	return err
}

// meddling matches the variables that would narrow what squeue lists, or make an array of the merge,
// and those that ParseOptions has already turned into an option.
var meddling = regexp.MustCompile(`^(SQUEUE_\w+|SBATCH_ARRAY_INX|SBATCH_CLUSTERS|SLURM_CLUSTERS)=`)

// call runs a Slurm command, and returns its output, even if it fails.
func call(ctx context.Context, words []string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Env = slices.DeleteFunc(os.Environ(), meddling.MatchString)
	command.Stdout, command.Stderr = &stdout, &stderr
	err := command.Run()
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not on the PATH: "+
			"--slurm needs a machine that can submit jobs (--print-scripts does not)", words[0])
	case err != nil:
		err = fmt.Errorf("%s: %w: %s", words[0], err, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(stdout.String()), err
}
