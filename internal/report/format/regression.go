package format

import (
	"math"
	"slices"
	"strconv"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// The coefficients query has these columns, and then one for each model.
var regressionKeys = []string{"category", "weeks", "feature", "product", "statistic"}

// fitStatistics names, for people, the statistics that describe a whole fit and no one feature.
var fitStatistics = map[string]string{
	"log_likelihood": "log-likelihood", "train_loss": "training loss", "test_loss": "test loss", "transactions": "transactions",
}

func isRegression(rows record.Rows) bool {
	return len(rows.Pivoted) > 0 && slices.Equal(rows.Columns, slices.Concat(regressionKeys, rows.Pivoted))
}

// isFitRow reports whether a row of regressionTable describes the whole fit.
func isFitRow(rows record.Rows, i int) bool {
	return slices.ContainsFunc(rows.Cells[i], func(c record.Cell) bool { return c.Kind == kindFitStatistic })
}

// kindFitStatistic is the text that heads such a row.
const kindFitStatistic record.Kind = -2

// regressionTable puts each estimate's errors under it, in parentheses and brackets, and says each name only once.
// It leaves out the category and the window where there is only one. The legend explains the errors.
func regressionTable(rows record.Rows) (table record.Rows, legend string) {
	const category, weeks, feature, product, statistic = 0, 1, 2, 3, 4
	table.Columns = rows.Columns
	var plain, clustered bool
	for i, cells := range rows.Cells {
		row, name := make([]record.Cell, len(cells)), cells[statistic].Text
		if i == 0 || !slices.Equal(cells[:feature], rows.Cells[i-1][:feature]) {
			for _, j := range []int{category, weeks} {
				if slices.ContainsFunc(rows.Cells, func(other []record.Cell) bool { return other[j] != cells[j] }) {
					row[j] = cells[j]
				}
			}
		}
		if name == "estimate" {
			row[feature], row[product] = cells[feature], cells[product]
		} else if heading, is := fitStatistics[name]; is {
			row[feature] = record.Cell{Kind: kindFitStatistic, Text: heading}
		}
		for j := len(regressionKeys); j < len(cells); j++ {
			if cells[j].IsNumber() {
				row[j] = record.Cell{Kind: kindSpelled, Text: spellStatistic(name, cells[j].Number)}
			}
		}
		plain, clustered = plain || name == "std_error", clustered || name == "clustered_se"
		table.Add(row...)
	}
	switch {
	case plain && clustered:
		legend = "Standard errors in parentheses, and clustered ones in brackets."
	case plain:
		legend = "Standard errors in parentheses."
	case clustered:
		legend = "Clustered standard errors in brackets."
	}
	return table.WithoutEmptyColumns(), legend
}

func spellStatistic(name string, x float64) string {
	switch name {
	case "estimate":
		return fourDigits(x)
	case "std_error":
		return "(" + fourDigits(x) + ")"
	case "clustered_se":
		return "[" + fourDigits(x) + "]"
	case "log_likelihood":
		return strconv.FormatFloat(x, 'f', 3, 64)
	case "transactions":
		return spell.Number(int64(math.Round(x)))
	}
	return Rounded(name, record.Real(x))
}

// fourDigits rounds to four significant digits, since a coefficient's size depends on its feature's units.
func fourDigits(x float64) string {
	size := math.Abs(x)
	switch {
	case size == 0:
		return "0"
	case size < 1e-6 || size >= 1e9:
		return strconv.FormatFloat(x, 'e', 3, 64)
	}
	return strconv.FormatFloat(x, 'f', max(0, 3-int(math.Floor(math.Log10(size)))), 64)
}
