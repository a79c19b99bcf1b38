package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// accessMode is the `mode` of an SQLite URI. Neither makes a file that is not there.
type accessMode string

const (
	readOnly  accessMode = "ro"
	readWrite accessMode = "rw"
)

// address spells a path as a URI, so that ?, # and % in it are only characters.
// A connection waits up to ten minutes for another's lock.
func address(path string, mode accessMode) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	location := url.URL{Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	return "file://" + location.EscapedPath() + "?mode=" + string(mode) +
		"&_busy_timeout=600000&_txlock=immediate&_foreign_keys=on&_synchronous=full"
}

// connect returns a pool of one connection, on which this process's callers queue without polling.
func connect(address string, prepare func(*sqlite3.SQLiteConn) error) *sql.DB {
	db := sql.OpenDB(connector{address, &sqlite3.SQLiteDriver{ConnectHook: prepare}})
	db.SetMaxOpenConns(1)
	return db
}

type connector struct {
	address string
	driver  *sqlite3.SQLiteDriver
}

func (c connector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.address) }
func (c connector) Driver() driver.Driver                        { return c.driver }
