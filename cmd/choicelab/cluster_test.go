package main

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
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

func TestSlurmEqualsOneMachineAfterACancelledTask(t *testing.T) {
	l := newLab(t).in("it's 100%a $(out)")
	if exec.CommandContext(t.Context(), "scontrol", "ping").Run() != nil {
		t.Skip("there is no Slurm here: `scontrol ping` fails (.ci/slurm starts one)")
	}
	args := l.small("--models", "mnl,low-rank-halo", "--seeds", "2", "--placebo")
	submit := slices.Clip(append(slices.Clone(args), "--slurm", "3"))

	held := l.run(append(submit, "--sbatch=--hold")...).stderr.String()
	ids := regexp.MustCompile(`(?s)job array (\d+): 3 of 3.*merge job (\d+)`).FindStringSubmatch(held)
	if ids == nil {
		t.Fatalf("the jobs' ids are not given:\n%s", held)
	}
	t.Cleanup(func() { _ = exec.Command("scancel", ids[1], ids[2]).Run() })
	if p := l.command(submit...); p.Run() == nil || !strings.Contains(p.stderr.String(), "still in the queue") {
		t.Errorf("a job that is still queued was submitted again:\n%s", &p.stderr)
	}
	l.slurm("scancel", ids[1]+"_2")
	l.slurm("scontrol", "release", ids[1]+"_1,"+ids[1]+"_3,"+ids[2])
	for deadline := time.Now().Add(5 * time.Minute); l.slurm("squeue", "--noheader", "--jobs", ids[1]+","+ids[2]) != ""; time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the jobs have not ended:\n%s", l.slurm("squeue"))
		}
	}
	logs, _ := filepath.Glob(l.path("*/slurm/*/merge.log"))
	if len(logs) != 1 || !strings.Contains(l.read(logs[0]), "shard 2/3 is missing") {
		t.Fatalf("the merge job's log %v does not name the missing shard", logs)
	}

	if again := l.run(append(submit, "--wait")...); !strings.Contains(again.stderr.String(), ": 1 of 3 shards") || !strings.Contains(again.stdout.String(), "wins") {
		t.Errorf("want one shard submitted again, and the comparison:\n%s%s", &again.stderr, &again.stdout)
	}
	l.sameAsOneMachine(args)
	l.read(l.path(l.workspace, "report.html"))
}
