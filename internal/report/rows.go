package report

import (
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/record"
)

func has(rows record.Rows) bool { return len(rows.Cells) > 0 }

// groupBy splits rows by the value of a column, in order of first appearance.
func groupBy(rows record.Rows, column string) (groups []record.Rows) {
	places := map[string]int{}
	for i, cells := range rows.Cells {
		value := rows.Get(i, column).Text
		if _, seen := places[value]; !seen {
			places[value], groups = len(groups), append(groups, record.Rows{Columns: rows.Columns})
		}
		groups[places[value]].Add(cells...)
	}
	return groups
}

// distinct returns a column's values, in order of first appearance.
func distinct(rows record.Rows, column string) (values []string) {
	for _, group := range groupBy(rows, column) {
		values = append(values, group.Get(0, column).Text)
	}
	return values
}

// median returns the median of a column's numbers, or NaN if it has none.
func median(rows record.Rows, column string) float64 {
	var values []float64
	for i := range rows.Cells {
		if cell := rows.Get(i, column); cell.IsNumber() {
			values = append(values, cell.Number)
		}
	}
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
