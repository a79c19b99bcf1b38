// Package checksum names content by its 128-bit XXH3 hash, as `xxh128sum` prints it.
// That tells accidents apart, at the speed of memory; it is no defence against forgery.
package checksum

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/zeebo/xxh3"
	"golang.org/x/sync/errgroup"
)

const blockSize = 512 << 10

// File returns the checksum of a file's content.
func File(ctx context.Context, path string) (string, error) { return finish(ctx, path, xxh3.New(), 0) }

// finish adds the rest of a file to the hash of its first bytes.
func finish(ctx context.Context, path string, hash *xxh3.Hasher, hashed int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	// Reading takes longer than hashing. So two readers take every other block, and pass the hash between them.
	turns := [2]chan struct{}{make(chan struct{}, 1), make(chan struct{}, 1)}
	turns[0] <- struct{}{}
	readers, ctx := errgroup.WithContext(ctx)
	for first := range turns {
		readers.Go(func() error {
			block := make([]byte, blockSize)
			for at := hashed + int64(first)*blockSize; ; at += 2 * blockSize {
				n, err := file.ReadAt(block, at)
				select {
				case <-turns[first]:
				case <-ctx.Done():
					return ctx.Err()
				}
				_, _ = hash.Write(block[:n]) // a hash accepts everything
				if err = cmp.Or(err, ctx.Err()); err != nil {
					return err
				}
				turns[1-first] <- struct{}{}
			}
		})
	}
	if err := readers.Wait(); !errors.Is(err, io.EOF) {
		return "", err
	}
	return fmt.Sprintf("%x", hash.Sum128().Bytes()), nil
}

// Of returns the checksum of a value's JSON form. It panics on a value that has none.
func Of[T any](value T) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return fmt.Sprintf("%x", xxh3.Hash128(text).Bytes())
}
