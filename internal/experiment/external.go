package experiment

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/external"
)

const externalKey = "external"

var modelName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.+-]*$`)

func externalOption() Option {
	return Option{Name: externalKey, Shape: Pairs,
		Usage: "also fit a program of your own, as `NAME=COMMAND`; repeatable; it gets a folder as its last argument",
		get:   func(e *Experiment) []string { return joinPairs(e.External) },
		set: func(e *Experiment, values []string) error {
			if e.commandOrigins == nil {
				e.External, e.commandOrigins = map[string]string{}, map[string]string{}
			}
			return eachPair(values, nil, func(name, command string) error {
				e.External[name], e.commandOrigins[name] = command, e.origins[externalKey]
				delete(e.ExternalFolders, name) // a flag has replaced the file's command
				return nil
			})
		}}
}

// anchorExternals makes a file's commands run in its folder, or in those that it names from there.
func (e *Experiment) anchorExternals(file string) {
	folders := map[string]string{}
	for name := range e.External {
		if folders[name] = e.ExternalFolders[name]; !filepath.IsAbs(folders[name]) {
			folders[name] = filepath.Join(filepath.Dir(file), folders[name])
		}
	}
	e.ExternalFolders = folders
}

func (e *Experiment) isExternal(model string) bool {
	_, is := e.External[model]
	return is
}

// externalNames lists the external models in the order of results.
func (e *Experiment) externalNames() []string { return slices.Sorted(maps.Keys(e.External)) }

// completeExternals checks the external models, settles where they run, and adds them to the run's models.
func (e *Experiment) completeExternals() (err error) {
	folders := map[string]string{}
	for _, name := range e.externalNames() {
		if _, err := expandModels([]string{strings.ToLower(name)}); err == nil {
			return e.Fault(externalKey, fmt.Errorf("%q already names models of choicelab's: pick another name", name))
		}
		if !modelName.MatchString(name) {
			return e.Fault(externalKey, fmt.Errorf("the name is %q, want letters, digits and hyphens, as in my-model=COMMAND", name))
		}
		if _, err := external.SplitCommand(e.External[name]); err != nil {
			return e.Fault(externalKey, err)
		}
		if slices.Contains(e.Features, "fold") {
			return e.Fault(externalKey, errors.New("train.parquet has a column fold of its own: rename that feature, as --sql can"))
		}
		if folders[name], err = filepath.Abs(e.ExternalFolders[name]); err != nil {
			return err
		}
	}
	e.ExternalFolders = folders
	return e.setModels(append(slices.Clone(e.Models), e.externalNames()...))
}

// setModels expands a list of models. The external ones come last.
func (e *Experiment) setModels(asked []string) (err error) {
	e.Models, err = expandModels(slices.DeleteFunc(slices.Clone(asked), e.isExternal))
	for _, name := range e.externalNames() {
		if slices.Contains(asked, name) {
			e.Models = append(e.Models, name)
		}
	}
	return err
}

// RefuseFileCommands fails if any external model came from an experiment file, and shows what it would run.
// Files get passed around, and running one should not run a stranger's command unawares.
func (e *Experiment) RefuseFileCommands() error {
	var origin, commands string
	for _, name := range e.externalNames() {
		if e.commandOrigins[name] != "" {
			origin, commands = e.commandOrigins[name], commands+"\n"+name+": "+e.External[name]
		}
	}
	if origin == "" {
		return nil
	}
	return Error{fmt.Errorf("%s: an experiment file's commands run only with --allow-external. These are:%s", origin, commands)}
}
