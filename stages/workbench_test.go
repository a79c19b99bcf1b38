package stages

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/record"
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
		job := IngestJob{File: file, Options: opts, Output: w.newPath(),
			Rejects: w.newPath(), Progress: func(n int64) { read.Add(n) }}
		job.Stubs = slices.DeleteFunc(slices.Clone(files), func(f input.File) bool {
			return f.Kind != input.Stub || f.Category != file.Category
		})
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
			w.t.Errorf("%s: %d of %d rows and %d of %d bytes are accounted for",
				file.Name(), rows, report.RowsRead, read.Load(), file.Size)
		}
		w.tables[file.Kind] = append(w.tables[file.Kind], job.Output)
		w.reports, w.rejects = append(w.reports, report), append(w.rejects, job.Rejects)
	}
	return nil
}

// dataset is a job's tables with their description.
type dataset struct {
	Assorted
	t   testing.TB
	job AssortJob
}

// fill gives a job its files, and all weeks if it has no window.
func (w *workbench) fill(job AssortJob) AssortJob {
	job.Sales, job.Purchases, job.Choices = slices.Concat(w.tables[input.IRI], w.tables[input.Sales]),
		w.tables[input.Panel], w.tables[input.Choices]
	if job.Output, job.Observations = w.newPath(), w.newPath(); job.Window.IsZero() {
		job.Window = calendar.Range{First: 0, Last: 9999}
	}
	return job
}

// assort runs a job, and checks that its observations collapse to its assortment table.
func (w *workbench) assort(job AssortJob) dataset {
	w.t.Helper()
	job = w.fill(job)
	assorted, err := w.engine.Assort(w.t.Context(), job)
	must(w.t, err)
	d := dataset{assorted, w.t, job}
	if d.Transactions > 0 {
		summed, collapsed := d.read(job.Output).Collapse(), d.read(job.Observations).Collapse()
		if summed.Len() != d.Assortments || collapsed.Len() != d.Assortments || math.Abs(summed.FloorLoss()-d.FloorLoss) > 1e-12 {
			w.t.Fatalf("the tables have %d and %d assortments and the floor loss %v, but the summary is %+v",
				summed.Len(), collapsed.Len(), summed.FloorLoss(), assorted)
		}
		for i := range summed.Len() {
			offered, counts := summed.Row(i)
			if same, also := collapsed.Row(i); !slices.Equal(offered, same) || !floats.EqualApprox(counts, also, 1e-12) {
				w.t.Fatalf("row %d of the assortment table is %v, and of the observations %v", i, counts, also)
			}
		}
	}
	return d
}

func (d dataset) record(split string) record.Dataset {
	r := record.Dataset{Split: split, Features: d.Observed.Features}
	if len(d.job.Sales) > 0 {
		r.Start, r.Weeks = d.job.Window.First, d.job.Window.Len()
	}
	for _, p := range d.Products {
		r.Products = append(r.Products, record.Product(p))
	}
	return r
}

func (d dataset) read(path string) *choice.Observations {
	d.t.Helper()
	all, err := ReadObservations(d.t.Context(), path, d.record("none"))
	must(d.t, err)
	return all
}

func (d dataset) part(wantTest bool) *choice.Table {
	d.t.Helper()
	return d.read(d.job.Output).Partition(func(c choice.Occasion) bool { return c.Test == wantTest }).Test.Collapse()
}

// lines returns the assortment table as sorted lines of "week product=transactions …".
func (d dataset) lines() []string {
	d.t.Helper()
	var lines []string
	all, last := d.read(d.job.Output), math.MinInt
	for i := range all.Len() {
		c := all.Occasion(i)
		if c.Week < last {
			d.t.Errorf("week %d follows week %d", c.Week, last)
		}
		lines, last = append(lines, strconv.Itoa(c.Week)+" "+spellCounts(all, c)), c.Week
	}
	slices.Sort(lines)
	return lines
}

func spellCounts(all *choice.Observations, c choice.Occasion) string {
	counts := make([]float64, len(c.Offered))
	for _, chosen := range c.Chosen {
		counts[chosen.Product] = chosen.Transactions
	}
	var cells []string
	for j, id := range all.Products() {
		if c.Offered[j] {
			cells = append(cells, id+"="+strconv.FormatFloat(counts[j], 'f', -1, 64))
		}
	}
	slices.Sort(cells)
	return strings.Join(cells, " ")
}

func (d dataset) expect(want ...string) {
	d.t.Helper()
	if got := d.lines(); !slices.Equal(got, want) {
		d.t.Errorf("got %d rows, want %d:\n%.600s\nwant\n%.600s", len(got),
			len(want), strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// equals compares the descriptions of the assortment tables, and their every byte.
func (d dataset) equals(other dataset) bool {
	d.t.Helper()
	d.Observed = other.Observed // a file may give equal cases one by one, or with a count
	return sameBytes(d.t, d.job.Output, other.job.Output) && reflect.DeepEqual(d.Assorted, other.Assorted)
}

func sameBytes(t testing.TB, first, second string) bool {
	t.Helper()
	mine, err := os.ReadFile(first)
	must(t, err)
	theirs, err := os.ReadFile(second)
	must(t, err)
	return bytes.Equal(mine, theirs)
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
