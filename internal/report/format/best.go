package format

import (
	"math"
	"regexp"
	"slices"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

var (
	lowerIsBetter  = regexp.MustCompile(`(?i)loss|share_error`)
	higherIsBetter = regexp.MustCompile(`(?i)wins|accuracy|^gain$|^expected_revenue$`)
	// Rows compete only within the same values of these columns.
	contests = []string{"run", "experiment", "category", "weeks", "seed"}
)

// modelColumns returns the columns that are named after models. Those that were pivoted beside a registered model
// are models too: the user's own.
func modelColumns(rows record.Rows) (names []string) {
	for _, m := range fitters.Models() {
		names = append(names, m.Name)
	}
	if slices.ContainsFunc(rows.Pivoted, func(column string) bool { return slices.Contains(names, column) }) {
		return append(names, rows.Pivoted...)
	}
	return names
}

// Best marks the best cells, going by the names of the columns. Where columns are named after
// models, it is each row's lowest. Otherwise it is each loss column's lowest and each wins, accuracy
// or gain column's highest, among the rows of one category and window. Nothing is best if all tie.
func Best(rows record.Rows) [][]bool {
	best := make([][]bool, len(rows.Cells))
	type at struct{ row, column int }
	// mark marks the lowest of some cells, or with a sign of -1 the highest.
	mark := func(rivals []at, sign float64) {
		least, most := math.Inf(1), math.Inf(-1)
		for _, r := range rivals {
			if c := rows.Cells[r.row][r.column]; c.IsNumber() {
				least, most = min(least, sign*c.Number), max(most, sign*c.Number)
			}
		}
		for _, r := range rivals {
			best[r.row][r.column] = least < most && sign*rows.Cells[r.row][r.column].Float() == least
		}
	}

	models := modelColumns(rows)
	groups := map[[5]string][]int{}
	for i := range rows.Cells {
		best[i] = make([]bool, len(rows.Columns))
		var rivals []at
		for j, column := range rows.Columns {
			if slices.Contains(models, column) {
				rivals = append(rivals, at{i, j})
			}
		}
		mark(rivals, 1)
		var group [5]string
		for k, column := range contests {
			group[k] = rows.Get(i, column).Text
		}
		groups[group] = append(groups[group], i)
	}
	for j, column := range rows.Columns {
		sign := 1.0
		if higherIsBetter.MatchString(column) {
			sign = -1
		} else if !lowerIsBetter.MatchString(column) {
			continue
		}
		for _, group := range groups {
			var rivals []at
			for _, i := range group {
				rivals = append(rivals, at{i, j})
			}
			mark(rivals, sign)
		}
	}
	return best
}
