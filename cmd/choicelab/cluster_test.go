package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func (l lab) sameAsOneMachine(args []string) {
	l.Helper()
	single := l.in("single")
	single.run(args...)
	l.sameDigits(l.digits("small"), single.digits("small"))
	for _, query := range []string{"sources", "summary", "placebo"} {
		l.sameDigits(l.csv("query", query), single.csv("query", query))
	}
}

func TestMergedShardsEqualOneRun(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "mnl,low-rank-halo,ensemble", "--seeds", "2", "--placebo")
	for _, shard := range []string{"1", "2", "3", "4"} { // one more than there are categories
		l.in(shard).run(append(args, "--shard", shard+"/4")...)
	}
	l.run("merge", "4", "2", "3", "1")
	l.sameAsOneMachine(args)
	l.run("optimize", "--category", "beer")

	l.in("2").run(append(args, "--shard", "2/4")...)
	l.run("merge", "1", "2", "3", "4")
	l.want("SELECT count(*) FROM runs", "1")
	l.wantWork("0 0 0", args...)
}

func (l lab) slurm(name string, args ...string) string {
	l.Helper()
	p := l.program(name, args...)
	if err := p.Run(); err != nil {
		l.Fatalf("%s: %v\n%s", p, err, &p.stderr)
	}
	return strings.TrimSpace(p.stdout.String())
}

// newSlurmLab skips a test unless .ci/slurm runs it, so that no test's jobs reach a real cluster.
func newSlurmLab(t *testing.T) lab {
	if os.Getenv("CHOICELAB_TEST_SLURM") == "" {
		t.Skip("there is no private Slurm here: .ci/slurm starts one")
	}
	return newLab(t)
}

// submittedJobs returns the ids of the array and of the merge job, which are cancelled when the test ends.
func (l lab) submittedJobs(p *process) (array, merge string) {
	l.Helper()
	ids := regexp.MustCompile(`(?s)job array (\d+): 3 of 3.*merge job (\d+)`).FindStringSubmatch(p.stderr.String())
	if ids == nil {
		l.Fatalf("the jobs' ids are not given:\n%s", &p.stderr)
	}
	l.Cleanup(func() { _ = exec.Command("scancel", ids[1], ids[2]).Run() })
	return ids[1], ids[2]
}

func TestSlurmEqualsOneMachineAfterACancelledTask(t *testing.T) {
	l := newSlurmLab(t).in("it's 100%a $(out)")
	args := l.small("--models", "mnl,low-rank-halo", "--seeds", "2", "--placebo")
	submit := slices.Clip(append(slices.Clone(args), "--slurm", "3"))

	array, merge := l.submittedJobs(l.run(append(submit, "--sbatch=--hold")...))
	l.refused(l.command(submit...), "still in the queue")
	l.slurm("scancel", array+"_2")
	l.slurm("scontrol", "release", array+"_1,"+array+"_3,"+merge)
	l.await("the jobs to end", func() bool { return l.slurm("squeue", "--noheader", "--jobs", array+","+merge) == "" })
	logs, _ := filepath.Glob(l.path("*/slurm/*/merge.log"))
	if len(logs) != 1 || !strings.Contains(l.read(logs[0]), "shard 2/3 is missing") {
		t.Fatalf("the merge job's log %v does not name the missing shard", logs)
	}

	again := l.run(append(submit, "--wait")...)
	if !strings.Contains(again.stderr.String(), ": 1 of 3 shards") || !strings.Contains(again.stdout.String(), "wins") {
		t.Errorf("want one shard submitted again, and the comparison:\n%s%s", &again.stderr, &again.stdout)
	}
	l.sameAsOneMachine(args)
	l.read(l.path(l.workspace, "report.html"))
}

func TestSlurmThrottlesTheArrayAloneOnANamedCluster(t *testing.T) {
	l := newSlurmLab(t)
	p := l.command(l.small("--slurm", "3", "--sbatch=--hold", "--sbatch=--array=1-3%2", "--sbatch=--clusters=choicelab")...)
	p.Env = append(os.Environ(), "SBATCH_ARRAY_INX=1-5")
	l.must(p.Run())
	array, merge := l.submittedJobs(p)
	got := l.slurm("squeue", "--noheader", "--sort=i", "--format=%i %E", "--jobs", array+","+merge)
	if want := array + "_[1-3%2] (null)\n" + merge + " afterany:" + array + "_*(unfulfilled)"; got != want {
		t.Errorf("the queue holds\n%s\nwant\n%s", got, want)
	}
	l.refused(l.command(l.small("--slurm", "3")...), "--clusters=choicelab`")
}

func TestSlurmKeepsTheKernelsWithoutTheEnvironment(t *testing.T) {
	l := newSlurmLab(t)
	p := l.command(l.small("--models", "mnl", "--slurm", "2", "--sbatch=--export=NONE", "--wait")...)
	p.Env = append(os.Environ(), "CHOICELAB_KERNELS=portable")
	if err := p.Run(); err != nil {
		t.Fatalf("%v\n%s", err, &p.stderr)
	}
	l.want("SELECT kernels FROM runs", "portable")
}

func TestSlurmMustGiveAJobsID(t *testing.T) {
	l := newSlurmLab(t)
	// With no value of its own, --comment takes our --parsable, and sbatch answers in a sentence.
	p := l.command(l.small("--slurm", "3", "--sbatch=--hold", "--sbatch=--comment")...)
	err := p.Run()
	id := regexp.MustCompile(`"Submitted batch job (\d+)", want a job's id`).FindStringSubmatch(p.stderr.String())
	if err == nil || id == nil {
		t.Fatalf("error %v, want sbatch's answer refused:\n%s", err, &p.stderr)
	}
	l.slurm("scancel", id[1])
}
