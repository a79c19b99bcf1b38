package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// wantWork runs an experiment, and checks how many files, tables and fits it computed.
func (l lab) wantWork(want string, args ...string) {
	l.Helper()
	l.run(args...)
	const computed = `SELECT group_concat(computed, ' ')
		FROM (SELECT computed FROM run_stage WHERE run = (SELECT max(run) FROM runs) ORDER BY rowid)`
	if got := l.value(computed); got != want {
		l.Errorf("%v computed %s, want %s", args, got, want)
	}
}

func TestOnlyNewWorkIsDone(t *testing.T) {
	l := newLab(t)
	one := func(more ...string) []string {
		return l.small(append([]string{"--models", "mnl", "--seeds", "1", "--categories", "beer"}, more...)...)
	}
	l.wantWork("2 2 2", one()...)
	l.wantWork("0 0 0", one()...)
	l.wantWork("0 0 0", one("--name", "another", "--jobs", "1")...)
	l.wantWork("0 0 2", one("--models", "exponomial")...)
	l.wantWork("0 0 2", one("--seeds", "2")...)
	l.wantWork("2 2 2", one("--categories", "blades")...)
	l.wantWork("0 0 2", one("--models", "exponomial", "--set", "exponomial.penalty=1")...)
	l.wantWork("0 0 0", one("--models", "exponomial", "--set", "exponomial.penalty=1.0")...)
	l.wantWork("0 0 2", one("--test-share", "0.2")...)
	l.wantWork("0 2 2", one("--top", "5")...)
	l.wantWork("2 2 2", one("--force")...)
	l.wantWork("0 0 2", one("--models", "exponomial,ensemble")...)
	l.wantWork("0 0 4", one("--models", "exponomial,ensemble", "--set", "exponomial.penalty=2")...)
}

func TestOtherCodeOrKernelsShareNothingStale(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "mnl", "--seeds", "1", "--categories", "beer", "--workspace", l.workspace)
	l.run(args...)
	last := "SELECT sum(computed) FROM stages WHERE run = (SELECT max(run) FROM runs)"

	if l.value("SELECT kernels FROM runs") != "portable" {
		p := l.command(args...)
		p.Env = append(os.Environ(), "CHOICELAB_KERNELS=portable")
		l.must(p.Run())
		l.want(last, "2")
	}

	l.must(os.WriteFile(l.path("choicelab"), []byte(l.read(l.command().Path)+"rebuilt"), 0o755))
	l.must(l.program("sh", append([]string{"-c", `exec ./choicelab "$@"`, "sh"}, args...)...).Run())
	l.want(last, "6")
}

func TestAnEditIsNoticedThoughSizeAndTimeAreTheSame(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "mnl", "--seeds", "1")
	l.run(args...)
	l.wantWork("0 0 0", args...)
	before := l.number(l.value("SELECT max(transactions) FROM datasets WHERE category = 'beer'"))

	files, _ := filepath.Glob(l.path("data/*/*/beer/beer_groc_*"))
	info, err := os.Stat(files[0])
	l.must(err)
	text := []byte(l.read(files[0]))
	units := bytes.IndexByte(text, '\n') + 1 + 31 // of the first row
	added := 99999 - l.number(strings.TrimSpace(string(text[units:units+5])))
	copy(text[units:], "99999")
	l.must(os.WriteFile(files[0], text, 0o666))
	l.must(os.Chtimes(files[0], info.ModTime(), info.ModTime()))

	l.run(args...)
	l.want("SELECT computed FROM stages WHERE stage = 'ingest' AND run = 3", "1")
	l.want("SELECT max(transactions) FROM datasets WHERE category = 'beer'", fmt.Sprint(int(before+added)))
}

func TestLostAndDamagedTablesAreRebuilt(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "mnl", "--seeds", "1")
	l.run(args...)
	before := l.digits("small")
	sales, _ := filepath.Glob(l.path("out/tables/sales/*.parquet"))
	assortments, _ := filepath.Glob(l.path("out/tables/assortments/*.parquet"))
	l.must(os.Remove(sales[0]))
	damaged := []byte(l.read(assortments[0]))
	damaged[len(damaged)/2] ^= 1
	l.must(os.WriteFile(assortments[0], damaged, 0o666))

	plan := l.csv(append(args, "--dry-run")...)
	if !strings.Contains(plan, "would run,its Parquet file is missing") ||
		!strings.Contains(plan, "would run,its Parquet file is damaged") {
		t.Errorf("the dry run does not say why:\n%s", plan)
	}
	l.wantWork("1 1 0", args...)
	l.sameDigits(l.digits("small"), before)
}

func TestADryRunChangesNothing(t *testing.T) {
	l := newLab(t)
	snapshot := func() (all string) {
		l.must(filepath.WalkDir(l.dir, func(path string, entry fs.DirEntry, err error) error {
			if all += path; err == nil && !entry.IsDir() {
				all += l.read(path)
			}
			return err
		}))
		return all
	}
	args := l.small("--models", "mnl", "--seeds", "1")
	for _, want := range []string{"would run", "cached"} {
		before := snapshot()
		l.run("run", "sample", "--dry-run")
		for _, step := range l.rows(append(args, "--dry-run")...) {
			if !slices.Contains([]string{"file", "columns", "record"}, step["stage"]) && step["action"] != want {
				t.Errorf("%v, want %q", step, want)
			}
		}
		if snapshot() != before {
			t.Fatal("a dry run changed a file")
		}
		l.run(args...)
	}
	if plan := l.csv(append(args, "--dry-run", "--seeds", "2")...); !strings.Contains(plan, "changed since run 2: seeds\n") {
		t.Errorf("the dry run does not say what changed:\n%s", plan)
	}
}

func TestJobsAndExportChangeNoDigit(t *testing.T) {
	l := newLab(t)
	l.run(l.small("--models", "all", "--seeds", "1", "--categories", "beer", "--split",
		"temporal", "--set", "low-rank-halo.rank=2", "--jobs", "3")...)
	l.must(os.Mkdir(l.path("elsewhere"), 0o777))
	l.write("elsewhere/again.yaml", l.run("export").stdout.String())
	again := l.in("again")
	again.run("run", "elsewhere/again.yaml", "--jobs", "1")
	l.sameDigits(again.digits("small"), l.digits("small"))
}
