//go:build unix

package store

import "golang.org/x/sys/unix"

// writeAccess asks without opening the file: closing it would drop every lock that SQLite holds on it.
func writeAccess(path string) error { return unix.Access(path, unix.W_OK) }
