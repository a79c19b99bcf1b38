package external

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const (
	// grace is how long a command may take to end after Ctrl-C, before it is killed.
	grace = 2 * time.Second
	// A failed fit's note has this much of the command's output.
	keptLines, keptBytes = 8, 1500
)

// run runs the command with a task's folder as its last argument, and returns the end of its output.
func (m Model) run(ctx context.Context, folder string) (output string, err error) {
	var printed tail
	command := exec.CommandContext(ctx, m.Words[0], append(slices.Clone(m.Words[1:]), folder)...)
	command.Dir, command.Stdout, command.Stderr, command.WaitDelay = m.Folder, &printed, &printed, grace
	// Each of --jobs commands would otherwise start a thread for every core.
	if _, set := os.LookupEnv("OMP_NUM_THREADS"); !set {
		command.Env = append(command.Environ(), "OMP_NUM_THREADS=1")
	}
	switch err = runWithChildren(command); {
	case errors.Is(err, exec.ErrWaitDelay): // it succeeded, but left a child that held its output open
		err = nil
	case command.ProcessState == nil:
		err = fmt.Errorf("the command could not be started: %w", err)
	case err != nil:
		err = fmt.Errorf("the command failed (%w)", err)
	}
	return printed.String(), err
}

// tail keeps the last bytes that are written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = slices.Delete(*t, 0, max(0, len(*t)-keptBytes))
	return len(p), nil
}

// String returns the last lines as one, since a note is shown in tables.
func (t *tail) String() string {
	var lines []string
	for line := range strings.Lines(strings.ReplaceAll(strings.ToValidUTF8(string(*t), "?"), "\r", "\n")) {
		if line = strings.TrimSpace(line); strings.Trim(line, "^~") != "" { // Python underlines its tracebacks
			lines = append(lines, line)
		}
	}
	return strings.Join(lines[max(0, len(lines)-keptLines):], " | ")
}
