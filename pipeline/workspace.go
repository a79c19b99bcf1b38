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

	"github.com/choicelab/choicelab/store"
)

// The folders of a workspace, beside its results.db and report.html.
const (
	tablesFolder  = "tables"
	rejectsFolder = "rejects"
	dataFolder    = "data"
	locksFolder   = "locks"
	scratchFolder = "scratch"
)

// reserve is the room that a run holds back, so that it can record its end even on a full disk.
const reserve = 64 << 10

// visit is a process's use of a workspace. Any number may overlap, but none with Prune.
type visit struct {
	store   *store.Store
	scratch string // on the workspace's file system, so that a finished file can be renamed into place
	locks   []*flock.Flock
}

func enter(ctx context.Context, workspace string) (_ *visit, err error) {
	v := &visit{}
	if v.store, err = store.Create(ctx, workspace); err != nil {
		return nil, err
	}
	name := "scratch-" + rand.Text()
	v.scratch = filepath.Join(workspace, scratchFolder, name)
	defer func() {
		if err != nil {
			v.leave()
		}
	}()
	if err := os.MkdirAll(filepath.Join(workspace, locksFolder), 0o777); err != nil {
		return nil, err
	}
	v.locks = []*flock.Flock{lockNamed(workspace, name), lockNamed(workspace, "workspace")}
	if err := errors.Join(v.locks[0].Lock(), v.locks[1].RLock()); err != nil {
		return nil, err
	}
	sweepScratch(workspace)
	if err := os.MkdirAll(v.scratch, 0o777); err != nil {
		return nil, err
	}
	return v, os.WriteFile(filepath.Join(v.scratch, "reserve"), make([]byte, reserve), 0o666)
}

func (v *visit) leave() {
	os.RemoveAll(v.scratch)
	for i, lock := range v.locks {
		if lock.Close(); i == 0 {
			os.Remove(lock.Path())
		}
	}
	v.store.Close()
}

func lockNamed(workspace, name string) *flock.Flock {
	return flock.New(filepath.Join(workspace, locksFolder, name))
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
		if !strings.HasPrefix(entry.Name(), "scratch-") {
			continue
		}
		lock := lockNamed(workspace, entry.Name())
		if free, _ := lock.TryLock(); free {
			os.RemoveAll(filepath.Join(workspace, scratchFolder, entry.Name()))
			os.Remove(lock.Path())
		}
		lock.Close()
	}
}
