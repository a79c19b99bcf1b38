package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

// shard is the run that one workspace brings to a merge.
type shard struct {
	workspace string
	store     *store.Store
	run       record.Run
	sources   []record.Source
	tables    []record.Table
	failures  int
}

// Merge folds the shards of an experiment into one run in the workspace of opts. Without a name, it
// takes each shard workspace's latest experiment. It merges nothing unless the shards are all there
// and agree. If the target's current run is already their merge, it returns that and changes nothing.
func Merge(ctx context.Context, name string, workspaces []string, opts Options) (merged record.Run, changed bool, err error) {
	if len(workspaces) == 0 {
		return merged, false, errors.New("there is nothing to merge: name the shards' workspaces")
	}
	var shards []*shard
	var absent []error
	for _, workspace := range workspaces {
		if sameFolder(workspace, opts.Workspace) {
			return merged, false, fmt.Errorf("%s is both a shard and the target: name another --workspace", workspace)
		}
		if slices.ContainsFunc(shards, func(s *shard) bool { return sameFolder(s.workspace, workspace) }) {
			continue
		}
		s := &shard{workspace: workspace}
		if s.store, err = store.Open(ctx, workspace); errors.Is(err, fs.ErrNotExist) {
			absent = append(absent, fmt.Errorf("%s holds no results", workspace))
			continue
		} else if err != nil {
			return merged, false, err
		}
		defer s.store.Close()
		if err := s.load(ctx, name); err != nil {
			absent = append(absent, fmt.Errorf("%s: %w", workspace, err))
			continue
		}
		shards = append(shards, s)
	}
	if err := errors.Join(append(checkShards(shards), absent...)...); err != nil {
		return merged, false, fmt.Errorf("nothing was merged:\n%w", err)
	}
	slices.SortFunc(shards, func(a, b *shard) int { return a.run.Shard.Index - b.run.Shard.Index })

	w, err := enter(ctx, opts.Workspace)
	if err != nil {
		return merged, false, err
	}
	defer w.leave()
	merged, failures := describeMerge(shards, opts)
	if current, err := w.store.Run(ctx, merged.Experiment); err == nil && current.Complete && current.Merged == merged.Merged {
		return current, false, copyTables(ctx, shards, opts.Workspace, w.store) // in case one has been lost since
	}
	recorder, err := w.store.Begin(ctx, merged)
	if err != nil {
		return merged, false, err
	}
	err = copyTables(ctx, shards, opts.Workspace, w.store)
	for i := 0; i < len(shards) && err == nil; i++ {
		err = recorder.AddShard(ctx, shards[i].store, shards[i].run.ID)
	}
	merged, err = w.finish(ctx, recorder, err, failures)
	return merged, true, err
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func (s *shard) load(ctx context.Context, name string) (err error) {
	if s.run, err = s.store.Run(ctx, name); err != nil {
		return err
	}
	// A later run that did not finish may have had other settings or input, which the user now expects.
	const laterRuns = `SELECT status FROM runs WHERE experiment = :experiment AND run > :run ORDER BY run DESC`
	if latest, err := s.store.Query(ctx, laterRuns, s.run.ID, 0); err != nil {
		return err
	} else if len(latest.Cells) > 0 {
		s.run.Complete, s.run.Status = false, record.Status(latest.Cells[0][0].Text)
	}
	switch {
	case s.run.Shard.Count == 0:
		return fmt.Errorf("experiment %q was not run with --shard", s.run.Experiment)
	case !s.run.Complete:
		return fmt.Errorf("shard %d/%d has not finished (%s)", s.run.Shard.Index, s.run.Shard.Count, s.run.Status)
	}
	if s.sources, err = s.store.Sources(ctx, s.run.ID); err != nil {
		return err
	}
	if s.failures, err = s.store.Failures(ctx, s.run.ID); err != nil {
		return err
	}
	s.tables, err = s.store.Tables(ctx, s.run.ID)
	return err
}

// checkShards names the shards that are missing, doubled, or unlike the rest.
func checkShards(shards []*shard) (faults []error) {
	if len(shards) == 0 {
		return nil
	}
	unlike := func(a, b *shard) []string {
		names := differences(a.run, b.run)
		if a.run.Shard.Count != b.run.Shard.Count {
			names = append(names, "the number of shards")
		}
		for _, source := range a.sources {
			changed := func(other record.Source) bool { return other.Path == source.Path && other.Checksum != source.Checksum }
			if slices.ContainsFunc(b.sources, changed) {
				names = append(names, "the content of "+source.Path)
			}
		}
		return names
	}
	peers := func(s *shard) (n int) {
		for _, other := range shards {
			if len(unlike(s, other)) == 0 {
				n++
			}
		}
		return n
	}
	usual := slices.MaxFunc(shards, func(a, b *shard) int { return peers(a) - peers(b) })
	holder := map[int]string{}
	for _, s := range shards {
		at := s.run.Shard
		// Only some shards read a given file, so even one that is like the usual may contradict another.
		for _, other := range append([]*shard{usual}, shards...) {
			if names := unlike(s, other); len(names) > 0 && (other == usual || s != usual && len(unlike(usual, other)) == 0) {
				faults = append(faults, fmt.Errorf("shard %d/%d in %s differs from the one in %s in: %s",
					at.Index, at.Count, s.workspace, other.workspace, strings.Join(names, ", ")))
				break
			}
		}
		if holder[at.Index] != "" {
			faults = append(faults, fmt.Errorf("shard %d/%d is in both %s and %s", at.Index, at.Count, holder[at.Index], s.workspace))
		}
		holder[at.Index] = s.workspace
	}
	for index := 1; index <= usual.run.Shard.Count; index++ {
		if holder[index] == "" {
			faults = append(faults, fmt.Errorf("shard %d/%d is missing", index, usual.run.Shard.Count))
		}
	}
	return faults
}

// describeMerge returns the merged run's provenance. The shards' settings, code, tables and commands'
// files settle every result, so a shard that was run again to the same end makes the same merge.
func describeMerge(shards []*shard, opts Options) (merged record.Run, failures int) {
	merged = shards[0].run
	content := []string{merged.File, merged.Code, merged.Kernels}
	var machines []string
	for _, s := range shards {
		failures += s.failures
		machines = append(machines, s.run.Host+": "+s.run.Machine)
		for _, table := range s.tables {
			content = append(content, table.Key)
		}
		for _, source := range s.sources {
			if source.Kind == commandFile {
				content = append(content, source.Checksum)
			}
		}
	}
	merged.Shard, merged.Command = record.Shard{}, spell.Shell(opts.Command...)
	merged.Host, _ = os.Hostname() // an unknown host is recorded as empty
	slices.Sort(machines)
	merged.Machine = spell.Count(len(shards), "shard") + " on " + strings.Join(slices.Compact(machines), "; ")
	merged.Merged = checksum.Of(append(content, fmt.Sprint(failures)))
	return merged, failures
}

// copyTables brings the shards' Parquet files into the target's cache, so that it stands alone.
func copyTables(ctx context.Context, shards []*shard, workspace string, target *store.Store) error {
	for _, s := range shards {
		for _, table := range s.tables {
			relative := filepath.FromSlash(table.Path)
			if !filepath.IsLocal(relative) {
				return fmt.Errorf("%s names a table outside its workspace: %s", s.workspace, table.Path)
			}
			from, to := filepath.Join(s.workspace, relative), filepath.Join(workspace, relative)
			held, found, err := target.Table(ctx, table.Key)
			if err != nil {
				return err
			}
			if found && isIntact(ctx, workspace, held) {
				continue
			}
			if !isIntact(ctx, s.workspace, table) {
				at := s.run.Shard
				return errors.Join(fmt.Errorf("%s is missing or damaged: run shard %d/%d again", from, at.Index, at.Count), ctx.Err())
			}
			if err := atomicfile.Copy(from, to, 0o666); err != nil {
				return err
			}
			if err := target.SetTable(ctx, table); err != nil {
				return err
			}
		}
	}
	return nil
}

// isIntact reports whether a workspace has a table's file, with the content that its store recorded.
func isIntact(ctx context.Context, workspace string, table record.Table) bool {
	sum, err := checksum.File(ctx, filepath.Join(workspace, filepath.FromSlash(table.Path)))
	return err == nil && sum == table.Checksum
}
