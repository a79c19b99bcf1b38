//go:build unix

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// figures are what one process took and found.
type figures struct {
	Seconds      float64 `json:"seconds"`
	TrainLoss    float64 `json:"train_loss"`
	Assortments  float64 `json:"assortments"`
	Transactions float64 `json:"transactions"`
	Occasions    float64 `json:"occasions"`
	peakMiB      float64
}

// oneCore keeps Go and NumPy to one thread.
var oneCore = []string{"GOMAXPROCS=1", "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1"}

func execute(env []string, program string, args ...string) (f figures, output []byte, err error) {
	var stderr bytes.Buffer
	command := exec.Command(program, args...)
	// A forced kernel would hold the baseline's BLAS back.
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	command.Env = append(command.Env, env...)
	command.Stderr = &stderr
	began := time.Now()
	if output, err = command.Output(); err != nil {
		return f, nil, fmt.Errorf("%s: %w\n%s", command, err, &stderr)
	}
	f.Seconds = time.Since(began).Seconds()
	f.peakMiB = float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" { // bytes there, and KiB elsewhere
		f.peakMiB /= 1024
	}
	return f, output, nil
}

// medians repeats some measurements in turn, so that a busy moment hits them alike, and returns each one's middle run.
func (b *bench) medians(measures ...func() (figures, error)) (middle []figures, err error) {
	runs := make([][]figures, len(measures))
	for range max(1, b.repeats) {
		for i, measure := range measures {
			f, err := measure()
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], f)
		}
	}
	for _, all := range runs {
		slices.SortFunc(all, func(a, b figures) int { return cmp.Compare(a.Seconds, b.Seconds) })
		middle = append(middle, all[len(all)/2])
	}
	return middle, nil
}

func (b *bench) workspace() string { return filepath.Join(b.scratch, "workspace") }

// freshRun times a whole `choicelab run` in an empty workspace.
func (b *bench) freshRun(env []string, args ...string) (figures, error) {
	if err := os.RemoveAll(b.workspace()); err != nil {
		return figures{}, err
	}
	return b.rerun(env, args...)
}

// singleFit makes a run of one fit, and returns that fit's own time, without the reading.
func (b *bench) singleFit(env []string, args ...string) (figures, error) {
	f, err := b.freshRun(env, args...)
	if err == nil {
		err = ask(b, "SELECT seconds, train_loss, assortments, transactions FROM results JOIN datasets USING (category)", &f)
	}
	return f, err
}

func (b *bench) rerun(env []string, args ...string) (figures, error) {
	f, _, err := execute(env, b.choicelab, append([]string{"run", "--workspace", b.workspace()}, args...)...)
	return f, err
}

// ask reads the first row of a query on the last run into a struct.
func ask[T any](b *bench, query string, into *T) error {
	_, output, err := execute(nil, b.choicelab, "query", query, "--workspace", b.workspace(), "--format", "json")
	if err != nil {
		return err
	}
	return json.Unmarshal(output, &[1]*T{into})
}

// baseline runs baseline.py, which reports its own time.
func (b *bench) baseline(env []string, args ...string) (figures, error) {
	if b.python == "" {
		if b.python = "python3"; exec.Command(b.python, "-c", "import pandas, scipy").Run() != nil {
			b.python = "/usr/bin/python3" // where a distribution's packages of them go
		}
	}
	f, output, err := execute(env, b.python, append([]string{"bench/baseline.py"}, args...)...)
	if err != nil {
		return f, fmt.Errorf("the baseline needs pandas and SciPy (-python names the interpreter): %w", err)
	}
	err = json.Unmarshal(output, &f)
	return f, err
}
