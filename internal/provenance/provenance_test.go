package provenance

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestBuildIDIsTheGoCommandsOrNone(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only ELF binaries are read")
	}
	folder := t.TempDir()
	goCommand := func(args ...string) string {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir = folder
		output, err := command.Output()
		if err != nil {
			t.Fatalf("go %v: %v", args, err)
		}
		return strings.TrimSpace(string(output))
	}
	build := func(body string, flags ...string) string {
		if err := os.WriteFile(filepath.Join(folder, "main.go"), []byte("package main\nfunc main() {"+body+"}\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		goCommand(append(append([]string{"build", "-o", "program"}, flags...), "main.go")...)
		return BuildID(filepath.Join(folder, "program"))
	}
	first := build("println(1)")
	if want := goCommand("tool", "buildid", "program"); !strings.HasPrefix(first, want+" ") {
		t.Errorf("got %q, want it to start with %q", first, want)
	}
	if build("println(2)") == first {
		t.Error("another program has the same id")
	}
	if id := build("println(1)", "-ldflags=-buildid=fixed"); id != "" {
		t.Errorf("an id that says nothing of the content gave %q", id)
	}
	if id := BuildID(filepath.Join(folder, "main.go")); id != "" {
		t.Errorf("a text file has the id %q", id)
	}
}
