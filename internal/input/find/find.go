// Package find lists the files under the inputs, and tells from their heads which to read.
package find

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/compress/zip"
	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

// found is a file on its way through Find.
type found struct {
	input.File
	input    int   // which of the paths it lies under
	named    bool  // it is that path
	unpacked int64 // its size out of any zip
	// Set once its head has been read.
	problem     error // why it cannot be used
	meant       bool  // it was meant to be data, so the problem cannot be passed over
	hasCategory bool  // as a column
}

// Files lists every file under some files, folders and zips, as used or ignored. It reads only their heads.
func Files(ctx context.Context, paths []string, opts input.Options) ([]input.File, error) {
	w := walker{ctx: ctx, seen: map[string]string{}}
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
			group.Go(func() error {
				f.recognise(ctx, opts)
				return ctx.Err()
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if err := judge(w.files, paths, opts); err != nil {
		return nil, err
	}
	if err := ignoreCopies(ctx, w.files); err != nil {
		return nil, err
	}
	files := make([]input.File, len(w.files))
	for i, f := range w.files {
		f.Opened = nil
		files[i] = f.File
	}
	return files, nil
}

type walker struct {
	ctx   context.Context
	input int
	seen  map[string]string // the first name of each real path
	files []found
	zips  []*os.File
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
	isLeftover := !named && input.Leftover.MatchString(filepath.Base(name))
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
		in.Entry, in.Size, in.Opened = entry.Name, int64(entry.CompressedSize64), entry
		in.Synthetic = f.Synthetic || slices.ContainsFunc(marked, func(folder string) bool { return strings.HasPrefix(entry.Name, folder) })
		if slices.ContainsFunc(strings.FieldsFunc(entry.Name, func(r rune) bool { return r == '/' || r == '\\' }), input.Leftover.MatchString) {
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

// judge turns each file's problem into an error or a reason to ignore it, and checks that every input has data.
func judge(files []found, paths []string, opts input.Options) error {
	used := func(kind input.Kind) bool {
		return slices.ContainsFunc(files, func(f found) bool { return f.Kind == kind && f.Ignored == "" && f.problem == nil })
	}
	hasIRI := used(input.IRI)
	for i := range files {
		switch f := &files[i]; {
		case f.problem != nil && (f.named || f.meant && (!hasIRI || f.Kind == input.IRI || f.Kind == input.Panel)):
			// IRI's data files are known by name, and the side tables among them may look like sales gone wrong.
			return input.Locate(f.File, f.problem)
		case f.problem != nil:
			f.Ignored = input.Cause(f.File, f.problem)
			if f.Kind != input.Stub {
				f.Kind, f.Category = "", ""
			}
		case f.Kind == input.Panel && !opts.Panel:
			f.Ignored = "a panel file, which is used only with --panel"
		case (f.Kind == input.Stub || f.Kind == input.Panel) && !hasIRI:
			f.Ignored = "it needs IRI's store files among the inputs"
		}
	}
	for i, path := range paths {
		if err := checkHasData(files, i, path); err != nil {
			return err
		}
	}
	if opts.Panel && !used(input.Panel) {
		return errors.New("--panel needs IRI's panel files among the inputs, such as beer_PANEL_GR_1427_1478.dat")
	}
	return nil
}

func checkHasData(files []found, nth int, path string) error {
	var reasons []string
	for _, f := range files {
		if f.input != nth {
			continue
		}
		if f.Ignored == "" || strings.HasPrefix(f.Ignored, reasonCopy) {
			return nil
		}
		reasons = append(reasons, f.Base()+": "+f.Ignored)
	}
	if reasons == nil {
		return fmt.Errorf("%s holds no files", path)
	}
	return fmt.Errorf("%s holds no sales or choices to read (%s)", path, input.Examples(reasons))
}
