package checksum

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/zeebo/xxh3"
)

func TestAFileReadInTurnsHashesAsItsWholeContent(t *testing.T) {
	content := make([]byte, 5*blockSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	path := filepath.Join(t.TempDir(), "file")
	for _, size := range []int{0, 1, blockSize - 1, blockSize, blockSize + 1, 2 * blockSize, 3*blockSize + 7, len(content)} {
		if err := os.WriteFile(path, content[:size], 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := File(t.Context(), path)
		if want := fmt.Sprintf("%x", xxh3.Hash128(content[:size]).Bytes()); got != want || err != nil {
			t.Errorf("%d bytes gave %q (%v), want %q", size, got, err, want)
		}
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := File(cancelled, path); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gave %v", err)
	}
	if _, err := File(t.Context(), t.TempDir()); err == nil {
		t.Error("a folder has a checksum")
	}
}

func TestWatchedReadsInAnyOrderHashAsTheWholeContent(t *testing.T) {
	content := make([]byte, 3*blockSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprintf("%x", xxh3.Hash128(content).Bytes())
	for seed := range uint64(40) {
		partial, random := NewPartial(), rand.New(rand.NewPCG(seed, 0))
		file := partial.Watch(bytes.NewReader(content))
		var readers sync.WaitGroup
		for range seed % 8 { // they overlap, leave gaps, and run past the end
			offset, data := random.Int64N(int64(len(content))+1000), make([]byte, random.IntN(blockSize))
			readers.Go(func() {
				if n, _ := file.ReadAt(data, offset); n > 0 && !bytes.Equal(data[:n], content[offset:][:n]) {
					t.Errorf("seed %d: the read at %d gave other bytes", seed, offset)
				}
			})
		}
		readers.Wait()
		if got, err := partial.Finish(t.Context(), path); got != want || err != nil {
			t.Errorf("seed %d gave %q (%v), want %q", seed, got, err, want)
		}
	}
}
