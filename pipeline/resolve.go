package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/input"
)

// The paper's protocol keeps 19 products, and starts in IRI's first week of 2007.
const (
	paperTop   = 19
	paperStart = 1427
)

// resolve settles the settings whose defaults depend on the input, checks the rest against it, and
// records them. It looks at the whole input, so that every shard comes to the same settings.
func (r *runner) resolve(ctx context.Context, in *inputs) error {
	e := &r.e
	choices := in.where(func(s *source) bool { return s.Kind == input.Choices })
	given := in.where(func(s *source) bool { return s.table != nil && s.table.summary.GivenSplit })
	switch {
	case len(choices) > 0 && e.Placebo:
		return e.Fault("placebo", fmt.Errorf("it redraws sales, but %s states its assortments", choices[0].Name()))
	case len(choices) > 0 && e.Split == "temporal":
		return e.Fault("split", fmt.Errorf("a temporal split needs weeks, and %s has none", choices[0].Name()))
	case len(choices) > 0 && (e.Split == "store" || e.Split == "store-week"):
		return e.Fault("split", fmt.Errorf("%s has no stores: use shopper or random", choices[0].Name()))
	case len(choices) > 0 && e.Curve:
		return e.Fault("curve", fmt.Errorf("it needs weeks, and %s has none", choices[0].Name()))
	case len(choices) > 0 && e.Market != "":
		return e.Fault("market",
			fmt.Errorf("it is for sales, but %s holds choices: --outside names their outside option", choices[0].Name()))
	case e.Split == "temporal" && len(in.windows) > 0 && (in.longest().Len() < 2 || !e.Curve && in.windows[0].Len() < 2):
		return e.Fault("split", errors.New("a temporal split needs windows of at least two weeks"))
	case e.Split == "" && len(given) == len(in.sources):
		e.Split = "given"
	case e.Split == "" && len(given) == 0 && experiment.NamesShoppers(e):
		e.Split = "shopper"
	case e.Split == "" && len(given) == 0 && (e.Count != "units" || len(in.windows) == 0):
		e.Split = "random"
	}
	r.warnOfSplit(in)
	if len(choices) == 0 {
		e.Top = cmp.Or(e.Top, paperTop)
	}
	if len(in.windows) > 0 {
		e.Start = calendar.FormatStart(in.start, in.scale)
	}
	r.resolved = true

	plan := e.Plan()
	plan.Synthetic = slices.ContainsFunc(in.sources, func(s *source) bool { return s.Synthetic })
	plan.PaperIRI = !plan.Synthetic && !slices.ContainsFunc(in.sources, func(s *source) bool { return s.Kind != input.IRI }) &&
		in.longest().First == paperStart && e.Top == paperTop && e.Reading.Product == "vendor" && e.Count == "rows" &&
		e.Offer == "week" && e.Split == "random" && e.TestShare == 0.3 && len(e.Features) == 0 && e.Market == "" && !e.Curve
	if plan.Synthetic {
		r.warn("the data is synthetic: the results say nothing about real shoppers")
	}
	if r.dry() {
		return nil
	}
	return r.recorder.SetPlan(ctx, plan)
}
