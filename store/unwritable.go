package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mattn/go-sqlite3"

	"github.com/choicelab/choicelab/internal/atomicfile"
)

// checkWritable fails unless this user can write the store, and also its folder, where the journal goes.
func checkWritable(workspace string) error {
	for _, path := range []string{filepath.Join(workspace, fileName), filepath.Clean(workspace)} {
		if err := writeAccess(path); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
	}
	return nil
}

// openUnwritable opens a colleague's store, or one on read-only media. Three kinds cannot be read without
// writing: an older store, one in WAL mode, and one whose writer died in the middle of a commit.
// Those are copied to a temporary folder, and put right there.
func openUnwritable(ctx context.Context, workspace string) (*Store, error) {
	s, err := Peek(ctx, workspace)
	failure, _ := errors.AsType[sqlite3.Error](err)
	if !errors.Is(err, errOlder) && failure.Code != sqlite3.ErrReadonly {
		return s, err
	}
	s = &Store{workspace: workspace}
	if s.copyFolder, err = os.MkdirTemp("", "choicelab-"); err != nil {
		return nil, err
	}
	if err = s.makeCopy(ctx); err == nil {
		err = s.open(ctx, readOnly, requireCurrent)
	}
	if err != nil {
		os.RemoveAll(s.copyFolder)
		return nil, fmt.Errorf("reading a copy of %s, which cannot be written: %w", s.path(), err)
	}
	return s, nil
}

func (s *Store) makeCopy(ctx context.Context) error {
	for _, suffix := range []string{"", "-wal", "-journal"} {
		if err := atomicfile.Copy(s.path()+suffix, s.file()+suffix, 0o600); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	db := connect(address(s.file(), readWrite), nil)
	return errors.Join(upgrade(ctx, db), db.Close())
}

// usesWAL reads the mode from the file's header, since SQLite would make its side files before it answered.
func usesWAL(path string) bool {
	const versionOffset, walVersion = 18, 2 // see sqlite.org/fileformat.html
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var version [1]byte
	_, err = file.ReadAt(version[:], versionOffset)
	return err == nil && version[0] == walVersion
}
