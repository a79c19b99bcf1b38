package generate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/internal/input"
)

// Summary is what Write wrote. Rows counts those of the store files.
type Summary struct {
	Files       int
	Rows, Bytes int64
}

// marker is the content of SYNTHETIC.json.
type marker struct {
	Note string `json:"note"`
	Config
	Files   []string  `json:"files"`
	Markets []*market `json:"true_models"`
}

const markerNote = "Synthetic data from choicelab generate. No row is a real sale."

// Write fills dir, which must be new, empty or an earlier output of Write. Progress, which may be nil,
// is told how many of the stores' shelves are done.
func Write(ctx context.Context, dir string, c Config, progress func(done, total int64)) (Summary, error) {
	if err := c.Validate(); err != nil {
		return Summary{}, err
	}
	c = c.complete()
	mark, outlets := plan(c)
	if err := claim(dir, mark); err != nil {
		return Summary{}, err
	}

	summary := Summary{Files: len(mark.Files)}
	var mu sync.Mutex
	var done int64
	wrote := func(rows int64) {
		mu.Lock()
		defer mu.Unlock()
		summary.Rows += rows
		if done++; progress != nil {
			progress(done, int64(c.Categories*c.Stores))
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, o := range outlets {
		group.Go(func() error { return o.write(ctx, dir, c, wrote) })
	}
	for _, m := range mark.Markets {
		group.Go(func() error { return m.writeStub(dir) })
	}
	if err := group.Wait(); err != nil {
		return Summary{}, err
	}
	for _, name := range mark.Files {
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil {
			return Summary{}, err
		}
		summary.Bytes += info.Size()
	}
	return summary, nil
}

func plan(c Config) (marker, []outlet) {
	mark := marker{Note: markerNote, Config: c}
	var outlets []outlet
	for i := range c.Categories {
		// Categories differ in size by up to three times, around the mean that was asked for.
		scale := 1 + 0.5*math.Cos(math.Pi*(float64(i)+0.5)/float64(c.Categories))
		m := newMarket(c, i, scale*c.rowsPerStoreWeek())
		mark.Markets = append(mark.Markets, m)
		mark.Files = append(mark.Files, m.stubPath())
		outlets = append(outlets, newOutlet(c, m, false))
		if c.Stores > 4 && isDrugStore(c, 4) {
			outlets = append(outlets, newOutlet(c, m, true))
		}
	}
	for _, o := range outlets {
		for _, year := range o.years {
			mark.Files = append(mark.Files, year.store, year.panel)
		}
	}
	return mark, outlets
}

// claim clears dir of an earlier output and writes the marker. The marker goes first,
// so that a folder left half-written is marked too.
func claim(dir string, mark marker) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	earlier, err := earlierFiles(root)
	if err != nil {
		return err
	}
	for _, name := range mark.Files {
		if _, err := root.Lstat(name); err == nil && !slices.Contains(earlier, name) {
			return fmt.Errorf("%s was not generated, so it is not overwritten: choose another folder", filepath.Join(dir, name))
		}
	}
	for _, name := range earlier {
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	text, err := json.MarshalIndent(mark, "", " ")
	if err != nil {
		return err
	}
	return root.WriteFile(input.SyntheticMarker, append(text, '\n'), 0o666)
}

// earlierFiles lists what an earlier Write put in a folder. A folder that holds only other things
// is refused, since the marker would call them synthetic.
func earlierFiles(root *os.Root) ([]string, error) {
	var earlier marker
	text, err := root.ReadFile(input.SyntheticMarker)
	if err == nil && json.Unmarshal(text, &earlier) == nil && earlier.Note == markerNote {
		return earlier.Files, nil
	}
	entries, err := fs.ReadDir(root.FS(), ".")
	if len(entries) > 0 {
		return nil, fmt.Errorf("%s holds files that were not generated, such as %s: choose a new or empty folder",
			root.Name(), entries[0].Name())
	}
	return nil, err
}
