package format

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// The coefficients query has these columns, and then one for each model.
var regressionKeys = []string{"category", "weeks", "feature", "product", "statistic"}

// The places of those columns.
const atCategory, atWeeks, atFeature, atProduct, atStatistic = 0, 1, 2, 3, 4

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
	table.Columns = rows.Columns
	var plain, clustered bool
	var term [][]record.Cell
	for i, cells := range rows.Cells {
		row, name := make([]record.Cell, len(cells)), cells[atStatistic].Text
		if i == 0 || !slices.Equal(cells[:atFeature], rows.Cells[i-1][:atFeature]) {
			for _, j := range []int{atCategory, atWeeks} {
				if slices.ContainsFunc(rows.Cells, func(other []record.Cell) bool { return other[j] != cells[j] }) {
					row[j] = cells[j]
				}
			}
		}
		if name == "estimate" {
			row[atFeature], row[atProduct] = record.Text(termInWords(cells[atFeature].Text)), cells[atProduct]
			term = rowsOfTerm(rows.Cells[i:])
		} else if heading, is := fitStatistics[name]; is {
			row[atFeature] = record.Cell{Kind: kindFitStatistic, Text: heading}
		}
		for j := len(regressionKeys); j < len(cells); j++ {
			if cells[j].IsNumber() {
				row[j] = record.Cell{Kind: kindSpelled, Text: spellStatistic(name, cells[j].Number, decimals(term, j))}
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

// spreads are the prefixes of the parameters that describe a random coefficient.
var spreads = map[string]string{"sd": "s.d. of ", "corr": "correlation of ", "log-mean": "log-mean of ", "log-sd": "log-s.d. of "}

func termInWords(term string) string {
	kind, features, _ := strings.Cut(term, ":")
	if kind == "corr" {
		features = strings.Replace(features, ":", " and ", 1)
	}
	if words, is := spreads[kind]; is && features != "" {
		return words + features
	}
	return term
}

// rowsOfTerm takes rows that start with an estimate's, and returns that one and its errors'.
func rowsOfTerm(rows [][]record.Cell) [][]record.Cell {
	n := 1
	for n < len(rows) && (rows[n][atStatistic].Text == "std_error" || rows[n][atStatistic].Text == "clustered_se") {
		n++
	}
	return rows[:n]
}

// scientific stands for the decimals of numbers that are too large or too small to write out.
const scientific = -1

// decimals returns one number of places for a model's estimate and its errors. A coefficient's size depends on its
// feature's units, so they are enough for four digits of the largest of these, and two of the smallest error.
func decimals(term [][]record.Cell, column int) int {
	placesFor := func(digits int, x float64) int { return max(0, digits-1-int(math.Floor(math.Log10(x)))) }
	largest, places := 0.0, 0
	for i, cells := range term {
		if size := math.Abs(cells[column].Float()); size > 0 && size < math.Inf(1) {
			if largest = max(largest, size); i > 0 {
				places = max(places, placesFor(2, size))
			}
		}
	}
	switch {
	case largest == 0:
		return 0
	case largest < 1e-6 || largest >= 1e7:
		return scientific
	}
	return min(max(places, placesFor(4, largest)), placesFor(7, largest))
}

func spellStatistic(name string, x float64, decimals int) string {
	number := strconv.FormatFloat(x, 'f', decimals, 64)
	if decimals == scientific {
		number = strconv.FormatFloat(x, 'e', 3, 64)
	}
	switch name {
	case "estimate":
		return number
	case "std_error":
		return "(" + number + ")"
	case "clustered_se":
		return "[" + number + "]"
	case "log_likelihood":
		return strconv.FormatFloat(x, 'f', 3, 64)
	case "transactions":
		return spell.Number(int64(math.Round(x)))
	}
	return Rounded(name, record.Real(x))
}
