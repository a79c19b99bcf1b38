package pipeline

import (
	"context"
	"crypto/rand"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/external"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/stages"
)

// commandFile is the kind, among a run's sources, of a file that an external model's command names.
const commandFile = "command"

// externalModel is a model that is a command of the user's.
type externalModel struct {
	external.Model
	name  string
	files []record.Source
}

// findExternals takes the checksums of the files that the commands name, once, before any of them runs.
func (r *runner) findExternals(ctx context.Context) error {
	for _, name := range r.e.Models {
		command, is := r.e.External[name]
		if !is {
			continue
		}
		words, err := external.SplitCommand(command)
		if err != nil {
			return err
		}
		m := &externalModel{Model: external.Model{Words: words, Folder: r.e.ExternalFolders[name]}, name: name}
		for _, path := range m.Files() {
			sum, err := r.inputChecksum(ctx, path)
			if err != nil {
				return r.e.Fault("external", err)
			}
			m.files = append(m.files, record.Source{Path: path, Kind: commandFile, Checksum: sum})
		}
		r.externals = append(r.externals, m)
	}
	return nil
}

// withCommandFiles adds the commands' files to a run's sources, so that `compare` and merge see when one has changed.
func (r *runner) withCommandFiles(sources []record.Source) []record.Source {
	for _, m := range r.externals {
		for _, file := range m.files {
			if !slices.ContainsFunc(sources, func(s record.Source) bool { return s.Path == file.Path }) {
				sources = append(sources, file)
			}
		}
	}
	return sources
}

// externalFits places the external models after all the others. Nothing is known of them, so they are taken
// to be slow, which starts them first, and complex, so that a verdict picks one only if it is clearly best.
func (r *runner) externalFits() (fits []plannedFit) {
	const cost, complexity = 100, 1000
	for i, m := range r.externals {
		info := fitters.Info{Name: m.name, Cost: cost, Complexity: complexity}
		fits = append(fits, plannedFit{Info: info, position: len(fitters.Models()) + i, listed: true, external: m})
	}
	return fits
}

// key names what a command's answer depends on, besides its split.
func (m *externalModel) key(d *dataset) []string {
	return []string{checksum.Of(m.Model), checksum.Of(m.files), d.String()}
}

func (r *runner) fitExternal(ctx context.Context, t *trial, m *externalModel, parts *stages.Parts) (record.Fit, error) {
	return stages.FitExternal(ctx, parts, stages.ExternalJob{
		Model: m.name, Command: m.Words, Folder: m.Folder, Scratch: filepath.Join(r.scratch, "task-"+rand.Text()),
		Category: t.Category, Weeks: t.Weeks,
	})
}
