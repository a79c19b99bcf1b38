// Package feature reads what the user wrote after --features and --market.
package feature

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
)

// Most is the limit on features, counting each indicator of a text column.
const Most = 100

// reserved are the observations table's own columns.
var reserved = []string{"occasion", "store", "shopper", "week", "test", "product", "transactions", "fold"}

// Parse reads a list of NAME or log(NAME), each perhaps followed by :product.
func Parse(list []string) ([]choice.Feature, error) {
	if len(list) > Most {
		return nil, fmt.Errorf("there are %d features, and the limit is %d", len(list), Most)
	}
	var features []choice.Feature
	for _, text := range list {
		var f choice.Feature
		f.Column, f.PerProduct = strings.CutSuffix(strings.TrimSpace(text), ":product")
		if inner, opens := strings.CutPrefix(f.Column, "log("); opens {
			if f.Column, f.Log = strings.CutSuffix(inner, ")"); !f.Log {
				return nil, fmt.Errorf("%q lacks its closing bracket", text)
			}
		}
		if f.Column = strings.TrimSpace(f.Column); f.Column == "" {
			return nil, fmt.Errorf("got %q, want NAME, log(NAME) or NAME:product", text)
		}
		if f.Name = f.Column; f.Log {
			f.Name = "log(" + f.Column + ")"
		}
		for _, earlier := range features {
			if strings.EqualFold(earlier.Name, f.Name) {
				return nil, fmt.Errorf("%s is listed twice", f.Name)
			}
		}
		features = append(features, f)
	}
	return features, nil
}

// Columns returns the distinct columns that features are made from.
func Columns(features []choice.Feature) (columns []string) {
	for _, f := range features {
		if !slices.ContainsFunc(columns, func(column string) bool { return strings.EqualFold(column, f.Column) }) {
			columns = append(columns, f.Column)
		}
	}
	return columns
}

// IsReserved reports whether the observations table has a column of that name for another purpose.
func IsReserved(name string) bool { return slices.Contains(reserved, strings.ToLower(name)) }

// Market is how many shoppers each store-week had. The zero value is none.
type Market struct {
	Column string
	Times  float64 // the sales of the store's busiest week, if there is no column
}

// ParseMarket reads a column's name, or a multiple such as 2x.
func ParseMarket(text string) (Market, error) {
	number, isMultiple := strings.CutSuffix(strings.ToLower(text), "x")
	times, err := strconv.ParseFloat(number, 64)
	switch {
	case !isMultiple || err != nil || math.IsNaN(times) || math.IsInf(times, 0):
		if _, err := strconv.ParseFloat(text, 64); err == nil {
			return Market{}, fmt.Errorf("got %s, want a column's name, or a multiple of the busiest week's sales such as 2x", text)
		}
		return Market{Column: text}, nil
	case times < 1 || times > 1e6:
		return Market{}, fmt.Errorf("got %s, want a multiple from 1x to 1000000x", text)
	}
	return Market{Times: times}, nil
}
