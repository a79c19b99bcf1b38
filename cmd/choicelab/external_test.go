//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// popular is an external model, for `sql-model`, that chooses in proportion to sales in training.
const popular = `COPY (
	SELECT occasion, product, weight / sum(weight) OVER (PARTITION BY occasion) AS probability
	FROM 'test.parquet' JOIN (SELECT product, 1 + sum(transactions) AS weight FROM 'train.parquet' GROUP BY ALL) USING (product)
) TO 'predictions.parquet';`

func (l lab) withPopular(more ...string) []string {
	l.write("popular.sql", popular)
	return l.small(append([]string{"--models", "mnl", "--seeds", "1", "--external", "mine=sql-model popular.sql"}, more...)...)
}

func TestAnExternalModelHasOurSplitAndNotItsAnswers(t *testing.T) {
	l := newLab(t)
	// With one assortment, the training shares are also the fit of an unpenalised MNL.
	l.write("popular.sql", strings.Replace(popular, "1 + ", "", 1)+`
		COPY (SELECT {
			train: (SELECT string_agg(column_name, ' ') FROM (DESCRIBE 'train.parquet')),
			test: (SELECT string_agg(column_name, ' ') FROM (DESCRIBE 'test.parquet')),
			files: (SELECT string_agg(file, ' ' ORDER BY file) FROM glob('*')),
			task: (SELECT concat_ws(' ', category, weeks, seed, len(features)) FROM 'task.json')
		} AS settings) TO 'fit.json'`)
	sales := "store,week,vendor,units\n"
	for i := range 20 * 6 * 3 {
		sales += fmt.Sprintf("%d,%d,v%d,%d\n", i/18, 1+i/3%6, i%3, 1+i*i%(7+5*(i%3)))
	}
	l.write("tea.csv", sales)
	for _, split := range []string{"random", "store", "temporal"} {
		l.run("run", "--input", "tea.csv", "--weeks", "all", "--count", "units", "--seeds", "2", "--split", split,
			"--models", "mnl", "--set", "penalty=0", "--external", "mine=sql-model popular.sql")
		l.want("SELECT count(*) FROM results WHERE model = 'mine' AND abs(difference) < 1e-6 AND train_loss IS NULL", "2")
	}
	for name, want := range map[string]string{
		"train": "occasion store shopper week test product transactions fold",
		"test":  "occasion store shopper week test product",
		"files": "predictions.parquet task.json test.parquet train.parquet",
		"task":  "tea 6 2 0",
	} {
		l.want("SELECT value FROM settings WHERE model = 'mine' AND seed = 2 AND name = '"+name+"'", want)
	}
}

func TestAnExternalModelIsCachedByItsCommandAndItsFiles(t *testing.T) {
	l := newLab(t)
	args := l.withPopular("--categories", "beer", "--seeds", "2")
	fitted := func(want string, more ...string) {
		t.Helper()
		l.run(append(slices.Clone(args), more...)...)
		l.want("SELECT computed FROM stages WHERE run = :run AND stage = 'fit'", want)
		l.want("SELECT count(*) FROM results WHERE difference IS NULL", "0")
	}
	fitted("8")
	fitted("0")
	fitted("8", "--models", "mnl,halo-mnl,ensemble")
	fitted("4", "--external", "mine=sql-model ./popular.sql")
	l.write("popular.sql", strings.Replace(popular, "1 + ", "9 + ", 1))
	fitted("4", "--models", "mnl,halo-mnl,ensemble")
}

func TestForcingAnExternalModelLeavesEarlierRunsTheirFit(t *testing.T) {
	l := newLab(t)
	args := l.withPopular("--external", `mine=sh -c 'sql-model ./popular.sql "$0"'`) // which hides the file from the cache
	l.run(args...)
	before := l.digits("small")
	l.write("popular.sql", strings.Replace(popular, "1 + ", "900 + ", 1))
	l.run(append(args, "--name", "forced", "--force")...)
	l.run(append(args, "--name", "cached")...)
	l.in("fresh").run(args...)

	l.sameDigits(l.digits("small"), before)
	l.sameDigits(l.digits("forced"), l.in("fresh").digits("small"))
	l.sameDigits(l.digits("cached"), l.in("fresh").digits("small"))
}

func TestAnExternalModelIsSharded(t *testing.T) {
	l := newLab(t)
	args := l.withPopular("--placebo", "--reference", "mine")
	l.in("1").run(append(args, "--shard", "1/2")...)
	l.in("2").run(append(args, "--shard", "2/2")...)
	l.run("merge", "1", "2")
	l.sameAsOneMachine(args)

	l.write("popular.sql", popular+" -- edited")
	l.in("2").run(append(args, "--shard", "2/2")...)
	l.refused(l.command("merge", "1", "2"), "popular.sql")
}

func TestSlurmRunsAnExternalModelInItsOwnFolder(t *testing.T) {
	l := newSlurmLab(t)
	args := l.withPopular()
	l.run(append(args, "--slurm", "2", "--wait")...)
	l.sameAsOneMachine(args)
}

func TestJobsLimitsExternalModelsAndCtrlCEndsTheirChildren(t *testing.T) {
	l := newLab(t)
	l.write("stubborn.sh", `trap "" TERM; sleep 600 & touch started-$!; wait`)
	p := l.command(l.small("--models", "none", "--jobs", "2", "--external", "slow=sh stubborn.sh")...)
	l.must(p.Start())
	started := func() []string {
		files, _ := filepath.Glob(l.path("started-*"))
		return files
	}
	l.await("two commands to start", func() bool { return len(started()) >= 2 })
	l.must(p.Process.Signal(syscall.SIGINT))
	if _ = p.Wait(); p.ProcessState.ExitCode() != exitInterrupted || len(started()) != 2 {
		t.Errorf("exit status %d after %d commands, want %d after 2\n%s",
			p.ProcessState.ExitCode(), len(started()), exitInterrupted, &p.stderr)
	}
	for _, file := range started() {
		pid, err := strconv.Atoi(strings.TrimPrefix(filepath.Base(file), "started-"))
		l.must(err)
		l.await("a command's child to end", func() bool {
			state, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // a container may have nobody to collect an orphan
			return syscall.Kill(pid, 0) != nil || strings.Contains(string(state), ") Z ")
		})
	}
	l.want("SELECT status, (SELECT count(*) FROM results) FROM runs", "interrupted,0")
}
