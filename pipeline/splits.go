package pipeline

import (
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/experiment"
)

// fewestStores is how many a dataset needs before the default split holds some of them out.
const fewestStores = 10

// settleSplits gives each dataset the run's split, or else the one that suits it.
func (r *runner) settleSplits(datasets []*dataset) error {
	for _, d := range datasets {
		lacking := d.lacksGivenSplit()
		switch {
		case r.e.Split == "given" && lacking != nil:
			return r.e.Fault("split", fmt.Errorf("%s has no given split: leave --split out, or name another", lacking.Name()))
		case r.e.Split != "":
			d.Split = r.e.Split
		case lacking == nil:
			d.Split = "given"
		case experiment.NamesShoppers(&r.e):
			d.Split = "shopper"
		case r.e.Count != "units" || d.Weeks == 0:
			d.Split = "random"
		// The units of one order are no independent choices, and a random split would put them on both sides.
		case d.longest.Stores >= fewestStores:
			d.Split = "store"
		default:
			d.Split = "store-week"
		}
	}
	// One small category may well lack them, and then has an empty test part. A shard sees too little to tell.
	none := func(count func(*dataset) int) bool {
		return r.Shard.Count == 0 && !slices.ContainsFunc(datasets, func(d *dataset) bool {
			return d.longest.observations == nil || count(d.longest) > 1
		})
	}
	switch {
	case r.e.Split == "shopper" && none(func(d *dataset) int { return d.Shoppers }):
		return r.e.Fault("split", errors.New("the input has fewer than two shoppers: --column shopper=NAME names their column"))
	case r.e.Split == "store" && none(func(d *dataset) int { return d.Stores }):
		return r.e.Fault("split", errors.New("the input has a single store: use store-week or temporal"))
	}
	return nil
}

// lacksGivenSplit returns one of the dataset's files that has no split of its own, or nil.
func (d *dataset) lacksGivenSplit() *source {
	for _, s := range d.sources {
		if s.table == nil || !s.table.summary.GivenSplit {
			return s
		}
	}
	return nil
}

func (r *runner) warnOfSplit(in *inputs) {
	if len(in.windows) == 0 || len(r.e.Models) == 0 {
		return
	}
	if r.e.Split == "random" && r.e.Count == "units" {
		r.warn("--split random puts the units of one order on both sides, so a model that memorises them seems to gain: " +
			"--split store tests on stores that the fit has never seen")
	}
	if r.e.Curve && len(in.windows) < 2 {
		r.warn("--curve has only one window: name several, as in --weeks 2,4,8,all")
	}
	if training := calendar.Earlier(in.longest(), r.e.TestShare); r.e.Curve && r.e.Split == "temporal" {
		r.warn("only %d of the %d weeks come before the test weeks, so no window of the curve trains on more",
			training.Len(), in.longest().Len())
	}
}
