package checksum

import (
	"context"
	"io"
	"sync"

	"github.com/zeebo/xxh3"
)

// Partial takes a file's checksum from reads that are made for another purpose, so that a large file is read only once.
// They may come in any order and from any goroutine, but only those that go from front to back save time.
type Partial struct {
	mu     sync.Mutex
	hash   *xxh3.Hasher
	hashed int64 // bytes, from the file's start
	lost   bool  // some of them could not be read
}

// NewPartial returns the checksum of a file of which nothing has been read.
func NewPartial() *Partial { return &Partial{hash: xxh3.New()} }

// Watch returns a reader of the file whose reads count toward the checksum.
func (p *Partial) Watch(file io.ReaderAt) io.ReaderAt { return watched{p, file} }

type watched struct {
	*Partial
	file io.ReaderAt
}

func (w watched) ReadAt(data []byte, offset int64) (int, error) {
	n, err := w.file.ReadAt(data, offset)
	w.mu.Lock()
	defer w.mu.Unlock()
	if end := offset + int64(n); n > 0 && end > w.hashed {
		if offset > w.hashed { // this read has overtaken another, or skips some of the file
			_, failure := io.CopyN(w.hash, io.NewSectionReader(w.file, w.hashed, offset-w.hashed), offset-w.hashed)
			w.hashed, w.lost = offset, w.lost || failure != nil
		}
		_, _ = w.hash.Write(data[w.hashed-offset : n]) // a hash accepts everything
		w.hashed = end
	}
	return n, err
}

// Finish reads what is left of the file, and returns its checksum. All other reads must have ended.
func (p *Partial) Finish(ctx context.Context, path string) (string, error) {
	if p.lost {
		return File(ctx, path)
	}
	return finish(ctx, path, p.hash, p.hashed)
}
