package pipeline

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/generate"
)

func TestAFullDiskIsToldByTheErrorsType(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	failure := func(driver, statement string) error {
		db, err := sql.Open(driver, ":memory:")
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		_, err = db.Exec(statement)
		return err
	}
	for _, c := range []struct {
		err  error
		full bool
	}{
		{os.WriteFile("/dev/full", []byte("x"), 0o666), true},
		{failure("sqlite3", "PRAGMA max_page_count = 2; CREATE TABLE t AS SELECT zeroblob(100000)"), true},
		{failure("duckdb", "COPY (SELECT 1) TO '/dev/full' (FORMAT csv, USE_TMP_FILE false)"), true},
		{os.Remove(filepath.Join(t.TempDir(), "no space left on device")), false},
		{failure("sqlite3", `SELECT * FROM "database or disk is full"`), false},
		{failure("duckdb", "SELECT 'disk quota exceeded'::INTEGER"), false},
		{errors.New(`sales.csv:2: units is "file too large", want a number`), false},
	} {
		if c.err == nil || diskIsFull(fmt.Errorf("stage: %w", c.err)) != c.full {
			t.Errorf("%v: want a full disk to be %v", c.err, c.full)
		}
	}
}

// cancelOn cancels a run when a line of its progress starts with a word.
type cancelOn struct {
	word   string
	cancel context.CancelFunc
}

func (c cancelOn) Write(line []byte) (int, error) {
	if strings.HasPrefix(string(line), c.word) {
		c.cancel()
	}
	return len(line), nil
}

func TestNoGoroutineOutlivesARun(t *testing.T) {
	for name, c := range map[string]struct {
		models, categories []string
		cancelAfter        string
		fails              bool
	}{
		"tables only": {cancelAfter: "never"},
		"fitted":      {models: []string{"mnl", "ensemble"}, cancelAfter: "never"},
		"failed":      {categories: []string{"no such category"}, cancelAfter: "never", fails: true},
		"interrupted": {models: []string{"paper"}, cancelAfter: "assort", fails: true},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		e := &Experiment{Generate: generate.Config{Size: "tiny"}, Weeks: []int{4}, Top: 4, Seeds: 1,
			Models: c.models, Categories: c.categories}
		_, err := Run(ctx, e, Options{Workspace: t.TempDir(), Progress: NewProgress(cancelOn{c.cancelAfter, cancel})})

		stacks := make([]byte, 1<<20)
		for stack := range strings.SplitSeq(string(stacks[:runtime.Stack(stacks, true)]), "\n\n") {
			// A goroutine that has been waited for may take a moment to end, but it is out of our code by then.
			running, _, _ := strings.Cut(stack, "created by ")
			if strings.Contains(running, "choicelab/choicelab/") && !strings.Contains(running, "testing.") {
				t.Errorf("%s: a goroutine is still running:\n%s", name, stack)
			}
		}
		if cancel(); (err != nil) != c.fails {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}
