package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/lockfile"
	"github.com/choicelab/choicelab/store"
)

// Prune touches only names that the pipeline gave, since a workspace may hold the user's files too.
var (
	cachedFile      = regexp.MustCompile(`-([0-9a-f]{32})\.\w+$`) // it captures the key
	generatedFolder = regexp.MustCompile(`^` + generatedPrefix + `[0-9a-f]{12}$`)
)

// Prune removes the fits and the Parquet tables that no run in the store uses, and generated input.
// It returns how many files it removed, and their size.
func Prune(ctx context.Context, workspace string) (files int, bytes int64, err error) {
	s, err := store.Open(ctx, workspace)
	if err != nil {
		return 0, 0, err
	}
	defer s.Close()
	if err := lockfile.MakeFolder(workspace); err != nil {
		return 0, 0, err
	}
	lock := lockfile.New(workspace, workspaceLock)
	defer lock.Close()
	if free, err := lock.TryLock(); err != nil {
		return 0, 0, err
	} else if !free {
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
	unused := func(path string) bool {
		key := cachedFile.FindStringSubmatch(path)
		return key != nil && !kept[key[1]]
	}
	remove := func(folder string, unwanted func(path string) bool) error {
		return filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
			if errors.Is(err, fs.ErrNotExist) {
				return nil
			} else if err != nil || entry.IsDir() || !unwanted(path) {
				return err
			}
			if info, err := entry.Info(); err == nil {
				files, bytes = files+1, bytes+info.Size()
			}
			return os.Remove(path)
		})
	}
	err = errors.Join(remove(filepath.Join(workspace, tablesFolder), unused), remove(filepath.Join(workspace, rejectsFolder), unused))

	// Generated input is taken to be whole if its folder exists, so it is moved aside before it is emptied.
	entries, _ := os.ReadDir(filepath.Join(workspace, dataFolder)) // there may be none
	for _, entry := range entries {
		if err == nil && generatedFolder.MatchString(entry.Name()) {
			aside := filepath.Join(workspace, scratchFolder, scratchPrefix+entry.Name())
			err = atomicfile.Move(filepath.Join(workspace, dataFolder, entry.Name()), aside)
			err = errors.Join(err, remove(aside, func(string) bool { return true }), os.RemoveAll(aside))
		}
	}
	return files, bytes, err
}
