// Package atomicfile makes files appear whole or not at all.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write fills a draft beside path, and puts it in place if fill succeeds.
func Write(path string, mode os.FileMode, fill func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	draft := filepath.Join(filepath.Dir(path), ".draft-"+rand.Text())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer os.Remove(draft)
	if err := errors.Join(fill(file), file.Close()); err != nil {
		return err
	}
	return Place(draft, path)
}

// WriteText is Write for content that is already at hand.
func WriteText(path string, mode os.FileMode, text string) error {
	return Write(path, mode, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

// Copy is Write for the content of another file.
func Copy(from, to string, mode os.FileMode) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return Write(to, mode, func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
}

// Place flushes a finished draft to disk, and moves it to a path on the same file system.
func Place(draft, path string) error {
	if err := Flush(draft); err != nil {
		return err
	}
	return Move(draft, path)
}

// Move renames a file or folder, and makes the folders above its new path.
func Move(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	return os.Rename(from, to)
}

// Flush waits until a file's content is on disk.
func Flush(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0) // Windows flushes only what is open for writing
	if errors.Is(err, fs.ErrPermission) {
		file, err = os.Open(path)
	}
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
