package rankings

import (
	"math"
	"slices"
	"testing"

	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// Greedy growth is exact for the last question, so with every first question tried it is exact to depth 2.
func TestTreeSearchFindsTheBestShallowTree(t *testing.T) {
	const m = 5
	c, reward := randomRewards(t, m)
	search := newTreeSearch(c, 0, 2, modeltest.Seeded(3))
	var every func(depth int, known []int) []tree
	every = func(depth int, known []int) (trees []tree) {
		for _, j := range known {
			trees = append(trees, leaf(j))
		}
		for j := 1; j < m && depth > 0; j++ {
			for _, yes := range every(depth-1, append(slices.Clone(known), j)) {
				for _, no := range every(depth-1, known) {
					trees = append(trees, question(j, yes, no))
				}
			}
		}
		return trees
	}
	var got, want float64
	for _, candidate := range every(2, []int{0}) {
		want = max(want, earnedBy(search, candidate, reward))
	}
	proposed, _ := search.propose(reward, nil, true)
	for _, code := range proposed {
		if !tree(code).valid(m, 2, 1) {
			t.Errorf("%v is not a tree of depth 2", code)
		}
		got = max(got, earnedBy(search, code, reward))
	}
	if math.Abs(got-want) > 1e-9 {
		t.Errorf("the best tree found earns %v, want %v", got, want)
	}
}

func TestMalformedTreesAreRefused(t *testing.T) {
	for name, code := range map[string]tree{
		"empty":               {},
		"unconfirmed product": question(1, leaf(2), leaf(0)),
		"absent product":      question(1, leaf(0), leaf(1)),
		"unknown product":     question(7, leaf(0), leaf(0)),
		"too deep":            question(1, question(2, leaf(2), leaf(1)), leaf(0)),
		"cut short":           question(1, leaf(1), leaf(0))[:3],
		"wrong length":        {1, 9, -2, -1},
	} {
		if code.valid(3, 1, 1) {
			t.Errorf("%s: %v passes", name, code)
		}
	}
}

func TestForestNeedsAnOutsideOption(t *testing.T) {
	ab := []string{"a", "b"}
	modeltest.CheckSkips(t, DecisionForest(), modeltest.TableOf(t, ab, modeltest.Sale(ab, "a", 9), modeltest.Sale(ab, "b", 5)))
}
