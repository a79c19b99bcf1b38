// Package external fits a model that is a program of the user's own. The program is given a folder with
// the training part, and the test part without its choices, and leaves its predictions there.
package external

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/choicelab/choicelab/internal/record"
)

// Model is a command, and the folder that it runs in.
type Model struct {
	Words  []string
	Folder string // absolute
}

// SplitCommand cuts a command into words as a shell would, by spaces and quotes, but expands nothing.
func SplitCommand(command string) ([]string, error) {
	words, err := shellquote.Split(command)
	if err != nil {
		return nil, fmt.Errorf("%q: %w", command, err)
	}
	if len(words) == 0 {
		return nil, fmt.Errorf("got %q, want a command, such as `python model.py`", command)
	}
	return words, nil
}

// Files returns the files that the command names: its program, and each argument or --option=VALUE that is one.
func (m Model) Files() (files []string) {
	names := slices.Clone(m.Words)
	if program, err := exec.LookPath(names[0]); err == nil && filepath.Base(names[0]) == names[0] {
		names[0] = program
	}
	for _, word := range m.Words[1:] {
		if _, value, found := strings.Cut(word, "="); found {
			names = append(names, value)
		}
	}
	for _, name := range names {
		if !filepath.IsAbs(name) {
			name = filepath.Join(m.Folder, name)
		}
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && !slices.Contains(files, name) {
			files = append(files, name)
		}
	}
	return files
}

// Answer is what a command made of its task.
type Answer struct {
	Predictions Predictions
	Settings    []record.Setting
	Parameters  []record.Parameter
	Note        string
}

// Failure is the fault of the command, and not of the machine. The run's other fits go on.
type Failure struct {
	Cause  error
	Output string // the end of what the command printed
}

func (f *Failure) Error() string {
	if f.Output == "" {
		return f.Cause.Error()
	}
	return f.Cause.Error() + "; its output ends: " + f.Output
}

// Fit writes a task to a new folder, runs the command on it, and checks the answer. It removes the folder.
func (m Model) Fit(ctx context.Context, task Task, folder string) (Answer, error) {
	defer os.RemoveAll(folder)
	if err := task.write(folder); err != nil {
		return Answer{}, err
	}
	var answer Answer
	output, err := m.run(ctx, folder)
	if err == nil {
		answer.Predictions, err = readPredictions(folder, task.Test)
	}
	if ctx.Err() != nil {
		return Answer{}, ctx.Err()
	} else if err != nil {
		return Answer{}, &Failure{err, output}
	}
	if answer.Settings, answer.Parameters, err = readFit(folder); err != nil {
		answer.Note = fitFile + " is left out: " + err.Error() // the predictions are still good
	}
	return answer, nil
}
