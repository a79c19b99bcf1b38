package main

import (
	"database/sql"
	"errors"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this test binary on the PATH as choicelab, so that every test runs real processes.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"choicelab": main, "sql-model": sqlModel})
}

// sqlModel is an external model: `sql-model FILE FOLDER` has DuckDB run the file in the folder.
func sqlModel() {
	text, unread := os.ReadFile(os.Args[1])
	db, err := sql.Open("duckdb", "?threads=1&autoinstall_known_extensions=false")
	if err = errors.Join(unread, err, os.Chdir(os.Args[2])); err == nil {
		_, err = db.Exec(string(text))
	}
	if err != nil {
		log.Fatal(err)
	}
}

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"status": wantStatus},
	})
}

// wantStatus is the script command `status N PROGRAM ARGS...`.
func wantStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if exit, is := errors.AsType[*exec.ExitError](ts.Exec(args[1], args[2:]...)); is {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, command := range new(app).rootCommand().Commands() {
		if !strings.Contains(command.Example, "choicelab "+command.Name()) {
			t.Errorf("%s has no example", command.Name())
		}
	}
}
