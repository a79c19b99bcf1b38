package logit

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestClusterScoresAreThoseOfFiniteDifferences(t *testing.T) {
	const stores, step = 12, 1e-6
	random, u := modeltest.Seeded(1), []float64{0.3, -0.8, 0, 1.1, 0.5}
	products := []string{"a", "b", "c", "d", "e"}
	all, err := choice.NewObservations(products, nil)
	for i := 0; i < 5*stores && err == nil; i++ {
		c := choice.Occasion{Store: fmt.Sprint(i % stores), Week: i / stores, Offered: make([]bool, len(u))}
		for j := range u {
			if c.Offered[j] = j == i%len(u) || random.IntN(3) > 0; c.Offered[j] {
				c.Chosen = append(c.Chosen, choice.Count{Product: j, Transactions: float64(random.IntN(4))})
			}
		}
		err = all.Add(c)
	}
	if err != nil {
		t.Fatal(err)
	}
	task := &estimate.Task{Data: estimate.Observed(all), Design: estimate.NewDesign(products, nil)}
	for name, model := range map[string]struct {
		scorer utilityScorer
		at     func(u []float64) estimate.Predictor
	}{
		"mnl": {newMNLScorer(u), func(u []float64) estimate.Predictor { return Utilities(u) }},
		"exponomial": {newExponomialScorer(u),
			func(u []float64) estimate.Predictor { return exponomial{u, estimate.Argsort(u)} }},
	} {
		slope := func(store, j int) (rise float64) {
			own := all.Partition(func(c choice.Occasion) bool { return c.Store == fmt.Sprint(store) }).Test
			for _, side := range []float64{-1, 1} {
				moved := slices.Clone(u)
				moved[j] += side * step
				rise += side * own.Transactions() * choice.Loss(modeltest.AsModel(model.at(moved)), own.Collapse())
			}
			return rise / (2 * step)
		}
		for at, got := range utilityScores(task, model.scorer).Data {
			want := 0.0
			for store := range stores {
				want += slope(store, at/len(u)) * slope(store, at%len(u))
			}
			if math.Abs(got-want) > 1e-5*(1+math.Abs(want)) {
				t.Errorf("%s: entry %d is %v, want %v", name, at, got, want)
			}
		}
	}
}
