package find

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/zip"
	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

type walker struct {
	ctx      context.Context
	encoding string
	input    int
	seen     map[string]string // the first name of each real path
	files    []found
	zips     []*os.File
}

// walk lists the files under some paths, and has look read the head of each that is not plainly to be ignored.
// It returns the files once settle has had its say.
func walk(ctx context.Context, paths []string, opts input.Options,
	look func(*found), settle func([]found) error,
) ([]input.File, error) {
	w := walker{ctx: ctx, encoding: opts.Encoding, seen: map[string]string{}}
	defer w.close()
	for i, path := range paths {
		w.input = i
		if err := w.visit(path, true, isMarked(path)); err != nil {
			return nil, err
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range w.files {
		if f := &w.files[i]; f.Ignored == "" {
			f.readFolders(paths[f.input])
			group.Go(func() error {
				look(f)
				return ctx.Err()
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if err := settle(w.files); err != nil {
		return nil, err
	}
	files := make([]input.File, len(w.files))
	for i, f := range w.files {
		f.Opened = nil
		files[i] = f.File
	}
	return files, nil
}

func (w *walker) close() {
	for _, disk := range w.zips {
		_ = disk.Close() // it was only read
	}
}

// visit follows links, since large data sets are often assembled from them.
func (w *walker) visit(name string, named, synthetic bool) error {
	f := found{File: input.File{Path: name, Synthetic: synthetic}, input: w.input, named: named}
	info, err := os.Stat(name)
	isLeftover := !named && leftover.MatchString(filepath.Base(name))
	if errors.Is(err, os.ErrNotExist) {
		err = fmt.Errorf("the input %s cannot be read: %w", name, errors.Unwrap(err))
	}
	if err != nil && !isLeftover || w.ctx.Err() != nil {
		return cmp.Or(w.ctx.Err(), err)
	}
	resolved := realPath(name)
	first, seen := w.seen[resolved]
	switch {
	case isLeftover:
		f.Ignored = reasonLeftover
	case seen:
		f.Ignored = reasonCopy + first
	case info.IsDir():
		w.seen[resolved] = name
		return w.visitFolder(name, synthetic)
	case !info.Mode().IsRegular() && named:
		return fmt.Errorf("%s is not a regular file: inputs are read more than once, so save it to a file first", name)
	case !info.Mode().IsRegular():
		f.Ignored = "not a regular file"
	default:
		w.seen[resolved] = name
		f.Size, f.unpacked, f.Synthetic = info.Size(), info.Size(), synthetic || resolved != name && isMarked(resolved)
		if isZip, err := w.visitZip(f); isZip || err != nil {
			return input.Locate(f.File, err)
		}
	}
	w.files = append(w.files, f)
	return nil
}

const (
	reasonLeftover = "a backup, hidden or temporary file"
	reasonMarker   = "it marks the data as synthetic"
	reasonCopy     = "the same as "
)

func (w *walker) visitFolder(folder string, synthetic bool) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	synthetic = synthetic || slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == input.SyntheticMarker })
	for _, entry := range entries {
		if err := w.visit(filepath.Join(folder, entry.Name()), false, synthetic); err != nil {
			return err
		}
	}
	return nil
}

// visitZip lists the entries of a file if it is a zip, and not one of the Office formats that are zips too.
func (w *walker) visitZip(f found) (isZip bool, err error) {
	disk, err := os.Open(f.Path)
	if err != nil {
		return false, err
	}
	defer func() {
		if isZip {
			w.zips = append(w.zips, disk)
		} else {
			_ = disk.Close() // it was only read
		}
	}()
	magic := make([]byte, len(unpack.ZipMagic))
	if n, _ := disk.Read(magic); string(magic[:n]) != unpack.ZipMagic {
		return false, nil
	}
	archive, err := zip.NewReader(disk, f.Size)
	switch {
	case archive == nil:
		return true, fmt.Errorf("the zip or workbook is cut off or damaged: %w", err)
	case len(archive.File) > input.MaxZipEntries:
		return true, fmt.Errorf("the zip has more than the limit of %d entries", input.MaxZipEntries)
	case slices.ContainsFunc(archive.File, func(e *zip.File) bool { return e.Name == "[Content_Types].xml" || e.Name == "mimetype" }):
		return false, nil
	}
	entries := slices.SortedFunc(slices.Values(archive.File), func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	var marked []string
	for _, entry := range entries {
		if folder, base := path.Split(entry.Name); base == input.SyntheticMarker {
			marked = append(marked, folder)
		}
	}
	for i, entry := range entries {
		if i > 0 && entry.Name == entries[i-1].Name {
			return true, fmt.Errorf("the zip has two entries named %q", entry.Name)
		}
		if entry.FileInfo().IsDir() || entry.Name == "" {
			continue
		}
		in := found{File: f.File, input: f.input, unpacked: int64(entry.UncompressedSize64)}
		in.Entry, in.StoredEntry, in.Size, in.Opened = w.entryName(entry), entry.Name, int64(entry.CompressedSize64), entry
		holdsEntry := func(folder string) bool { return strings.HasPrefix(entry.Name, folder) }
		in.Synthetic = f.Synthetic || slices.ContainsFunc(marked, holdsEntry)
		names := strings.FieldsFunc(entry.Name, func(r rune) bool { return r == '/' || r == '\\' })
		if slices.ContainsFunc(names, leftover.MatchString) {
			in.Ignored = reasonLeftover
		}
		w.files = append(w.files, in)
	}
	return true, nil
}

func realPath(name string) string {
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		name = resolved
	}
	if absolute, err := filepath.Abs(name); err == nil {
		return absolute
	}
	return name
}

// isMarked reports whether a SyntheticMarker lies in any folder above a path.
func isMarked(name string) bool {
	for name = realPath(name); filepath.Dir(name) != name; {
		name = filepath.Dir(name)
		if _, err := os.Stat(filepath.Join(name, input.SyntheticMarker)); err == nil {
			return true
		}
	}
	return false
}

// leftover matches what programs leave beside data. Names that start with _ or . are skipped as Arrow and Spark do.
var leftover = regexp.MustCompile(`(?i)^(?:~\$|\.[^.]|_)|(?:\.(?:old|bak|tmp|orig|part|crdownload)(?:\.gz|\.zip|\.zst)?|~)$`)

// entryName returns the name of a zip's entry as UTF-8: from the field that some programs add for that,
// or by the user's encoding, or else by a guess.
func (w *walker) entryName(entry *zip.File) string {
	if utf8.ValidString(entry.Name) {
		return entry.Name
	}
	const unicodePath, nameStart = 0x7075, 9 // Info-ZIP's field: id, size, version, checksum, name
	for extra := entry.Extra; len(extra) >= 4; {
		end := min(len(extra), 4+int(binary.LittleEndian.Uint16(extra[2:])))
		if binary.LittleEndian.Uint16(extra) == unicodePath && end > nameStart && utf8.Valid(extra[nameStart:end]) {
			return string(extra[nameStart:end])
		}
		extra = extra[end:]
	}
	if from, err := table.Encoding(w.encoding); err == nil {
		if name, err := from.NewDecoder().String(entry.Name); err == nil && !strings.ContainsRune(name, utf8.RuneError) {
			return name
		}
	}
	return cells.DecodeName(entry.Name)
}
