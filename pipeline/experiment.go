package pipeline

import (
	"io"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/progress"
)

// Experiment says what to compute. Its fields are the flags of `choicelab run`, and take the same values.
// Load one, or write one out: a field that is left zero has its flag's default, except that no Models means none.
//
//	e := &pipeline.Experiment{Inputs: []string{"sales.csv"}, Weeks: []int{4, pipeline.AllWeeks}, Models: []string{"paper"}}
type Experiment = experiment.Experiment

// AllWeeks is the window, among an Experiment's Weeks, that holds everything from the start on.
const AllWeeks = experiment.AllWeeks

// Synthetic describes the data that an Experiment without Inputs generates, as `choicelab generate` would.
type Synthetic = generate.Config

// Load reads a preset by its name, or else an experiment file.
func Load(name string) (*Experiment, error) { return experiment.Load(name) }

// Progress shows how far a run has come. A nil one shows nothing.
type Progress = progress.Display

// NewProgress returns a Progress that draws bars if out is a terminal, and otherwise writes plain lines.
func NewProgress(out io.Writer) *Progress { return progress.New(out) }
