// Package lockfile names the files by whose locks the processes in a workspace take turns.
// The system frees a lock however its process dies.
package lockfile

import (
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

const folder = "locks"

// MakeFolder makes the folder of a workspace's locks, and the workspace too if need be.
func MakeFolder(workspace string) error { return os.MkdirAll(filepath.Join(workspace, folder), 0o777) }

// New returns a workspace's lock of this name, not yet taken. The umask alone says who else may take it.
// It is opened for writing, without which NFS gives no exclusive lock.
func New(workspace, name string) *flock.Flock {
	return flock.New(filepath.Join(workspace, folder, name),
		flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))
}
