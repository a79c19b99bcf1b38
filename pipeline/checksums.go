package pipeline

import (
	"context"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/provenance"
)

// identifyCode takes the binary's content as the version of the code. A hand-kept version number
// would serve stale results the first time that somebody forgot to raise it.
func (r *runner) identifyCode(ctx context.Context) error {
	binary, err := provenance.Binary()
	if err != nil {
		return err
	}
	if id := provenance.BuildID(binary); id != "" {
		r.code = checksum.Of(id)
		return nil
	}
	r.code, err = r.checksum(ctx, binary, checksum.File)
	return err
}

// inputChecksum is checksum, taken once a run: many inputs may be entries of one zip.
func (r *runner) inputChecksum(ctx context.Context, file string) (string, error) {
	return r.inputChecksumBy(ctx, file, checksum.File)
}

// checksummer reads a file, and returns its checksum.
type checksummer func(ctx context.Context, file string) (string, error)

func (r *runner) inputChecksumBy(ctx context.Context, file string, read checksummer) (string, error) {
	r.mu.Lock()
	if r.checksums[file] == nil {
		r.checksums[file] = sync.OnceValues(func() (string, error) { return r.checksum(ctx, file, read) })
	}
	take := r.checksums[file]
	r.mu.Unlock()
	return take()
}

// checksum returns a file's checksum, and reads the file only if its stamp has changed.
func (r *runner) checksum(ctx context.Context, file string, read checksummer) (string, error) {
	stamp, settled, err := checksum.Stamp(file)
	if err != nil || r.store == nil { // with no store, there is nothing for a checksum to match
		return "", err
	}
	if sum, err := r.store.Checksum(ctx, file, stamp); sum != "" || err != nil {
		return sum, err
	}
	sum, err := read(ctx, file)
	if err == nil && settled && r.scratch != "" { // a dry run has no scratch folder, and writes nothing
		err = r.remember(ctx, fileChecksum{file, stamp, sum})
	}
	return sum, err
}

type fileChecksum struct{ path, stamp, sum string }

// remember stores a checksum. A table goes to disk first, since a stamp can outlive a power cut that its content did not.
func (r *runner) remember(ctx context.Context, f fileChecksum) error {
	if strings.HasPrefix(f.path, filepath.Join(r.Workspace, tablesFolder)) {
		if err := atomicfile.Flush(f.path); err != nil {
			return err
		}
	}
	return r.store.SetChecksum(ctx, f.path, f.stamp, f.sum)
}

// written is a table that this run has built.
type written struct {
	fileChecksum
	at time.Time
}

func (r *runner) noteWritten(path, sum string) {
	if stamp, _, err := checksum.Stamp(path); err == nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.written = append(r.written, written{fileChecksum{path, stamp, sum}, time.Now()})
	}
}

// rememberWritten spares the next run from reading this one's tables to check them. It leaves out
// those of the last second, which cost more to flush now than to read then.
func (r *runner) rememberWritten(ctx context.Context) error {
	for _, w := range r.written {
		if stamp, settled, _ := checksum.Stamp(w.path); settled && stamp == w.stamp && time.Since(w.at) > time.Second {
			if err := r.remember(ctx, w.fileChecksum); err != nil {
				return err
			}
		}
	}
	return nil
}
