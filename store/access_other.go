//go:build !unix

package store

import (
	"io/fs"
	"os"
)

func writeAccess(path string) error {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() && info.Mode()&0o200 == 0 {
		return fs.ErrPermission
	}
	return err
}
