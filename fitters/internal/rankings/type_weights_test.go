package rankings

import (
	"math"
	"math/bits"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestSumsByFavouriteEqualThoseOverEveryPick(t *testing.T) {
	const m = 9
	c, err := newBitTable(t.Context(), estimate.NewLayout(modeltest.HaloTable(t, 1, m, 400, 5)))
	if err != nil {
		t.Fatal(err)
	}
	random := modeltest.Seeded(3)
	search, want := newRankingSearch(c, random), kernels.NewMatrix(len(c.sets), m)
	var types []*picks
	var weights, earned []float64
	for k := range 30 {
		all := make([]byte, len(c.sets))
		search.choose(search.draw(), all)
		hasFavourite := k%3 > 0
		for s := 0; s < len(all) && !hasFavourite; s += 2 {
			all[s] = byte(bits.Len64(c.sets[s]&^(1<<all[s])|1<<bits.TrailingZeros64(c.sets[s])) - 1) // another, if there is one
		}
		types, weights, earned = append(types, c.newPicks(all)), append(weights, random.Float64()), append(earned, 0)
		if found := types[k].favourite < m; found != hasFavourite {
			t.Errorf("type %d has the favourite %d", k, types[k].favourite)
		}
		for s, pick := range all {
			want.Row(s)[pick] += weights[k]
			earned[k] += c.counts.Row(s)[pick]
		}
	}
	got := kernels.NewMatrix(len(c.sets), m)
	if c.addPicks(got, types, weights); !floats.EqualApprox(got.Data, want.Data, 1e-12) {
		t.Error("the weights are added to other cells")
	}
	if got := c.earnings(c.counts, types); !floats.EqualApprox(got, earned, 1e-12) {
		t.Errorf("the types earn %v, want %v", got, earned)
	}
}

// A tuned fit to a large table stops sooner, and steers by a sample. One whose settings are fixed does neither.
func TestAHurriedFitEndsNearAThoroughOne(t *testing.T) {
	table := modeltest.HaloTable(t, 5, 14, 2500, 100)
	hurried := modeltest.MustFit(t, StochasticPreference(), table, estimate.Options{})
	thorough := modeltest.MustFit(t, StochasticPreference(), table, modeltest.Fixing("penalty", hurried.Config["penalty"]))
	if gap := choice.Loss(hurried, table) - choice.Loss(thorough, table); table.Len() < 2000 || math.Abs(gap) > 5e-4 {
		t.Errorf("on %d assortments, its loss is %v higher", table.Len(), gap)
	}
}
