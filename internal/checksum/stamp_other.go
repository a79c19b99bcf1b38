//go:build !unix

package checksum

import (
	"fmt"
	"os"
)

// Stamp returns a file's size and modification time. Without a change time they never vouch for its content.
func Stamp(path string) (stamp string, settled bool, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", false, err
	}
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano()), false, nil
}
