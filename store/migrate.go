package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/lockfile"
	scripts "github.com/choicelab/choicelab/sql"
)

// initialise makes a store if there is none. It is built aside and renamed into place, so nobody
// sees half a schema.
func initialise(ctx context.Context, workspace string) error {
	path := filepath.Join(workspace, fileName)
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := lockfile.MakeFolder(workspace); err != nil {
		return err
	}
	lock := lockfile.New(workspace, "create")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	draft := path + ".new"
	for _, leftover := range []string{draft, draft + "-journal", path + "-journal", path + "-wal", path + "-shm"} {
		if err := os.Remove(leftover); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	// Left to itself, SQLite would deny the group its write permission, whatever the umask. It gives
	// the journal the permissions of the store.
	if err := os.WriteFile(draft, nil, 0o666); err != nil {
		return err
	}
	db := connect(address(draft, readWrite), nil)
	if err := errors.Join(migrate(ctx, db), db.Close()); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// upgrade migrates a store, and takes it out of the WAL mode that the first release used.
func upgrade(ctx context.Context, db *sql.DB) error {
	if err := migrate(ctx, db); err != nil {
		return err
	}
	// This fails while another program has the store open. It then works as before, until the next try.
	_, _ = db.ExecContext(ctx, "PRAGMA journal_mode = DELETE")
	return nil
}

var errOlder = fmt.Errorf("the store is older than this program: %w", fs.ErrNotExist)

// requireCurrent fails unless the store has every migration.
func requireCurrent(ctx context.Context, db *sql.DB) error {
	version, err := schemaVersion(db.QueryRowContext(ctx, versionQuery))
	if err == nil && version < len(migrations()) {
		return errOlder
	}
	return err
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
