package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
	"github.com/choicelab/choicelab/store"
)

// fitFlags pick one saved fit.
type fitFlags struct {
	experiment             *string
	category, weeks, model string
	seed                   int
}

func (a *app) addFitFlags(command *cobra.Command) *fitFlags {
	flags := command.Flags()
	flags.SortFlags = false
	f := &fitFlags{experiment: a.experimentFlag(command)}
	flags.StringVar(&f.category, "category", "", "the category's `NAME`; needed if there are several")
	flags.StringVar(&f.weeks, "weeks", "", "the window's length, `N` (default: the longest)")
	flags.StringVar(&f.model, "model", "", "the model's `NAME` (default: the run's reference model)")
	flags.IntVar(&f.seed, "seed", 1, "the fit's `SEED`")
	offer(command, "model", experiment.ModelNames())
	return f
}

// selection is a saved fit, with its dataset and the other models' fits to the same split.
type selection struct {
	store   *store.Store
	run     record.Run
	dataset record.Dataset
	fits    []record.Fit
	fit     *fitters.Fitted
}

func (a *app) withFit(ctx context.Context, f *fitFlags, use func(*selection) error) error {
	return a.withRun(ctx, *f.experiment, func(s *store.Store, run record.Run) error {
		datasets, err := s.Datasets(ctx, run.ID)
		if err != nil {
			return err
		}
		chosen := &selection{store: s, run: run}
		if chosen.dataset, err = pickDataset(datasets, f); err != nil {
			return usageError{err}
		}
		if chosen.fits, err = s.Fits(ctx, chosen.dataset.ID, f.seed); err != nil {
			return err
		}
		if len(chosen.fits) == 0 {
			return usagef("experiment %q has no fit of %s with seed %d", run.Experiment, chosen.dataset.Category, f.seed)
		}
		if f.model == "" {
			f.model = run.Reference
		}
		var models []string
		for _, fit := range chosen.fits {
			models = append(models, fit.Model)
		}
		at := slices.Index(models, f.model)
		if at < 0 {
			return usagef("experiment %q: %w", run.Experiment, suggest.Unknown("fitted model", f.model, models))
		}
		if chosen.fit, err = chosen.load(ctx, chosen.fits[at]); err != nil {
			return err
		}
		if fit := chosen.fits[at]; fit.Status == record.Unconverged {
			a.progress.Printf("warning: this fit did not converge: %s", fit.Note)
		}
		return use(chosen)
	})
}

// pickDataset takes datasets in order of category and window.
func pickDataset(datasets []record.Dataset, f *fitFlags) (picked record.Dataset, err error) {
	var categories, windows []string
	for _, d := range datasets {
		categories = append(categories, d.Category)
	}
	switch categories = slices.Compact(categories); {
	case f.category == "" && len(categories) == 1:
		f.category = categories[0]
	case f.category == "":
		return picked, fmt.Errorf("name one of the %s with --category: `choicelab query datasets` lists them", spell.Count(len(categories), "category"))
	case !slices.Contains(categories, f.category):
		return picked, suggest.Unknown("category", f.category, categories)
	}
	for _, d := range datasets {
		if d.Category != f.category {
			continue
		}
		if windows = append(windows, strconv.Itoa(d.Weeks)); f.weeks == "" || f.weeks == "all" || f.weeks == windows[len(windows)-1] {
			picked = d
		}
	}
	switch {
	case picked.ID != 0:
		return picked, nil
	case windows[0] == "0":
		return picked, fmt.Errorf("%s has no weeks: leave --weeks out", f.category)
	}
	return picked, fmt.Errorf("%s has no window of %s weeks: it has %s", f.category, f.weeks, strings.Join(windows, " and "))
}

func (s *selection) load(ctx context.Context, fit record.Fit) (*fitters.Fitted, error) {
	if !fit.Status.Usable() {
		return nil, fmt.Errorf("%s has no fit of %s (%s: %s)", s.dataset.Category, fit.Model, fit.Status, fit.Note)
	}
	saved, err := s.store.SavedFit(ctx, fit.Key)
	if err != nil {
		return nil, err
	}
	fitted := new(fitters.Fitted)
	return fitted, fitted.UnmarshalBinary(saved)
}
