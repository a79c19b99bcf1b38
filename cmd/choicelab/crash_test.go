//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func (l lab) wantWhole() {
	l.Helper()
	l.want("PRAGMA integrity_check", "ok")
	l.want("PRAGMA foreign_key_check", "")
	l.want("SELECT count(*) FROM runs WHERE status = 'running'", "0")
	l.want("SELECT count(*) FROM fit WHERE status = 'ok' "+
		"AND id NOT IN (SELECT fit FROM fit_model INTERSECT SELECT fit FROM fit_parameter)", "0")
}

func (l lab) hasStore() bool {
	_, err := os.Stat(l.path(l.workspace, "results.db"))
	return err == nil
}

func TestKilledRunsResumeToTheCleanResult(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "paper,ensemble", "--seeds", "3")
	began := time.Now()
	l.in("clean").run(args...)
	whole, clean := time.Since(began), l.in("clean").digits("small")

	// Each kill falls at a random moment of what is left. When a run gets through, a new workspace starts.
	random := rand.New(rand.NewPCG(1, 2))
	kills, interrupted := 0, 0.0
	for round := 0; kills < 20; round++ {
		w := l.in(fmt.Sprint("killed-", round))
		for fits, finished := 0.0, false; !finished; {
			p := w.command(args...)
			l.must(p.Start())
			timer := time.AfterFunc(time.Duration(random.Int64N(int64(whole/3))), func() { _ = p.Process.Kill() })
			if kills >= 20 {
				timer.Stop()
			}
			err := p.Wait()
			timer.Stop()
			if finished = err == nil; !finished && p.ProcessState.Exited() {
				t.Fatalf("a resumed run failed: %v\n%s", err, &p.stderr)
			} else if !finished {
				kills++
			}
			if w.hasStore() {
				w.wantWhole()
				kept := w.number(w.value("SELECT count(*) FROM fit"))
				if kept < fits {
					t.Fatalf("the store had %v fits, and has %v after a kill", fits, kept)
				}
				fits = kept
			}
		}
		l.sameDigits(w.digits("small"), clean)
		interrupted += w.number(w.value("SELECT count(*) FROM runs WHERE status = 'interrupted'"))
		if leftovers, _ := os.ReadDir(l.path(w.workspace, "scratch")); len(leftovers) > 0 {
			t.Errorf("killed runs left %v behind", leftovers)
		}
	}
	if interrupted == 0 {
		t.Error("no killed run shows as interrupted")
	}
}

// startAndAwaitFits returns a long run once it has stored a fit.
func (l lab) startAndAwaitFits() *process {
	p := l.command(l.small("--seeds", "2000")...)
	l.must(p.Start())
	l.await("the run to store a fit", func() bool { return l.hasStore() && l.value("SELECT count(*) FROM results") != "0" })
	return p
}

func TestCtrlCKeepsFinishedFits(t *testing.T) {
	l := newLab(t)
	p := l.startAndAwaitFits()
	l.want("SELECT status FROM runs", "running")
	for _, refused := range [][]string{{"delete", "small"}, {"prune"}} {
		if q := l.command(refused...); q.Run() == nil {
			t.Errorf("%v went ahead under a living run", refused)
		}
	}
	l.must(p.Process.Signal(syscall.SIGINT))
	if _ = p.Wait(); p.ProcessState.ExitCode() != exitInterrupted {
		t.Errorf("exit status %d, want %d\n%s", p.ProcessState.ExitCode(), exitInterrupted, &p.stderr)
	}
	l.wantWhole()
	l.want("SELECT status, (SELECT count(*) > 0 FROM results), (SELECT total(status = 'failed') FROM results) FROM runs",
		"interrupted,1,0")
}

// A limit on file size makes writes fail as a full disk does, at a place that depends on the limit.
func TestFailedWritesResumeToTheCleanResult(t *testing.T) {
	l := newLab(t)
	args := l.small("--seeds", "2")
	l.in("clean").run(args...)
	midway, needed := false, len(l.read(l.path("clean", "results.db")))/512
	for _, blocks := range []int{8, needed / 2, needed * 3 / 4, needed * 9 / 10} {
		w := l.in(fmt.Sprint("limit-", blocks))
		script := fmt.Sprintf(`ulimit -f %d; exec choicelab "$@" --workspace %s`, blocks, w.workspace)
		p := l.program("sh", append([]string{"-c", script, "sh"}, args...)...)
		if _ = p.Run(); p.ProcessState.ExitCode() != exitFailed || !strings.Contains(p.stderr.String(), w.workspace) {
			t.Fatalf("with %d blocks: exit status %d, want %d and the file's name\n%s",
				blocks, p.ProcessState.ExitCode(), exitFailed, &p.stderr)
		}
		if w.hasStore() {
			w.wantWhole()
			w.want("SELECT count(*) FROM runs WHERE status <> 'interrupted'", "0")
			midway = midway || w.value("SELECT count(*) FROM fit") != "0"
		}
		w.run(args...)
		l.sameDigits(w.digits("small"), l.in("clean").digits("small"))
	}
	if !midway {
		t.Error("no limit struck between fits")
	}
}

func TestFourWritersAndAReaderShareAWorkspace(t *testing.T) {
	l := newLab(t)
	args := l.small("--models", "mnl,halo-mnl,low-rank-halo,ensemble", "--seeds", "2")
	l.in("clean").run(args...)

	var writers sync.WaitGroup
	for _, name := range []string{"a", "b", "c", "c"} {
		p := l.command(append(slices.Clone(args), "--name", name)...)
		writers.Go(func() {
			if err := p.Run(); err != nil {
				t.Errorf("writer %s: %v\n%s", name, err, &p.stderr)
			}
		})
	}
	done := make(chan struct{})
	go func() { writers.Wait(); close(done) }()
	for writing := true; writing; {
		select {
		case <-done:
			writing = false
		case <-time.After(10 * time.Millisecond):
		}
		if l.hasStore() {
			l.want(`SELECT (SELECT count(*) FROM runs WHERE status = 'interrupted'), count(*) FROM
				(SELECT 1 FROM results GROUP BY experiment, category, weeks, model, seed HAVING count(*) > 1)`, "0,0")
		}
	}
	l.wantWhole()
	l.want("SELECT sum(computed) FROM stages WHERE stage <> 'fit'",
		l.in("clean").value("SELECT sum(computed) FROM stages WHERE stage <> 'fit'"))
	l.want("SELECT count(*) FROM fit", "48")
	for _, name := range []string{"a", "b", "c"} {
		l.sameDigits(l.digits(name), l.in("clean").digits("small"))
	}
}
