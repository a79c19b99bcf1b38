package store

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"
)

// sqliteRecursive is SQLITE_RECURSIVE, which the driver does not name.
const sqliteRecursive = 33

var (
	// These pragmas only inspect, whatever their argument.
	inspections = []string{"integrity_check", "quick_check", "foreign_key_check", "foreign_key_list", "table_info",
		"table_xinfo", "table_list", "index_list", "index_info", "function_list", "compile_options"}
	// These set a value when given one.
	readings = []string{"user_version", "journal_mode", "page_count", "page_size", "freelist_count"}
)

// restrict makes a connection unable to write, attach or load anything, and gives it the mathematical functions.
func restrict(conn *sqlite3.SQLiteConn) error {
	_, err := conn.Exec("PRAGMA query_only = ON", nil)
	err = errors.Join(err, addMaths(conn))
	conn.SetLimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
	conn.RegisterAuthorizer(func(action int, first, second, _ string) int {
		if reads(action, strings.ToLower(first), strings.ToLower(second)) {
			return sqlite3.SQLITE_OK
		}
		return sqlite3.SQLITE_DENY
	})
	return err
}

// reads lists what is allowed, so that whatever SQLite adds later is refused.
func reads(action int, first, second string) bool {
	switch action {
	case sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqliteRecursive:
		return true
	case sqlite3.SQLITE_FUNCTION:
		return second != "load_extension" && second != "fts3_tokenizer"
	case sqlite3.SQLITE_PRAGMA:
		return slices.Contains(inspections, first) || second == "" && slices.Contains(readings, first)
	}
	return false
}

func explainRefusal(err error) error {
	failure, is := errors.AsType[sqlite3.Error](err)
	if is && (failure.Code == sqlite3.ErrAuth || failure.Code == sqlite3.ErrReadonly) {
		return fmt.Errorf("queries are read-only, and cannot write, attach or load anything: %w", err)
	}
	return err
}
