// Package answers puts a saved fit to use: it predicts, and it finds the best assortment and the best prices.
// Answers are rows to print. What their reader should know beside them is told through the Request.
package answers

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
	"github.com/choicelab/choicelab/store"
)

// Request picks one of a run's saved fits.
type Request struct {
	Workspace string
	Category  string // may be empty if there is only one
	Weeks     string // empty or "all" for the longest window
	Model     string // empty for the run's reference model
	Seed      int
	// Tell is given each note and warning, as a line.
	Tell func(format string, args ...any)
}

// UsageError is a fault in what was asked, as opposed to one in the files or the data.
type UsageError struct{ error }

func usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// Selection is a saved fit, with its dataset and the other models' fits to the same split.
type Selection struct {
	Request
	store   *store.Store
	run     record.Run
	dataset record.Dataset
	fits    []record.Fit
	fit     *fitters.Fitted
}

// Select finds and loads the fit that a request names. The store must stay open while the selection is used.
func Select(ctx context.Context, results *store.Store, run record.Run, r Request) (*Selection, error) {
	datasets, err := results.Datasets(ctx, run.ID)
	if err != nil {
		return nil, err
	}
	r.Model = cmp.Or(r.Model, run.Reference)
	s := &Selection{Request: r, store: results, run: run}
	if s.dataset, err = pickDataset(datasets, r.Category, r.Weeks); err != nil {
		return nil, UsageError{err}
	}
	if s.fits, err = results.Fits(ctx, s.dataset.ID, r.Seed); err != nil {
		return nil, err
	}
	if len(s.fits) == 0 {
		return nil, usagef("experiment %q has no fit of %s with seed %d", run.Experiment, s.dataset.Category, r.Seed)
	}
	var models []string
	for _, fit := range s.fits {
		models = append(models, fit.Model)
	}
	at := slices.Index(models, r.Model)
	if at < 0 {
		return nil, usagef("experiment %q: %w", run.Experiment, suggest.Unknown("fitted model", r.Model, models))
	}
	if s.fit, err = s.load(ctx, s.fits[at]); err != nil {
		return nil, err
	}
	if fit := s.fits[at]; fit.Status == record.Unconverged {
		r.Tell("warning: this fit did not converge: %s", fit.Note)
	}
	return s, nil
}

// pickDataset takes datasets in order of category and window.
func pickDataset(datasets []record.Dataset, category, weeks string) (picked record.Dataset, err error) {
	var categories, windows []string
	for _, d := range datasets {
		categories = append(categories, d.Category)
	}
	switch categories = slices.Compact(categories); {
	case category == "" && len(categories) == 1:
		category = categories[0]
	case category == "":
		return picked, fmt.Errorf("name one of the %s with --category: `choicelab query datasets` lists them",
			spell.Count(len(categories), "category"))
	case !slices.Contains(categories, category):
		return picked, suggest.Unknown("category", category, categories)
	}
	for _, d := range datasets {
		if d.Category != category {
			continue
		}
		window := strconv.Itoa(d.Weeks)
		windows = append(windows, window)
		if weeks == "" || weeks == "all" || weeks == window {
			picked = d
		}
	}
	switch {
	case picked.ID != 0:
		return picked, nil
	case windows[0] == "0":
		return picked, fmt.Errorf("%s has no weeks: leave --weeks out", category)
	}
	return picked, fmt.Errorf("%s has no window of %s weeks: it has %s", category, weeks, strings.Join(windows, " and "))
}

var errExternal = errors.New("has no saved fit, since it is an external model that only gave predictions for the test part")

func (s *Selection) load(ctx context.Context, fit record.Fit) (*fitters.Fitted, error) {
	if !fit.Status.Usable() {
		return nil, fmt.Errorf("%s has no fit of %s (%s: %s)", s.dataset.Category, fit.Model, fit.Status, fit.Note)
	}
	saved, err := s.store.SavedFit(ctx, fit.Key)
	switch {
	case errors.Is(err, sql.ErrNoRows) || err == nil && len(saved) == 0:
		return nil, fmt.Errorf("%s %w: pick another with --model", fit.Model, errExternal)
	case err != nil:
		return nil, err
	}
	fitted := new(fitters.Fitted)
	return fitted, fitted.UnmarshalBinary(saved)
}

// loadOther is load for a model that is asked for a second opinion. It returns nil for one that can give none.
func (s *Selection) loadOther(ctx context.Context, fit record.Fit) (*fitters.Fitted, error) {
	if !fit.Status.Usable() {
		return nil, nil
	}
	fitted, err := s.load(ctx, fit)
	if errors.Is(err, errExternal) {
		s.Tell("note: %s is left out: it %v", fit.Model, errExternal)
		return nil, nil
	}
	return fitted, err
}

// tiedModels returns the best model and those that the verdict cannot tell from it, or none if nothing was tested.
func (s *Selection) tiedModels(ctx context.Context) ([]string, error) {
	verdicts, err := s.store.Query(ctx, "SELECT category, weeks, tied FROM all_verdicts WHERE run = :run", s.run.ID, 0)
	for i := range verdicts.Cells {
		if verdicts.Get(i, "category").Text == s.dataset.Category && int(verdicts.Get(i, "weeks").Number) == s.dataset.Weeks {
			return spell.ParseList(verdicts.Get(i, "tied").Text)
		}
	}
	return nil, err
}
