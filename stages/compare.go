package stages

import (
	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

// Compare returns the paired test-loss difference of every ordered pair of the models, which are
// named by their fits' keys.
//
// The standard error is that of a mean of independent draws. A draw is a cluster of the test part:
// see [choice.Observations.Cluster]. It is NaN with a single draw or an infinite loss.
func Compare(parts *Parts, models map[string]choice.Model) []record.Difference {
	test := parts.complete().test
	if test.Len() == 0 {
		return nil
	}
	draws := map[string]record.Draws{}
	for key, model := range models {
		draws[key] = test.score(predictorOf(model)).draws
	}
	return record.Differences(draws)
}
