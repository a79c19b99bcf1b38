package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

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

var diskFull = regexp.MustCompile(`(?i)no space left|disk is full|disk quota|file too large|disk I/O error`)

// visit is a process's use of a workspace. Any number may overlap, but Prune waits for none.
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
	return v, os.MkdirAll(v.scratch, 0o777)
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

// cachedFile matches the names that the cache gives its files, and captures the key.
// Prune touches nothing else, since a workspace may be a folder that holds the user's files too.
var cachedFile = regexp.MustCompile(`-([0-9a-f]{32})\.\w+$`)

// Prune removes the fits and the Parquet tables that no run in the store uses.
// It returns how many files it removed, and their size.
func Prune(ctx context.Context, workspace string) (files int, bytes int64, err error) {
	s, err := store.Open(ctx, workspace)
	if err != nil {
		return 0, 0, err
	}
	defer s.Close()
	if err := os.MkdirAll(filepath.Join(workspace, locksFolder), 0o777); err != nil {
		return 0, 0, err
	}
	lock := lockNamed(workspace, "workspace")
	defer lock.Close()
	if alone, err := lock.TryLock(); err != nil {
		return 0, 0, err
	} else if !alone {
		return 0, 0, fmt.Errorf("a run is using %s: prune once it has ended", workspace)
	}
	sweepScratch(workspace)
	keys, err := s.Prune(ctx)
	if err != nil {
		return 0, 0, err
	}
	kept := map[string]bool{}
	for _, key := range keys {
		kept[key] = true
	}
	remove := func(path string, entry fs.DirEntry, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if key := cachedFile.FindStringSubmatch(path); err != nil || key == nil || kept[key[1]] || entry.IsDir() {
			return err
		}
		if info, err := entry.Info(); err == nil {
			files, bytes = files+1, bytes+info.Size()
		}
		return os.Remove(path)
	}
	err = errors.Join(filepath.WalkDir(filepath.Join(workspace, tablesFolder), remove), filepath.WalkDir(filepath.Join(workspace, rejectsFolder), remove))
	return files, bytes, err
}
