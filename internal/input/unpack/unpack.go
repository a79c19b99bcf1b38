// Package unpack takes a file out of any zip, gzip or zstd, within limits on how far it may grow.
package unpack

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zip"
	"github.com/klauspost/compress/zstd"

	"github.com/choicelab/choicelab/internal/input"
)

// Content is a file's bytes, out of any zip, gzip or zstd.
type Content struct {
	*bufio.Reader
	Path       string // where the same bytes lie on disk, or ""
	Compressed bool   // by gzip or zstd
	Stored     *storedBytes
	closers    []func()
}

// Open opens a file. It tells progress, which may be nil, how many of its stored bytes have been read so far.
func Open(ctx context.Context, f input.File, progress func(total int64)) (*Content, error) {
	disk, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	stored := &storedBytes{ctx: ctx, File: disk}
	if f.Watcher != nil {
		stored.File = f.Watcher.Watch(disk)
	}
	c := &Content{Path: f.Path, Stored: stored, closers: []func(){func() { _ = disk.Close() }}}
	var r io.Reader = io.NewSectionReader(stored, 0, math.MaxInt64)
	limit := min(input.MaxUnpacked, input.FreeBytes+input.MaxRatio*min(f.Size, input.MaxUnpacked))
	if f.Entry != "" {
		if r, err = openEntry(f, disk, stored); err != nil {
			c.Close()
			return nil, err
		}
		c.Path, r = "", &inflated{ctx: ctx, reader: r, limit: limit}
	}
	stored.total, stored.progress = 0, progress
	if err := c.decompress(ctx, r, limit); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func openEntry(f input.File, disk *os.File, stored *storedBytes) (io.Reader, error) {
	entry := f.Opened
	if entry == nil {
		info, err := disk.Stat()
		if err != nil {
			return nil, err
		}
		archive, err := zip.NewReader(stored, info.Size())
		if archive == nil {
			return nil, err
		}
		i := slices.IndexFunc(archive.File, func(entry *zip.File) bool { return entry.Name == cmp.Or(f.StoredEntry, f.Entry) })
		if i < 0 {
			return nil, os.ErrNotExist
		}
		entry = archive.File[i]
	}
	const encrypted = 1
	r, err := entry.Open()
	if errors.Is(err, zip.ErrAlgorithm) || entry.Flags&encrypted != 0 {
		return nil, errors.New("the entry is encrypted or packed by an unusual method: unpack the zip first")
	}
	return r, err
}

// decompress takes off one layer of gzip or zstd, if there is one.
func (c *Content) decompress(ctx context.Context, r io.Reader, limit int64) error {
	c.Reader = bufio.NewReader(r)
	switch {
	case c.StartsWith("\x1f\x8b"):
		unzipped, err := gzip.NewReader(c.Reader)
		if err != nil {
			return damaged(err)
		}
		r = unzipped
	case c.StartsWith("\x28\xb5\x2f\xfd"), c.StartsWith("\x50\x2a\x4d\x18"):
		decoder, err := zstd.NewReader(c.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
		if err != nil {
			return damaged(err)
		}
		r, c.closers = decoder, append(c.closers, decoder.Close)
	default:
		return nil
	}
	c.Path, c.Compressed, c.Reader = "", true, bufio.NewReader(&inflated{ctx: ctx, reader: r, limit: limit})
	return nil
}

// StartsWith looks at the next bytes without reading them.
func (c *Content) StartsWith(magic string) bool {
	head, _ := c.Peek(len(magic)) // a failure comes back with the next read
	return bytes.Equal(head, []byte(magic))
}

// OnDisk returns a path that holds the content, for the formats that cannot be read from front to back.
func (c *Content) OnDisk(scratch string) (string, error) {
	if c.Path != "" {
		return c.Path, nil
	}
	spool, err := os.CreateTemp(scratch, "unpacked-")
	if err != nil {
		return "", err
	}
	c.closers = append(c.closers, func() { _ = os.Remove(spool.Name()) })
	_, err = io.Copy(spool, c.Reader)
	return spool.Name(), errors.Join(err, spool.Close())
}

// Close reports nothing, since the file was only read.
func (c *Content) Close() {
	for _, closer := range slices.Backward(c.closers) {
		closer()
	}
}

// storedBytes counts what is read from disk, and stops when the context ends.
type storedBytes struct {
	ctx      context.Context
	File     io.ReaderAt
	total    int64
	progress func(total int64)
}

func (s *storedBytes) ReadAt(p []byte, offset int64) (int, error) {
	return s.Count(s.File.ReadAt(p, offset))
}

func (s *storedBytes) Count(n int, err error) (int, error) {
	if s.total += int64(n); s.progress != nil {
		s.progress(s.total)
	}
	if s.ctx.Err() != nil {
		return 0, s.ctx.Err()
	}
	return n, err
}

// inflated guards the output of a decompressor. Its first failure is final.
type inflated struct {
	ctx          context.Context
	reader       io.Reader
	total, limit int64
	err          error
}

// ErrInflated is the error for a file that grows beyond the limits.
var ErrInflated = fmt.Errorf("the file unpacks to over %d times its size, or %d GiB, which is the limit: "+
	"if it is real data, unpack it first",
	input.MaxRatio, input.MaxUnpacked>>30)

func (r *inflated) Read(p []byte) (n int, err error) {
	if r.err = cmp.Or(r.err, r.ctx.Err()); r.err != nil {
		return 0, r.err
	}
	n, r.err = r.reader.Read(p)
	if r.total += int64(n); r.total > r.limit {
		r.err = ErrInflated
	}
	if r.err != nil && !errors.Is(r.err, io.EOF) && !errors.Is(r.err, ErrInflated) && r.ctx.Err() == nil {
		r.err = damaged(r.err)
	}
	return n, r.err
}

// damaged does not wrap its cause, so that no reader can take it for the end of the file.
func damaged(cause error) error {
	return errors.New("the compressed data is cut off or damaged: " + cause.Error())
}

// ZipMagic starts every zip, and so every xlsx file.
const ZipMagic = "PK\x03\x04"
