//go:build unix

package checksum

import (
	"fmt"
	"io/fs"
	"time"

	"golang.org/x/sys/unix"
)

// Stamp returns a text that changes whenever a file's content does. Size and modification time can
// be put back after an edit; the inode's change time cannot.
//
// Clocks tick coarsely, so a file changed a moment ago could change again under the same stamp.
// Only a settled stamp vouches for the content that is read after it was taken.
func Stamp(path string) (stamp string, settled bool, err error) {
	var s unix.Stat_t
	if err := unix.Stat(path, &s); err != nil {
		return "", false, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	tick := 20 * time.Millisecond
	if s.Ctim.Nsec == 0 { // a file system that counts whole seconds, or twos
		tick = 2 * time.Second
	}
	return fmt.Sprint(s.Ino, s.Size, s.Mtim.Nano(), s.Ctim.Nano()), time.Since(time.Unix(s.Ctim.Unix())) > tick, nil
}
