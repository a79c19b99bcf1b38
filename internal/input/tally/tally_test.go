package tally

import (
	"errors"
	"maps"
	"math/rand/v2"
	"testing"

	"golang.org/x/sync/errgroup"
)

func open(t *testing.T) *Tally {
	t.Helper()
	tally, err := New(t.TempDir(), Details{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tally.Close() })
	return tally
}

// Most cells fall in one group, so that it needs several passes.
func TestSumsMatchAMap(t *testing.T) {
	type key struct {
		Group
		store, product uint64
	}
	tally, want := open(t), map[key]Cell{}
	tally.passCells = 2 * spillCells
	var writers errgroup.Group
	for seed := range uint64(2) {
		random := rand.New(rand.NewPCG(seed, 0))
		groups, cells := make([]Group, 3*spillCells), make([]Cell, 3*spillCells)
		for i := range cells {
			if random.IntN(10) == 0 {
				groups[i] = Group{random.Uint64N(3), random.IntN(5) - 2}
			}
			cells[i] = Cell{
				random.Uint64N(60), random.Uint64N(50) << 58, 1, random.Int32N(2), random.Int64N(1e9), random.Int64N(1e9) - 5e8,
			}
			c, k := cells[i], key{groups[i], cells[i].Store, cells[i].Product}
			want[k] = Cell{c.Store, c.Product, want[k].Rows + 1,
				want[k].Promoted + c.Promoted, want[k].Units + c.Units, want[k].Dollars + c.Dollars}
		}
		writers.Go(func() error {
			w := tally.Writer()
			for i, cell := range cells {
				w.Add(groups[i], cell)
			}
			return w.Flush()
		})
	}
	got, last := map[key]Cell{}, Group{Week: -2}
	err := errors.Join(writers.Wait(), tally.Sum(func(group Group, cells []Cell, _ []int64) error {
		if group.Category < last.Category || group.Category == last.Category && group.Week < last.Week {
			t.Errorf("%v follows %v", group, last)
		}
		last = group
		for _, cell := range cells {
			got[key{group, cell.Store, cell.Product}] = cell
		}
		return nil
	}))
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("got %d sums and %v, which differ from the %d wanted", len(got), err, len(want))
	}
}

func TestOverflowIsRefused(t *testing.T) {
	tally := open(t)
	w := tally.Writer()
	w.Add(Group{}, Cell{Units: MaxSum})
	w.Add(Group{}, Cell{Units: 1})
	if err := errors.Join(w.Flush(), tally.Sum(func(Group, []Cell, []int64) error { return nil })); !errors.Is(err, errOverflow) {
		t.Errorf("got %v", err)
	}
}
