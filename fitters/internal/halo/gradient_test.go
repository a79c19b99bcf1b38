package halo

import (
	"testing"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestObjectives(t *testing.T) {
	modeltest.CheckObjective(t, MNL(), func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
		return newHaloLoss(t.Layout(), c.Penalty()).objective
	})
	modeltest.CheckObjective(t, LowRank(), func(t *estimate.Task, c estimate.Config) func(x, grad []float64) float64 {
		return newLowRankLoss(t.Layout(), c).objective
	})
}
