package answers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/input/lists"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// Each slice of amounts in this file follows the products, and has NaN where there is none.

// amountsInData returns a mean of the data, in which zero stands for none.
func (s *Selection) amountsInData(mean func(record.Product) float64) []float64 {
	amounts := make([]float64, len(s.dataset.Products))
	for j, product := range s.dataset.Products {
		amounts[j] = mean(product)
		if amounts[j] == 0 {
			amounts[j] = math.NaN()
		}
	}
	return amounts
}

// amountsInFile reads a table with the column product and the one named.
func (s *Selection) amountsInFile(path, column string) ([]float64, error) {
	lines, err := lists.Amounts(path, column)
	if err != nil {
		return nil, err
	}
	amounts := slices.Repeat([]float64{math.NaN()}, len(s.dataset.Products))
	// A price list may well cover more products than the dataset kept. A misspelt one still
	// stops the command, since the product that it meant has no amount.
	var unknown []error
	for _, line := range lines {
		j, err := s.findProduct(line.Product)
		switch {
		case errors.As(err, new(unknownProduct)):
			unknown = append(unknown, fmt.Errorf("%s:%d: %w", path, line.Line, err))
		case err != nil:
			return nil, fmt.Errorf("%s:%d: %w", path, line.Line, err)
		case !math.IsNaN(amounts[j]) && amounts[j] != line.Value:
			return nil, fmt.Errorf("%s:%d: product %s already has the %s %v", path, line.Line, line.Product, column, amounts[j])
		default:
			amounts[j] = line.Value
		}
	}
	if len(unknown) > 0 {
		s.Tell("warning: %s left out for matching no product, the first at %v", spell.Count(len(unknown), "line"), unknown[0])
	}
	return amounts, nil
}

// lacking marks the products that are needed and have no amount. No-purchase and the pooled products need none.
func (s *Selection) lacking(amounts []float64, needed []bool) (marked []bool, some bool) {
	marked, outside, pooled := make([]bool, len(amounts)), s.outside(), s.pooled()
	for j, amount := range amounts {
		marked[j] = needed[j] && math.IsNaN(amount) && j != outside && j != pooled
	}
	return marked, slices.Contains(marked, true)
}

// revenues returns what a sale of each product brings in: from a file, or else its mean price.
func (s *Selection) revenues(path string, needed []bool) (revenues []float64, err error) {
	if path == "" {
		revenues = s.amountsInData(func(p record.Product) float64 { return p.MeanPrice })
	} else if revenues, err = s.amountsInFile(path, "revenue"); err != nil {
		return nil, err
	}
	switch unpriced, some := s.lacking(revenues, needed); {
	case some && path == "":
		return nil, usagef("the data has no prices for %s: give --revenues FILE, with the columns product and revenue",
			s.ids(unpriced))
	case some:
		return nil, fmt.Errorf("%s has no revenue for %s: add them, or --exclude them", path, s.ids(unpriced))
	}
	return revenues, nil
}

// costs returns what each product costs the seller: from a file, or else its mean cost. Costs of only some products
// would favour the others, so a file must have all that are needed, and it returns nil if the data lacks one.
func (s *Selection) costs(path string, needed []bool) ([]float64, error) {
	if path != "" {
		costs, err := s.amountsInFile(path, "cost")
		if err != nil {
			return nil, err
		}
		if missing, some := s.lacking(costs, needed); some {
			return nil, fmt.Errorf("%s has no cost for %s: add them", path, s.ids(missing))
		}
		return costs, nil
	}
	costs := s.amountsInData(func(p record.Product) float64 { return p.MeanCost })
	if !slices.ContainsFunc(costs, func(cost float64) bool { return !math.IsNaN(cost) }) {
		return nil, nil
	}
	if missing, some := s.lacking(costs, needed); some {
		s.Tell("warning: the data has no cost for %s, so no costs are used: give them all with --costs FILE", s.ids(missing))
		return nil, nil
	}
	return costs, nil
}

// objective names what is maximised.
func objective(costs []float64) string {
	if costs == nil {
		return "revenue"
	}
	return "margin"
}

// tellUncounted says that the pooled products have no price or no cost.
func (s *Selection) tellUncounted() {
	s.Tell("note: %s, the pooled small products, has no price or no cost, so its sales earn nothing here",
		s.dataset.Products[s.pooled()].ID)
}

// gainPct returns the percentage by which an amount exceeds an earlier one, or NaN if that was zero.
func gainPct(amount, before float64) float64 {
	if before == 0 {
		return math.NaN()
	}
	return 100 * (amount - before) / math.Abs(before)
}
