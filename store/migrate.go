package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	scripts "github.com/choicelab/choicelab/sql"
)

// initialise makes a store if there is none. It is built aside and renamed into place, so nobody
// sees half a schema, or meets the switch to WAL, which fails rather than wait for a lock.
func initialise(ctx context.Context, workspace string) error {
	path := filepath.Join(workspace, fileName)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(lockFolder(workspace), 0o777); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(lockFolder(workspace), "create"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	draft := path + ".new"
	for _, leftover := range []string{draft, draft + "-journal", draft + "-wal", draft + "-shm", path + "-wal", path + "-shm"} {
		if err := os.Remove(leftover); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	db := connect(address(draft, "mode=rwc"), nil)
	err := migrate(ctx, db)
	if err == nil {
		_, err = db.ExecContext(ctx, "PRAGMA journal_mode = WAL")
	}
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// migrate applies the migrations that the store lacks, in one transaction.
// PRAGMA user_version counts those that it has.
func migrate(ctx context.Context, db *sql.DB) error {
	names := migrations()
	if version, err := schemaVersion(db.QueryRowContext(ctx, versionQuery)); err != nil || version == len(names) {
		return err
	}
	return transact(ctx, db, func(b *batch) {
		var version int // read again under the write lock: another process may have migrated since
		version, b.err = schemaVersion(b.tx.QueryRow(versionQuery))
		for _, name := range names[version:] {
			b.script(script(name))
		}
		b.script(fmt.Sprintf("PRAGMA user_version = %d", len(names)))
	})
}

const versionQuery = "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"

func migrations() []string {
	names, _ := fs.Glob(scripts.Store, "migrations/*.sql") // the pattern is well formed
	return names
}

func schemaVersion(row *sql.Row) (int, error) {
	known := len(migrations())
	var version, objects int
	switch err := row.Scan(&version, &objects); {
	case err != nil:
		return 0, err
	case version > known:
		return 0, fmt.Errorf("the store has schema version %d, newer than this program's %d: upgrade choicelab", version, known)
	case version < 0 || version == 0 && objects > 0:
		return 0, errors.New("this SQLite file is not a choicelab store")
	}
	return version, nil
}

// script returns an embedded SQL file that is known to exist.
func script(name string) string {
	text, err := scripts.Store.ReadFile(name)
	if err != nil {
		panic(err)
	}
	return string(text)
}
