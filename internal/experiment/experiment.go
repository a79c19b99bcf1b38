// Package experiment holds an experiment's settings. One table of options serves the flags of `run`,
// the keys of experiment files and the record of a run, so the three cannot drift apart.
package experiment

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/feature"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/input"
)

// AllWeeks is the length of a window that holds everything from the start on.
const AllWeeks = -1

// Experiment says what to compute. Where to keep it, and on how many cores, is not part of it.
type Experiment struct {
	Name string

	Inputs   []string // absolute paths; with none, the data comes from Generate or Download
	Generate generate.Config
	Download struct{ URL, SHA256 string }
	Reading  input.Options

	Categories []string // none means all
	Weeks      []int
	Start      string // empty means the input's first week
	Top        int    // 0 means 19 for sales, and no pooling for choice files
	Count      string
	Offer      string
	Features   []string // each NAME or log(NAME), perhaps followed by :product
	Market     string   // a column, or a multiple such as 2x

	Models    []string // in registry order
	Fixed     map[string]string
	Reference string
	Seeds     int
	Split     string // empty means the one that suits the input
	TestShare float64
	Placebo   bool
	Curve     bool

	External        map[string]string // commands, by model; Complete adds those models to Models
	ExternalFolders map[string]string // where each command runs; by default, the working folder

	warnings       []string          // from setting the options
	origins        map[string]string // by option: the file and line that set it
	commandOrigins map[string]string // the same, by external model
}

// Default returns the paper's protocol, with no input.
func Default() *Experiment {
	models, _ := expandModels([]string{"paper"}) // a known name
	return &Experiment{
		Reading: input.Options{Product: "vendor"}, Weeks: []int{4, 52}, Count: "rows", Offer: "week",
		Models: models, Seeds: 3, TestShare: 0.3, origins: map[string]string{},
	}
}

// Error is a fault in the settings, as opposed to one in the data or the machine.
type Error struct{ error }

func (e Error) Unwrap() error { return e.error }

// Fault returns an Error about an option, which names the flag, or the file and line, that set it.
func (e *Experiment) Fault(option string, err error) error {
	if origin := e.origins[option]; origin != "" {
		return Error{fmt.Errorf("%s: %s: %w", origin, option, err)}
	}
	return Error{fmt.Errorf("--%s: %w", option, err)}
}

// Complete checks the settings against each other, and fills in those that follow from the rest.
// It returns warnings about settings that will have no effect.
func (e *Experiment) Complete() (warnings []string, err error) {
	if err := e.checkFields(); err != nil {
		return nil, err
	}
	if len(e.Inputs) > 0 {
		e.Generate, e.Download.URL, e.Download.SHA256 = generate.Config{}, "", ""
	} else if e.Generate == (generate.Config{}) && e.Download.URL == "" {
		return nil, Error{errors.New("there is no input: name a file, folder or zip with --input, or try `choicelab run sample`")}
	}
	if e.Name == "" {
		e.Name = "experiment"
		if len(e.Inputs) > 0 {
			e.Name = stem(e.Inputs[0])
		}
	}
	if err := e.completeExternals(); err != nil {
		return nil, err
	}
	if err := e.completeFeatures(); err != nil {
		return nil, err
	}
	if err := e.Reading.Validate(); err != nil {
		return nil, Error{err}
	}
	if e.Curve && (e.Split == "none" || e.Split == "given") {
		return nil, e.Fault("curve", fmt.Errorf("it draws one test part for all windows, so it cannot go with --split %s", e.Split))
	}
	if e.Placebo {
		if err := e.completePlacebo(); err != nil {
			return nil, e.Fault("placebo", err)
		}
	}
	if e.origins["reference"] != "" && e.origins["models"] == "" && !slices.Contains(e.Models, e.Reference) {
		e.Reference = "" // --models has replaced the models that the file's reference was one of
	}
	if e.Reference == "" {
		for _, model := range append([]string{"low-rank-halo", "mnl"}, e.Models...) {
			if e.Reference == "" && slices.Contains(e.Models, model) {
				e.Reference = model
			}
		}
	} else if len(e.Models) > 0 && !slices.Contains(e.Models, e.Reference) {
		return nil, e.Fault("reference", fmt.Errorf("%s is not among the run's models: add it, or pick one of them", e.Reference))
	}
	warnings, err = e.checkFixed()
	return slices.Concat(e.warnings, warnings), err
}

// completeFeatures tells the readers which columns and rows the later stages need.
func (e *Experiment) completeFeatures() error {
	features, err := feature.Parse(e.Features)
	if err != nil {
		return e.Fault("features", err)
	}
	market, err := feature.ParseMarket(e.Market)
	switch {
	case err != nil:
		return e.Fault("market", err)
	case e.Market != "" && (e.Reading.Panel || e.Split == "shopper" || e.Split == "" && NamesShoppers(e)):
		return e.Fault("market",
			errors.New("those who bought nothing have no names, so it cannot go with --panel or a split by shopper"))
	}
	e.Reading.Features, e.Reading.Market, e.Reading.KeepUnsold = feature.Columns(features), market.Column, e.Offer == "listed"
	return nil
}

func (e *Experiment) completePlacebo() (err error) {
	switch {
	case e.Reading.Panel:
		return errors.New("it redraws store sales, so it cannot go with --panel")
	case len(e.Features) > 0 || e.Market != "":
		return errors.New("its shoppers follow an MNL of the assortment alone, " +
			"so it cannot go with --features or --market: run it without them")
	case e.Offer == "listed":
		return errors.New("it measures what comes of inferring assortments from sales, which --offer listed does not do")
	case e.Split == "none":
		return errors.New("it compares test losses, so it cannot go with --split none")
	case len(e.Models) > 0: // gains are measured from mnl
		err = e.setModels(append([]string{"mnl"}, e.Models...))
	}
	return err
}

// NamesShoppers reports whether the user has said which column holds the shoppers.
func NamesShoppers(e *Experiment) bool { return e.Reading.Columns["shopper"] != "" }

// stem returns a file's name without its extensions.
func stem(path string) string {
	name := filepath.Base(path)
	if before, _, _ := strings.Cut(name, "."); before != "" {
		return before
	}
	return name
}
