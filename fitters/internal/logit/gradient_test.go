package logit

import (
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

type objective = func(x, grad []float64) float64

func TestObjectives(t *testing.T) {
	modeltest.CheckObjective(t, MNL(), func(t *estimate.Task, c estimate.Config) objective {
		if t.Design.HasFeatures() {
			return newLinearLoss(t.Layout(), newLogitLink, 0, c.Penalty()).objective
		}
		return newMNLLoss(t.Layout()).loss
	})
	modeltest.CheckObjective(t, Exponomial(), func(t *estimate.Task, c estimate.Config) objective {
		if t.Design.HasFeatures() {
			return newLinearLoss(t.Layout(), newExponomialLink, 0, c.Penalty()).objective
		}
		return newExponomialLoss(t.Layout()).loss
	})
	modeltest.CheckObjective(t, NestedLogit(), func(t *estimate.Task, c estimate.Config) objective {
		n, _ := newNesting(t.Design.Products, c)
		if t.Design.HasFeatures() {
			return newLinearLoss(t.Layout(), nestedLinks(n.members, dissimilarity), len(n.members), c.Penalty()).objective
		}
		return newNestedLoss(t.Layout(), n.members, c.Penalty()).objective
	}, "nests", "p1,p2;p3,no-purchase")

	classes := func(t *estimate.Task, c estimate.Config) objective {
		if t.Design.HasFeatures() || c.On("panel") {
			return classLosses(t)(c).objective
		}
		return NewMixedLoss(t.Layout(), c.Whole("classes"), c.Penalty()).Objective
	}
	modeltest.CheckObjective(t, MixedMNL(), classes)
	for _, features := range [][]choice.Feature{nil, modeltest.Features()} {
		modeltest.CheckObjectiveOn(t, estimate.Observed(modeltest.HaloOccasions(t, 5, 90, 2, 6, features)), MixedMNL(), classes)
	}

	simulated := func(task *estimate.Task, c estimate.Config) objective {
		f, err := newSimulatedLoss(task, c)
		if err != nil {
			t.Fatal(err)
		}
		return f.objective
	}
	for _, settings := range [][]string{
		{"draws", "20"},
		{"draws", "9", "random", "income,constants,size", "lognormal", "price", "correlated", "on"},
		{"draws", "9", "lognormal", "display"},
	} {
		// Each occasion takes other draws, and predictions take the first's, so only one occasion can be held to them.
		for _, data := range []*choice.Observations{
			modeltest.HaloOccasions(t, 5, 1, 500, 0, modeltest.Features()),
			modeltest.HaloOccasions(t, 5, 90, 2, 6, modeltest.Features()),
			modeltest.HaloOccasions(t, 5, 90, 1, 45, modeltest.Features()),
		} {
			modeltest.CheckObjectiveOn(t, estimate.Observed(data), MixedLogit(), simulated, settings...)
		}
	}
}
