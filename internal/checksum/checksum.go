// Package checksum names content by its 128-bit XXH3 hash, as `xxh128sum` prints it.
// That tells accidents apart, at the speed of memory; it is no defence against forgery.
package checksum

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/zeebo/xxh3"
)

// File returns the checksum of a file's content.
func File(ctx context.Context, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash, buffer := xxh3.New(), make([]byte, 256<<10)
	for ctx.Err() == nil {
		n, err := file.Read(buffer)
		_, _ = hash.Write(buffer[:n]) // a hash accepts everything
		if err == io.EOF {
			return fmt.Sprintf("%x", hash.Sum128().Bytes()), nil
		} else if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

// Of returns the checksum of a value's JSON form. It panics on a value that has none.
func Of[T any](value T) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return fmt.Sprintf("%x", xxh3.Hash128(text).Bytes())
}
