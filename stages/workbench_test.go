package stages

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
)

// workbench takes inputs through the stages as the pipeline does.
type workbench struct {
	t       testing.TB
	engine  *Engine
	dir     string
	tables  map[input.Kind][]string
	reports []Ingested
	rejects []string
	outputs int
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newWorkbench works in a folder whose name DuckDB would like to read as a pattern and as a partition.
func newWorkbench(t testing.TB, threads int) *workbench {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "it's [a] *?", "week=9")
	engine, err := OpenEngine(dir, threads)
	must(t, err)
	t.Cleanup(func() { must(t, engine.Close()) })
	return &workbench{t: t, engine: engine, dir: dir}
}

func ingestAll(t testing.TB, opts input.Options, paths ...string) *workbench {
	t.Helper()
	w := newWorkbench(t, 2)
	must(t, w.ingest(opts, paths...))
	return w
}

func (w *workbench) newPath() string {
	w.outputs++
	return filepath.Join(w.dir, strconv.Itoa(w.outputs))
}

// ingest replaces the workbench's tables, and checks that each file's bytes and rows are accounted for.
func (w *workbench) ingest(opts input.Options, paths ...string) error {
	w.t.Helper()
	w.tables, w.reports, w.rejects = map[input.Kind][]string{}, nil, nil
	files, err := find.Files(w.t.Context(), paths, opts)
	if err != nil {
		return err
	}
	for _, file := range files {
		if file.Ignored != "" || file.Kind == input.Stub {
			continue
		}
		var read atomic.Int64
		job := IngestJob{File: file, Options: opts, Output: w.newPath(), Rejects: w.newPath(), Progress: func(n int64) { read.Add(n) }}
		job.Stubs = slices.DeleteFunc(slices.Clone(files), func(f input.File) bool { return f.Kind != input.Stub || f.Category != file.Category })
		report, err := w.engine.Ingest(w.t.Context(), job)
		if err != nil {
			return err
		}
		rows := int64(0)
		for _, n := range report.Dropped {
			rows += n
		}
		for _, weeks := range report.Rows {
			for _, n := range weeks {
				rows += n
			}
		}
		if rows != report.RowsRead || read.Load() != file.Size {
			w.t.Errorf("%s: %d of %d rows and %d of %d bytes are accounted for", file.Name(), rows, report.RowsRead, read.Load(), file.Size)
		}
		w.tables[file.Kind] = append(w.tables[file.Kind], job.Output)
		w.reports, w.rejects = append(w.reports, report), append(w.rejects, job.Rejects)
	}
	return nil
}

// dataset is an assortment table with its description.
type dataset struct {
	Assorted
	t    testing.TB
	path string
}

// assort fills in a job's files, and all weeks if it has no window.
func (w *workbench) assort(job AssortJob) dataset {
	w.t.Helper()
	job.Sales, job.Purchases, job.Choices = slices.Concat(w.tables[input.IRI], w.tables[input.Sales]), w.tables[input.Panel], w.tables[input.Choices]
	if job.Output = w.newPath(); job.Window.IsZero() {
		job.Window = calendar.Range{First: 0, Last: 9999}
	}
	assorted, err := w.engine.Assort(w.t.Context(), job)
	must(w.t, err)
	return dataset{assorted, w.t, job.Output}
}

func (d dataset) part(wantTest bool) *choice.Table {
	d.t.Helper()
	part, err := choice.NewTable(productIDs(d.Products)...)
	must(d.t, err)
	must(d.t, readAssortments(d.t.Context(), d.path, part.Products(), func(_ int, test bool, offered []bool, counts []float64) error {
		if test != wantTest {
			return nil
		}
		return part.AddRow(offered, counts)
	}))
	return part
}

// lines returns the table as sorted lines of "week product=transactions …".
func (d dataset) lines() []string {
	d.t.Helper()
	var lines []string
	ids, last := productIDs(d.Products), 0
	must(d.t, readAssortments(d.t.Context(), d.path, ids, func(week int, _ bool, offered []bool, counts []float64) error {
		if week < last {
			d.t.Errorf("week %d follows week %d", week, last)
		}
		var cells []string
		for j, id := range ids {
			if offered[j] {
				cells = append(cells, id+"="+strconv.FormatFloat(counts[j], 'f', -1, 64))
			}
		}
		slices.Sort(cells)
		lines, last = append(lines, strconv.Itoa(week)+" "+strings.Join(cells, " ")), week
		return nil
	}))
	slices.Sort(lines)
	return lines
}

func (d dataset) expect(want ...string) {
	d.t.Helper()
	if got := d.lines(); !slices.Equal(got, want) {
		d.t.Errorf("got %d rows, want %d:\n%.600s\nwant\n%.600s", len(got), len(want), strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// equals compares the descriptions and every byte.
func (d dataset) equals(other dataset) bool {
	d.t.Helper()
	mine, err := os.ReadFile(d.path)
	must(d.t, err)
	theirs, err := os.ReadFile(other.path)
	must(d.t, err)
	return bytes.Equal(mine, theirs) && reflect.DeepEqual(d.Assorted, other.Assorted)
}

// writeFiles makes files, by name, in a new folder.
func writeFiles(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	return dir
}

func generateTree(t testing.TB, c generate.Config) string {
	t.Helper()
	dir := t.TempDir()
	_, err := generate.Write(t.Context(), dir, c, nil)
	must(t, err)
	return dir
}
