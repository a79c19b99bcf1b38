package main

import (
	"bytes"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// lab is a folder in which a test runs choicelab as a user would.
type lab struct {
	*testing.T
	dir       string
	workspace string
}

func newLab(t *testing.T) lab {
	t.Parallel()
	return lab{t, t.TempDir(), "out"}
}

// in returns the same folder with another workspace.
func (l lab) in(workspace string) lab {
	l.workspace = workspace
	return l
}

func (l lab) path(elements ...string) string {
	return filepath.Join(append([]string{l.dir}, elements...)...)
}

func (l lab) must(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l lab) read(path string) string {
	l.Helper()
	text, err := os.ReadFile(path)
	l.must(err)
	return string(text)
}

func (l lab) write(name, text string) {
	l.Helper()
	l.must(os.WriteFile(l.path(name), []byte(text), 0o666))
}

// process is choicelab, with all that it has printed.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func (l lab) program(name string, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(l.Context(), name, args...)}
	p.Dir, p.Stdout, p.Stderr = l.dir, &p.stdout, &p.stderr
	return p
}

func (l lab) command(args ...string) *process {
	return l.program("choicelab", append(slices.Clone(args), "--workspace", l.workspace)...)
}

// run runs a command that must succeed.
func (l lab) run(args ...string) *process {
	l.Helper()
	p := l.command(args...)
	if err := p.Run(); err != nil {
		l.Fatalf("%s: %v\n%s", p, err, &p.stderr)
	}
	return p
}

// refused runs a command that must fail, and say something.
func (l lab) refused(p *process, says string) {
	l.Helper()
	if err := p.Run(); err == nil || !strings.Contains(p.stderr.String(), says) {
		l.Errorf("%s gave the error %v, want it refused with %q:\n%s", p, err, says, &p.stderr)
	}
}

func (l lab) await(what string, happened func() bool) {
	l.Helper()
	for deadline := time.Now().Add(5 * time.Minute); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.Fatalf("gave up waiting for %s", what)
		}
	}
}

// csv returns a command's output at full precision.
func (l lab) csv(args ...string) string {
	l.Helper()
	return l.run(append(slices.Clone(args), "--format", "csv")...).stdout.String()
}

// value returns the one value that a query gives.
func (l lab) value(query string) string {
	l.Helper()
	_, value, _ := strings.Cut(strings.TrimSpace(l.csv("query", query)), "\n")
	return value
}

func (l lab) want(query, want string) {
	l.Helper()
	if got := l.value(query); got != want {
		l.Errorf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

// row is a line of CSV by column name.
type row map[string]string

func (l lab) parse(text string) (rows []row) {
	l.Helper()
	lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	l.must(err)
	for _, line := range lines[1:] {
		r := row{}
		for j, column := range lines[0] {
			r[column] = line[j]
		}
		rows = append(rows, r)
	}
	return rows
}

func (l lab) rows(args ...string) []row {
	l.Helper()
	return l.parse(l.csv(args...))
}

func (l lab) number(text string) float64 {
	l.Helper()
	x, err := strconv.ParseFloat(text, 64)
	l.must(err)
	return x
}

// digits returns everything that an experiment computed, to the last digit, without what a clock decides.
func (l lab) digits(experiment string) string {
	l.Helper()
	var all string
	for _, query := range []string{
		"SELECT category, weeks, products, assortments, transactions, floor_loss FROM datasets",
		"SELECT category, weeks, model, seed, status, note, train_loss, test_loss, " +
			"accuracy, share_error, difference, difference_se FROM results",
		"SELECT category, weeks, model, seed, name, value FROM settings",
		"SELECT category, weeks, model, seed, name, product, other, value, std_error FROM parameters",
		"SELECT category, weeks, model, wins, wins_clearly FROM standings",
	} {
		lines := strings.Split(l.csv("query", query+" WHERE experiment = :experiment", "--experiment", experiment), "\n")
		if len(lines) < 3 {
			l.Fatalf("%s gave no rows", query)
		}
		slices.Sort(lines)
		all += strings.Join(lines, "\n")
	}
	return all
}

func (l lab) sameDigits(got, want string) {
	l.Helper()
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			l.Fatalf("the results differ:\ngot  %s\nwant %s", gotLines[i], wantLines[i])
		}
	}
	if len(gotLines) != len(wantLines) {
		l.Fatalf("the results have %d lines, want %d", len(gotLines), len(wantLines))
	}
}

// small generates a little synthetic data, and returns the arguments of a quick run on it.
func (l lab) small(more ...string) []string {
	l.Helper()
	if _, err := os.Stat(l.path("data")); err != nil {
		l.run("generate", "data", "--size", "tiny", "--categories", "3")
	}
	args := []string{"run", "--input", "data", "--name", "small", "--count", "units", "--top", "6", "--weeks", "4,8"}
	return append(args, more...)
}

// realData returns the path of a real data set, or skips the test.
func realData(t *testing.T, name string) string {
	t.Helper()
	folder := os.Getenv("CHOICELAB_DATA")
	if folder == "" {
		t.Skip("CHOICELAB_DATA does not name a folder with hotel/hotel.zip and iowa/sales-2022.csv.gz")
	}
	path, err := filepath.Abs(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	return path
}
