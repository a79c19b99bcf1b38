package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// recipe describes a Parquet table, and how to build it along with a summary of type S.
type recipe[S any] struct {
	stage  string
	item   string // what the table is of, in words
	name   string // the same, for its file
	folder string
	key    string
	build  func(output string) (S, error)
	// stale, if set, gives a further reason to rebuild a table that is whole.
	stale func(S) string
}

// built is a table in the cache, with its summary.
type built[S any] struct {
	record.Table
	summary S
}

func (r *runner) pathOf(t record.Table) string {
	return filepath.Join(r.Workspace, filepath.FromSlash(t.Path))
}

// fetchAndNote is fetch and then noteWork, for a table that is a piece of work by itself.
func fetchAndNote[S any](ctx context.Context, r *runner, want recipe[S]) (*built[S], error) {
	table, why, err := fetch(ctx, r, want)
	if err == nil {
		r.noteWork(want.stage, want.item, why)
	}
	return table, err
}

// noteWork counts a piece of work, or in a dry run lists it. With no reason to do it, it was cached.
func (r *runner) noteWork(stage, item, why string) {
	switch {
	case r.dry():
		r.listWork(stage, item, why)
	case why == "":
		r.count(0, 1)
	default:
		r.count(1, 0)
	}
}

// fetch returns a table from the cache, or builds it and says why. A dry run gets what the store remembers of
// the table, which is nil if it has never been built.
func fetch[S any](ctx context.Context, r *runner, want recipe[S]) (table *built[S], why string, err error) {
	if table, why, err = lookUp(ctx, r, want); err != nil || why == "" || r.dry() {
		return table, why, err
	}
	// Another process may be building the same table: wait for it, and look again.
	// Keys share 256 locks, so that lock files do not pile up.
	lock := lockfile.New(r.Workspace, "table-"+want.key[:2])
	defer lock.Close()
	if err := await(ctx, lock); err != nil {
		return nil, "", err
	}
	if table, why, err = lookUp(ctx, r, want); err == nil && why != "" {
		table, err = build(ctx, r, want)
	}
	return table, why, err
}

const notCached = "the cache has nothing for this content, these settings and this code"

// lookUp returns what the store remembers of a table, and if it must be built, why.
func lookUp[S any](ctx context.Context, r *runner, want recipe[S]) (table *built[S], why string, err error) {
	if r.store == nil {
		return nil, notCached, nil
	}
	stored, found, err := r.store.Table(ctx, want.key)
	if !found {
		return nil, notCached, err
	}
	table = &built[S]{Table: stored}
	if err := json.Unmarshal(stored.Summary, &table.summary); err != nil {
		return nil, "", fmt.Errorf("the store's entry for %s: %w", stored.Path, err)
	}
	if r.Force {
		return table, "--force", nil
	}
	switch sum, err := r.checksum(ctx, r.pathOf(stored), checksum.File); {
	case errors.Is(err, fs.ErrNotExist):
		why = "its Parquet file is missing"
	case err != nil:
		return nil, "", err
	case sum != stored.Checksum:
		why = "its Parquet file is damaged"
	case want.stale != nil:
		why = want.stale(table.summary)
	}
	return table, why, nil
}

// build writes a table aside, renames it into place, and only then tells the store.
// It does not wait for the disk: if the power fails first, the checksum will not match.
func build[S any](ctx context.Context, r *runner, want recipe[S]) (_ *built[S], err error) {
	table := &built[S]{Table: record.Table{Key: want.key,
		Path: path.Join(tablesFolder, want.folder, cacheName(want.name, want.key, ".parquet"))}}
	draft := filepath.Join(r.scratch, want.key+".parquet")
	defer os.Remove(draft)
	if table.summary, err = want.build(draft); err != nil {
		return nil, err
	}
	if table.Summary, err = json.Marshal(table.summary); err != nil {
		return nil, err
	}
	if table.Checksum, err = checksum.File(ctx, draft); err != nil {
		return nil, err
	}
	if err := atomicfile.Move(draft, r.pathOf(table.Table)); err != nil {
		return nil, err
	}
	r.noteWritten(r.pathOf(table.Table), table.Checksum)
	return table, r.store.SetTable(ctx, table.Table)
}

// cacheName lets the key tell files apart; the rest is for people.
func cacheName(name, key, extension string) string { return spell.Slug(name) + "-" + key + extension }
