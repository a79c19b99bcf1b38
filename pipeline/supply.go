package pipeline

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/download"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/lockfile"
)

const generatedPrefix = "synthetic-"

// supply returns the paths to read. An experiment that names none has its data generated or
// downloaded into the workspace first; a dry run that would have to do so gets none.
func (r *runner) supply(ctx context.Context) ([]string, error) {
	e := r.e
	switch {
	case len(e.Inputs) > 0:
		return e.Inputs, nil
	case e.Download.URL != "":
		folder := filepath.Join(r.Workspace, dataFolder, "download-"+checksum.Of(e.Download.SHA256)[:12])
		file := filepath.Join(folder, download.FileName(e.Download.URL))
		return r.supplyOnce(ctx, "download", file, func() bool { return download.Has(file, e.Download.SHA256) }, func() error {
			if err := download.Fetch(ctx, e.Download.URL, e.Download.SHA256, file); err != nil {
				return fmt.Errorf("cannot download the input (--input takes a copy that you have): %w", err)
			}
			return nil
		})
	}
	folder := filepath.Join(r.Workspace, dataFolder, generatedPrefix+checksum.Of(struct {
		generate.Config
		Code string
	}{e.Generate, r.code})[:12])
	return r.supplyOnce(ctx, "generate", folder, func() bool { return exists(folder) }, func() error {
		draft := filepath.Join(r.scratch, "synthetic")
		if _, err := generate.Write(ctx, draft, e.Generate, nil); err != nil {
			return err
		}
		return atomicfile.Move(draft, folder)
	})
}

func (r *runner) supplyOnce(ctx context.Context, verb, target string, present func() bool, create func() error) ([]string, error) {
	if present() {
		return []string{target}, nil
	}
	if r.dry() {
		r.listWork(verb, target, "it is not there yet; the rest is planned once it is")
		return nil, nil
	}
	lock := lockfile.New(r.Workspace, "data")
	defer lock.Close()
	if err := await(ctx, lock); err != nil {
		return nil, err
	}
	if !present() {
		r.Progress.Printf("%-9s%s", verb, r.sourceName(target))
		if err := create(); err != nil {
			return nil, err
		}
	}
	return []string{target}, nil
}

// sourceName names supplied data from the workspace down, so that every shard names it alike.
func (r *runner) sourceName(name string) string {
	if relative, err := filepath.Rel(r.Workspace, name); err == nil && len(r.e.Inputs) == 0 {
		return filepath.ToSlash(relative)
	}
	return name
}
