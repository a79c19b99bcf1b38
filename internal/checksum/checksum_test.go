package checksum

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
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
