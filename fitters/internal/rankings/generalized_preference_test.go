package rankings

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// randomRewards returns the cells of a table, and a reward for each product offered in it.
func randomRewards(t *testing.T, m int) (*bitTable, kernels.Matrix) {
	c, err := newBitTable(t.Context(), estimate.NewLayout(modeltest.HaloTable(t, 1, m, 150, 20)))
	if err != nil {
		t.Fatal(err)
	}
	reward, random := kernels.NewMatrix(len(c.sets), m), modeltest.Seeded(2)
	for s, set := range c.sets {
		for j := range m {
			reward.Row(s)[j] = float64(set>>j&1) * random.ExpFloat64()
		}
	}
	return c, reward
}

func earnedBy(family typeFamily, code []int, reward kernels.Matrix) (total float64) {
	picks := make([]byte, reward.Rows)
	family.choose(code, picks)
	for s, pick := range picks {
		total += reward.Row(s)[pick]
	}
	return total
}

func TestSearchForSecondChoosers(t *testing.T) {
	const m = 6
	c, reward := randomRewards(t, m)
	search := &positionSearch{newRankingSearch(c, modeltest.Seeded(3)), make([]uint64, len(c.sets))}
	earned := func(ranking []int) float64 { return earnedBy(search, withPosition(2, ranking)[0], reward) }

	best := earned(search.bestSecond(reward))
	for _, ranking := range combin.Permutations(m, m) {
		if earned(ranking) > best+1e-9 {
			t.Fatalf("%v earns %v, above the best's %v", ranking, earned(ranking), best)
		}
	}
	for range 10 {
		peak := search.first.draw()
		search.climbSecond(peak, reward, 100)
		for from := range m {
			for to := range m {
				if next := move(slices.Clone(peak), from, to); earned(next) > earned(peak)+1e-4 {
					t.Fatalf("the climb ended at %v, but %v earns more", peak, next)
				}
			}
		}
	}
}
