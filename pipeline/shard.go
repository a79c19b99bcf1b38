package pipeline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/choicelab/choicelab/internal/record"
)

// share returns a shard's categories, in order. Each category, largest first, goes to the shard
// that has least to do. Reading costs by the row, but fitting costs much the same for any
// category, so a category's cost is its own rows plus those of the mean category.
func share(rows map[string]float64, shard record.Shard) []string {
	categories := slices.Sorted(maps.Keys(rows))
	if shard.Count == 0 {
		return categories
	}
	mean := 1.0
	for _, category := range categories {
		mean += rows[category] / float64(len(categories))
	}
	slices.SortStableFunc(categories, func(a, b string) int { return cmp.Compare(rows[b], rows[a]) })
	var mine []string
	loads := make([]float64, shard.Count)
	for _, category := range categories {
		idlest := slices.Index(loads, slices.Min(loads))
		if loads[idlest] += rows[category] + mean; idlest+1 == shard.Index {
			mine = append(mine, category)
		}
	}
	slices.Sort(mine)
	return mine
}
