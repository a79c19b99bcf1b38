package slurm

import (
	"strings"
	"testing"

	"github.com/choicelab/choicelab/pipeline"
)

// The tests against a real Slurm are in cmd/choicelab.

func TestOptionsThatClashAreRefusedInEverySpelling(t *testing.T) {
	for _, word := range []string{
		"--quiet", "--qui", "-Q", "-HQ", "--test-only", "--test", "--wrap=true", "--version", "-h",
		"--array=1-4", "--array=0-7%2", "--array=1-8%0", "--arr=2", "-a1-9", "-a", "--clusters", "time=5", "--",
	} {
		if _, err := ParseOptions([]string{"--time=5", word}, 8); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%s: the error is %v", word, err)
		}
	}
}

func TestOptionsReachTheJobsTheyAreFor(t *testing.T) {
	t.Setenv("SBATCH_CLUSTERS", "")
	t.Setenv("SLURM_CLUSTERS", "")
	const others = "--qos=quiet -qQ -pa --cluster-constraint=x --account=a --verbose --use-min-nodes"
	for _, c := range []struct{ words, array, merge string }{
		{others, others + " --parsable NAME --array=1-3,7", others + " --parsable NAME --dependency=afterany:5"},
		{"--array=1-8%2", "--parsable NAME --array=1-3,7%2", "--parsable NAME --dependency=afterany:5"},
		{"-a%3 -Jmine", "--parsable NAME --array=1-3,7%3", "--parsable NAME --dependency=afterany:5"},
		{"-Ma,b", "--parsable NAME --clusters=a,b --array=1-3,7", "--parsable NAME --clusters=b --dependency=afterany:5"},
	} {
		options, err := ParseOptions(strings.Fields(c.words), 8)
		if err != nil {
			t.Fatal(err)
		}
		job := Job{experiment: &pipeline.Experiment{Name: "e"}, shards: 8, options: options}
		array := queued{id: "5"}
		if options.clusters != "" {
			array.cluster = "b"
		}
		commands := map[string][]string{c.array: job.arrayCommand([]int{1, 2, 3, 7}), c.merge: job.mergeCommand(array, false)}
		for want, words := range commands {
			if got := strings.Join(words[3:len(words)-1], " "); got != strings.Replace(want, "NAME", "--job-name="+job.name(), 1) {
				t.Errorf("%s\ngot  %s\nwant %s", c.words, got, want)
			}
		}
	}
}
