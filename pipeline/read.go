package pipeline

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/gofrs/flock"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/stages"
)

// ingested is the summary of a source's table.
type ingested struct {
	stages.Ingested
	Rejected bool // some rows are in a file of rejects
}

// prefixDigits is how much of a source's key is known before its content is.
const prefixDigits = 8

// readSource gives a source its table, from the cache or from the file.
//
// The table's key starts with what is known without reading the file. If no key in the cache starts so, the file must be
// ingested whatever it holds. Its checksum is then taken on the way, which saves reading it twice.
func (r *runner) readSource(ctx context.Context, s *source, stubs []*source) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	draft := filepath.Join(r.scratch, rand.Text())
	job := stages.IngestJob{
		File: s.File, Options: r.readingOf(s.File), LongYears: s.longYears,
		Output: draft, Rejects: draft + ".rejects", Progress: r.Progress.Advance,
	}
	for _, stub := range stubs {
		job.Stubs = append(job.Stubs, stub.File)
	}
	if !r.dry() {
		defer os.Remove(draft)
	}
	isRead := false
	ingest := sync.OnceValues(func() (stages.Ingested, error) {
		isRead = true
		return r.engine.Ingest(ctx, job)
	})

	settings, read := r.readingKey(s), checksum.File
	lock := lockfile.New(r.Workspace, "read-"+settings[:2])
	defer lock.Close()
	if isNew, err := r.isNew(ctx, s, settings[:prefixDigits], lock); err != nil {
		return err
	} else if isNew {
		read = func(ctx context.Context, path string) (string, error) {
			partial := checksum.NewPartial()
			job.File.Watcher = partial
			_, _ = ingest() // building the table reports its error
			return partial.Finish(ctx, path)
		}
	}
	sum, err := r.inputChecksumBy(ctx, s.Path, read)
	if err != nil {
		return err
	}
	ingredients := []string{settings, sum, s.Entry}
	for _, stub := range stubs {
		if sum, err = r.inputChecksum(ctx, stub.Path); err != nil {
			return err
		}
		ingredients = append(ingredients, sum, stub.Entry)
	}
	key := settings[:prefixDigits] + checksum.Of(ingredients)[prefixDigits:]

	name := r.sourceName(s.Name())
	s.rejects = filepath.Join(r.Workspace, rejectsFolder, cacheName(filepath.Base(name), key, ".csv"))
	s.table, err = fetchAndNote(ctx, r, recipe[ingested]{
		stage: "ingest", item: name, name: filepath.Base(name), folder: s.folder(), key: key,
		build: func(output string) (summary ingested, err error) {
			if summary.Ingested, err = ingest(); err != nil {
				return summary, err
			}
			if summary.Rejected, err = keepRead(append([]*source{s}, stubs...), job.Rejects, s.rejects); err != nil {
				return summary, err
			}
			return summary, os.Rename(draft, output)
		},
		stale: func(summary ingested) string { return lacksRejects(summary.Rejected, s.rejects) },
	})
	if err == nil && !isRead {
		r.Progress.Advance(s.Size)
	}
	return err
}

// readingKey names all that a source's table depends on, but for the content of its files.
func (r *runner) readingKey(s *source) string {
	return checksum.Of(struct {
		Code, Category string
		Kind           input.Kind
		Size           int64
		Options        input.Options
		Folders        string
		Part           bool
		LongYears      []int
	}{r.code, s.Category, s.Kind, s.Size, r.readingOf(s.File), s.Folders, s.Part, s.longYears})
}

// isNew reports whether a source is a whole file that the run will have to ingest, since no key has its prefix.
// Another process may be at it already, so the answer is yes only with the lock, which the caller must close.
func (r *runner) isNew(ctx context.Context, s *source, prefix string, lock *flock.Flock) (bool, error) {
	if r.dry() || s.Entry != "" {
		return false, nil
	}
	if known, err := r.store.HasTableWithPrefix(ctx, prefix); known || err != nil {
		return false, err
	}
	if err := await(ctx, lock); err != nil {
		return false, err
	}
	known, err := r.store.HasTableWithPrefix(ctx, prefix)
	return !known, err
}

// keepRead ends the reading of some sources, and moves any draft of their rejected rows into place.
// It keeps a table of new content from being cached under the checksum of the old.
func keepRead(sources []*source, draft, rejects string) (rejected bool, err error) {
	for _, s := range sources {
		if stamp, _, err := checksum.Stamp(s.Path); err != nil {
			return false, err
		} else if stamp != s.stamp {
			return false, fmt.Errorf("%s changed while it was being read: run again once it is complete", s.Path)
		}
	}
	if !exists(draft) {
		return false, nil
	}
	return true, atomicfile.Place(draft, rejects)
}

// lacksRejects returns the reason to read again, if rows were rejected and their file has gone.
func lacksRejects(rejected bool, path string) string {
	if rejected && !exists(path) {
		return "its file of rejected rows is missing"
	}
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
