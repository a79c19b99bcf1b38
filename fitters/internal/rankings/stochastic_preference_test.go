package rankings

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// rankingPuzzle returns a search with random rewards, and what a ranking earns of them.
func rankingPuzzle(t *testing.T, m int) (*rankingSearch, kernels.Matrix, func(ranking []int) float64) {
	t.Helper()
	c, err := newBitTable(t.Context(), estimate.NewLayout(modeltest.HaloTable(t, 1, m, 40, 5)))
	if err != nil {
		t.Fatal(err)
	}
	random, reward := modeltest.Seeded(2), kernels.NewMatrix(len(c.sets), m)
	for at, count := range c.counts.Data {
		reward.Data[at] = count * random.Float64()
	}
	return newRankingSearch(c, random), reward, func(ranking []int) (total float64) {
		for s, set := range c.sets {
			first := slices.IndexFunc(ranking, func(j int) bool { return set>>j&1 == 1 })
			total += reward.Row(s)[ranking[first]]
		}
		return total
	}
}

func TestBestRankingEqualsBruteForce(t *testing.T) {
	const m = 7
	search, reward, earned := rankingPuzzle(t, m)
	want := 0.0
	for _, ranking := range combin.Permutations(m, m) {
		want = max(want, earned(ranking))
	}
	if got := earned(search.best(reward)); math.Abs(got-want) > 1e-9 {
		t.Errorf("earns %v, want %v", got, want)
	}
}

func TestThoroughClimbsEndWhereNoMoveGains(t *testing.T) {
	const m = 14
	search, reward, earned := rankingPuzzle(t, m)
	rankings, exact := search.propose(reward, nil, true)
	if exact || len(rankings) == 0 {
		t.Fatalf("%d rankings, exact %v", len(rankings), exact)
	}
	for _, ranking := range rankings {
		for _, places := range combin.Permutations(m, 2) {
			if moved := move(append([]int(nil), ranking...), places[0], places[1]); earned(moved) > earned(ranking)+1e-6 {
				t.Fatalf("%v earns more than %v", moved, ranking)
			}
		}
	}
}

// At the optimum no ranking collects more than N of counts / P, and its excess bounds what is left to gain.
func TestPlainStochasticPreferenceIsOptimal(t *testing.T) {
	const m = 6
	table := modeltest.HaloTable(t, 3, m, 50, 30)
	f, p := modeltest.MustFit(t, StochasticPreference(), table, modeltest.Fixing("penalty", "0")), make([]float64, m)
	for _, ranking := range combin.Permutations(m, m) {
		sure := modeltest.AsModel(newRankingMix(typeMix{alpha: make(logit.Utilities, m), types: []shopperType{{1, ranking}}}))
		collected := 0.0
		for i := range table.Len() {
			offered, counts := table.Row(i)
			f.Predict(offered, p)
			for j, picked := range modeltest.Predictions(sure, [][]bool{offered}) {
				if counts[j] > 0 {
					collected += picked * counts[j] / p[j]
				}
			}
		}
		if gap := collected/table.Transactions() - 1; gap > 2e-6 {
			t.Fatalf("%v could gain %v", ranking, gap)
		}
	}
}

// With a few transactions per assortment, most Newton steps would leave some choice to no ranking.
func TestPlainStochasticPreferenceKeepsEveryChoicePossible(t *testing.T) {
	for seed := range uint64(6) {
		table := modeltest.HaloTable(t, seed, 16, 300, 2)
		plain := modeltest.MustFit(t, StochasticPreference(), table, modeltest.Fixing("penalty", "0"))
		if loss := choice.Loss(plain, table); math.IsInf(loss, 0) {
			t.Errorf("seed %d: training loss %v", seed, loss)
		}
	}
}

func TestSmoothingHasItsLeastWeight(t *testing.T) {
	table := modeltest.HaloTable(t, 3, 6, 50, 30)
	smoothing := modeltest.MustFit(t, StochasticPreference(), table, modeltest.Fixing("penalty", "50")).Parameters()[1]
	if least := 50 / (table.Transactions() + 50); smoothing.Name != "smoothing" ||
		smoothing.Value < least || smoothing.Value >= 1 {
		t.Errorf("got %+v, want at least %v", smoothing, least)
	}
}
