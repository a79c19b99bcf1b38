package experiment

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// Shape is how an option's value is written.
type Shape int

// The shapes, as a flag and in a file.
const (
	Single Shape = iota // one value
	Switch              // a flag without a value; true or false
	List                // values separated by commas; a sequence
	Paths               // a repeatable flag; a sequence
	Pairs               // a repeatable KEY=VALUE; a mapping
)

// Option is a flag of `run`, and the key of the same name in an experiment file.
type Option struct {
	Name string
	// Usage is the flag's help, with the value's name in backquotes. Without one, only files have the option.
	Usage string
	Shape Shape
	// Choices are the values worth completing in a shell.
	Choices []string

	set func(e *Experiment, values []string) error
	get func(e *Experiment) []string // none where the option is unset
}

// Options lists every option, in the order of the data's flow.
func Options() []Option {
	return []Option{
		text("name", "the experiment's `NAME` in the store (default: that of its file or its input)",
			func(e *Experiment) *string { return &e.Name }),
		{Name: "input", Shape: Paths, Usage: "a file, folder or zip at `PATH`; repeatable; the format is recognised from the content",
			set: setInputs, get: func(e *Experiment) []string { return e.Inputs }},
		{Name: "generate", Shape: Pairs, set: setGenerate, get: getGenerate},
		{Name: "download", Shape: Pairs, set: setDownload, get: getDownload},
		sqlOption(),
		columnOption(),
		alternativesOption(),
		text("one-category", "all the input is one category, of this `NAME`",
			func(e *Experiment) *string { return &e.Reading.OneCategory }),
		text("date-order", "`dmy|mdy`, for dates such as 01/02/2022 that could be either",
			func(e *Experiment) *string { return &e.Reading.DateOrder }, "dmy", "mdy"),
		text("decimal", "`point|comma`, for numbers such as 1,234 that could be either",
			func(e *Experiment) *string { return &e.Reading.Decimal }, "point", "comma"),
		text("encoding", "the `NAME` of the text's encoding (default: detected)",
			func(e *Experiment) *string { return &e.Reading.Encoding }),
		text("sheet", "the `NAME` of the workbook's sheet to read", func(e *Experiment) *string { return &e.Reading.Sheet }),
		text("outside", "the `ID` of the outside option in a choice file", func(e *Experiment) *string { return &e.Reading.Outside }),
		toggle("panel", "take IRI's household purchases as the transactions", func(e *Experiment) *bool { return &e.Reading.Panel }),
		toggle("skip-bad-rows", "leave malformed rows out, and keep them in a file",
			func(e *Experiment) *bool { return &e.Reading.SkipBadRows }),
		{Name: "categories", Shape: List, Usage: "the categories to run, as `A,B` (default: all)",
			set: func(e *Experiment, values []string) error {
				e.Categories = slices.Compact(slices.Sorted(slices.Values(values)))
				return nil
			},
			get: func(e *Experiment) []string { return e.Categories }},
		{Name: "weeks", Shape: List, Usage: "the windows, each so many weeks from --start or \"all\", as `N,N` (default 4,52)",
			set: setWeeks, get: getWeeks},
		text("start", "`WHEN` the windows start: a week number, year or date (default: the input's first week)",
			func(e *Experiment) *string { return &e.Start }),
		count("top", "keep `N` products, and pool the rest as no-purchase (default 19; choice files keep all)",
			func(e *Experiment) *int { return &e.Top }),
		text("product", "what counts as one product: `vendor|item|brand` (default vendor)",
			func(e *Experiment) *string { return &e.Reading.Product }, "vendor", "item", "brand"),
		text("count", "what counts as one transaction: `rows|units` (default rows)",
			func(e *Experiment) *string { return &e.Count }, "rows", "units"),
		text("offer", "`week|store|listed`: offered means sold in that store that week (default), "+
			"ever in the window, or having a row, even of no units",
			func(e *Experiment) *string { return &e.Offer }, "week", "store", "listed"),
		{Name: "features", Shape: List, Usage: "the columns that models read, as `A,log(B),C:product` (default: none)",
			set: func(e *Experiment, values []string) error {
				if e.Features = values; slices.Equal(values, []string{"none"}) {
					e.Features = nil
				}
				return nil
			},
			get: func(e *Experiment) []string { return e.Features }},
		text("market", "each store-week's shoppers, buyers or not: a `COLUMN|Nx`, which is N times the store's busiest week",
			func(e *Experiment) *string { return &e.Market }),
		externalOption(),
		pairs("external-folder", "", func(e *Experiment) *map[string]string { return &e.ExternalFolders }),
		{Name: "models", Shape: List, Usage: "the models to fit, as `A,B`, or paper (default), all or none",
			Choices: append(ModelNames(), "paper", "all", "none"),
			set:     (*Experiment).setModels,
			get: func(e *Experiment) []string {
				if len(e.Models) == 0 {
					return []string{"none"}
				}
				return e.Models
			}},
		pairs("set", "fix a setting, which is then not tuned, as `[MODEL.]KEY=VALUE`; repeatable",
			func(e *Experiment) *map[string]string { return &e.Fixed }),
		referenceOption(),
		count("seeds", "run seeds 1 to `N` (default 3)", func(e *Experiment) *int { return &e.Seeds }),
		text("split", "the `KIND` of split: random, store, store-week, shopper, temporal, assortment, given or none "+
			"(default: given if the input has one, shopper with --column shopper=, store with --count units, else random)",
			func(e *Experiment) *string { return &e.Split },
			"random", "store", "store-week", "shopper", "temporal", "assortment", "given", "none"),
		{Name: "test-share", Usage: "the `SHARE` held out for testing (default 0.3)", set: setTestShare,
			get: func(e *Experiment) []string { return []string{strconv.FormatFloat(e.TestShare, 'g', -1, 64)} }},
		toggle("curve", "give every window the longest one's products and test part, to see how many weeks are needed",
			func(e *Experiment) *bool { return &e.Curve }),
		toggle("placebo", "also fit sales redrawn from an MNL, to see how much of a gain is an artefact",
			func(e *Experiment) *bool { return &e.Placebo }),
	}
}

// Set gives an option the values of its flag. Pairs add to those of the file; all else replaces it.
func (e *Experiment) Set(o Option, values ...string) error {
	delete(e.origins, o.Name)
	return e.set(o, values, o.Shape == List)
}

func (e *Experiment) set(o Option, values []string, commas bool) (err error) {
	if commas {
		if values, err = spell.ParseList(strings.Join(values, ",")); err != nil {
			return e.Fault(o.Name, err)
		}
	}
	if len(values) == 0 && o.Shape != Pairs {
		return e.Fault(o.Name, errors.New("it needs a value"))
	}
	if err := o.set(e, values); err != nil {
		return e.Fault(o.Name, err)
	}
	return nil
}

// Plan returns the settings as a run records them.
func (e *Experiment) Plan() record.Plan {
	plan := record.Plan{File: e.file(), Reference: e.Reference}
	for _, o := range Options() {
		if values := o.get(e); len(values) > 0 {
			value := values[0]
			if o.Shape != Single {
				value = spell.List(values)
			}
			plan.Options = append(plan.Options, record.Option{Name: o.Name, Value: value})
		}
	}
	return plan
}
