package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/store"
)

// The folders of a workspace, beside its results.db and report.html.
const (
	tablesFolder  = "tables"
	rejectsFolder = "rejects"
	dataFolder    = "data"
	scratchFolder = "scratch"
)

const (
	scratchPrefix = "scratch-"  // starts the name of each process's scratch folder, and of its lock
	workspaceLock = "workspace" // shared by runs, and held alone by Prune
)

// reserve is the room that a run holds back, so that it can record its end even on a full disk.
const reserve = 64 << 10

// openWorkspace is a workspace that this process is writing. Any number of processes may, but none during Prune.
type openWorkspace struct {
	store       *store.Store
	scratch     string       // on the workspace's file system, so that a finished file can be renamed into place
	scratchLock *flock.Flock // tells others that the scratch folder is in use
	sharedLock  *flock.Flock // keeps Prune out
}

// enter opens a workspace, and makes it if need be. The caller must leave it.
func enter(ctx context.Context, workspace string) (_ *openWorkspace, err error) {
	name := scratchPrefix + rand.Text()
	w := &openWorkspace{
		scratch:     filepath.Join(workspace, scratchFolder, name),
		scratchLock: lockfile.New(workspace, name),
		sharedLock:  lockfile.New(workspace, workspaceLock),
	}
	if w.store, err = store.Create(ctx, workspace); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			w.leave()
		}
	}()
	if err := lockfile.MakeFolder(workspace); err != nil {
		return nil, err
	}
	if err := errors.Join(w.scratchLock.Lock(), w.sharedLock.RLock()); err != nil {
		return nil, err
	}
	sweepScratch(workspace)
	if err := os.MkdirAll(w.scratch, 0o777); err != nil {
		return nil, err
	}
	return w, os.WriteFile(filepath.Join(w.scratch, "reserve"), make([]byte, reserve), 0o666)
}

func (w *openWorkspace) leave() {
	w.store.Close()
	os.RemoveAll(w.scratch)
	w.scratchLock.Close()
	os.Remove(w.scratchLock.Path())
	w.sharedLock.Close()
}

// await takes a lock. It polls, since a blocking call would not notice Ctrl-C.
func await(ctx context.Context, lock *flock.Flock) error {
	_, err := lock.TryLockContext(ctx, 20*time.Millisecond)
	return err
}

// sweepScratch removes what killed runs left behind. A living run holds the lock named after its folder.
func sweepScratch(workspace string) {
	entries, _ := os.ReadDir(filepath.Join(workspace, scratchFolder)) // there may be none yet
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		lock := lockfile.New(workspace, entry.Name())
		if free, _ := lock.TryLock(); free {
			os.RemoveAll(filepath.Join(workspace, scratchFolder, entry.Name()))
			os.Remove(lock.Path())
		}
		lock.Close()
	}
}
