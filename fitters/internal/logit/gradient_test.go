package logit

import (
	"testing"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestObjectives(t *testing.T) {
	modeltest.CheckObjective(t, MNL(), func(t *estimate.Task, _ estimate.Config) func(x, grad []float64) float64 {
		return newMNLLoss(t.Layout()).loss
	})
	modeltest.CheckObjective(t, Exponomial(), func(t *estimate.Task, _ estimate.Config) func(x, grad []float64) float64 {
		return newExponomialLoss(t.Layout()).loss
	})
	modeltest.CheckObjective(t, MixedMNL(), func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
		return NewMixedLoss(t.Layout(), c.Whole("classes"), c.Penalty()).Objective
	})
	modeltest.CheckObjective(t, NestedLogit(), func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
		n, _ := newNesting(t.Design.Products, c)
		return newNestedLoss(t.Layout(), n.members, c.Penalty()).objective
	}, "nests", "p1,p2;p3,no-purchase")
}
