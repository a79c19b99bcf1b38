// Package pipeline runs an experiment: it plans the stages, does only those that the workspace's
// cache lacks, spreads them over the cores, and records everything in the store.
package pipeline

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/progress"
	"github.com/choicelab/choicelab/internal/provenance"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/stages"
	"github.com/choicelab/choicelab/store"
)

// Options say where and how to run. None of them changes a digit of a result.
type Options struct {
	Workspace string
	Jobs      int  // 0 means every core
	Force     bool // compute even what the cache holds
	Shard     record.Shard
	Command   []string // recorded with the run
	Progress  *progress.Display
	// AllowExternal lets the commands that an experiment file names be run.
	AllowExternal bool
}

// runner is the state of one run. In a dry run it has no recorder, and perhaps no store.
type runner struct {
	Options
	e         experiment.Experiment
	store     *store.Store
	recorder  *store.Recorder
	code      string // names this build of the program, and is part of every cache key
	scratch   string
	resolved  bool // the settings that depend on the input are settled
	engine    *stages.Engine
	externals []*externalModel
	// fit is stages.Fit, except in tests of failures.
	fit func(context.Context, *stages.Parts, string, map[string]string, []*fitters.Fitted) (record.Fit, error)

	mu        sync.Mutex
	checksums map[string]func() (string, error)
	written   []written
	warnings  []string
	stageCost record.Stage
	failures  int
	steps     []step // what a dry run found
}

func newRunner(e *experiment.Experiment, opts Options) (*runner, error) {
	if s := opts.Shard; s != (record.Shard{}) && (s.Index < 1 || s.Index > s.Count) {
		return nil, fmt.Errorf("the shard is %d/%d, want an Index from 1 to its Count", s.Index, s.Count)
	}
	r := &runner{Options: opts, e: *e, fit: stages.Fit, checksums: map[string]func() (string, error){}}
	if r.Jobs < 1 {
		r.Jobs = runtime.GOMAXPROCS(0)
	}
	warnings, err := r.e.Complete()
	if err == nil && !r.AllowExternal {
		err = r.e.RefuseFileCommands()
	}
	if err != nil {
		return nil, err
	}
	for _, message := range warnings {
		r.warn("%s", message)
	}
	if asked := os.Getenv("CHOICELAB_KERNELS"); asked != "" && !strings.EqualFold(asked, fitters.Kernels()) {
		r.warn("CHOICELAB_KERNELS is %q, which this processor does not have: using %s", asked, fitters.Kernels())
	}
	r.Workspace, err = filepath.Abs(r.Workspace)
	return r, err
}

// Run carries out an experiment, and returns the run as it was recorded. If some fits failed,
// the run is complete, its status is Failed, and there is no error.
func Run(ctx context.Context, e *experiment.Experiment, opts Options) (record.Run, error) {
	r, err := newRunner(e, opts)
	if err != nil {
		return record.Run{}, err
	}
	return r.run(ctx)
}

func (r *runner) run(ctx context.Context) (record.Run, error) {
	w, err := enter(ctx, r.Workspace)
	if err != nil {
		return record.Run{}, err
	}
	defer w.leave()
	r.store, r.scratch = w.store, w.scratch
	if r.engine, err = stages.OpenEngine(r.scratch, r.Jobs); err != nil {
		return record.Run{}, err
	}
	// Closing frees only memory and scratch files, so the fits need not wait for it.
	var closing sync.WaitGroup
	defer closing.Wait()
	closeEngine := sync.OnceFunc(func() { closing.Go(func() { r.engine.Close() }) })
	defer closeEngine()
	if err := r.identifyCode(ctx); err != nil {
		return record.Run{}, err
	}
	host, _ := os.Hostname() // an unknown host is recorded as empty
	r.recorder, err = r.store.Begin(ctx, record.Run{
		Experiment: r.e.Name, Command: spell.Shell(r.Command...), Version: provenance.Version(), Code: r.code,
		Kernels: fitters.Kernels(), Host: host, Machine: provenance.Machine(), Shard: r.Shard, Plan: r.e.Plan(),
	})
	if err != nil {
		return record.Run{}, err
	}
	if err = r.stages(ctx, closeEngine); err == nil {
		err = r.rememberWritten(ctx)
	}
	return w.finish(ctx, r.recorder, err, r.failures)
}

func (r *runner) dry() bool { return r.recorder == nil }

// stages is the whole job, for a real run and a dry one alike.
func (r *runner) stages(ctx context.Context, tablesDone func()) error {
	if err := r.findExternals(ctx); err != nil {
		return err
	}
	var in *inputs
	err := r.stage(ctx, "ingest", "file", func() (err error) {
		in, err = r.ingest(ctx)
		return err
	})
	if err != nil || in == nil {
		return err
	}
	var datasets []*dataset
	err = r.stage(ctx, "assort", "table", func() (err error) {
		if err = r.resolve(ctx, in); err == nil {
			datasets, err = r.assort(ctx, in)
		}
		return err
	})
	if err != nil {
		return err
	}
	tablesDone()
	if err := r.recordData(ctx, in, datasets); err != nil || len(r.e.Models) == 0 {
		return err
	}
	return r.stage(ctx, "fit", "fit", func() error { return r.fitAll(ctx, datasets) })
}

// stage runs one stage, and records and reports what it cost.
func (r *runner) stage(ctx context.Context, name, unit string, work func() error) error {
	if r.dry() {
		return work()
	}
	began, peak := time.Now(), provenance.WatchMemory()
	r.stageCost = record.Stage{Name: name}
	err := work()
	r.stageCost.Seconds, r.stageCost.PeakBytes = time.Since(began).Seconds(), peak()
	if recorded := r.recorder.AddStage(ctx, r.stageCost); err == nil {
		err = recorded
	}
	if err == nil {
		r.Progress.Printf("%-9s%s (%s computed, %s cached) in %.1f s", name,
			spell.Count(r.stageCost.Computed+r.stageCost.Cached, unit),
			spell.Number(r.stageCost.Computed), spell.Number(r.stageCost.Cached), r.stageCost.Seconds)
	}
	return err
}

func (r *runner) count(computed, cached int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stageCost.Computed += computed
	r.stageCost.Cached += cached
}

func (r *runner) warn(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if message := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, message) {
		r.warnings = append(r.warnings, message)
		r.Progress.Printf("warning: %s", message)
	}
}
