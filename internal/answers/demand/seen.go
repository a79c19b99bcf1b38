package demand

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/choicelab/choicelab/choice"
)

// PriceFeature returns the place of a feature that is the products' price or its logarithm, or -1.
func PriceFeature(features []choice.Feature) int {
	return slices.IndexFunc(features, func(f choice.Feature) bool {
		_, text := Level(f)
		return strings.EqualFold(f.Column, "price") && !text && !f.Shopper
	})
}

// Range is what the data has of one product's column, in its own units, over the occasions that offer the product.
type Range struct {
	Low, High float64
	Mean      float64 // weighted by the occasions' transactions
}

// FixedPrice returns the range of a price that does not move.
func FixedPrice(price float64) Range { return Range{price, price, price} }

// Seen returns the range of a column of numbers for a product, if it has that column and was ever offered.
func (r *Replay) Seen(column string, product int) (seen Range, has bool) {
	k := slices.IndexFunc(r.features, func(f choice.Feature) bool { return f.Column == column })
	return rangeOf(r.history(k, product))
}

func rangeOf(values, weights []float64) (seen Range, has bool) {
	if len(values) == 0 {
		return seen, false
	}
	return Range{tidy(slices.Min(values)), tidy(slices.Max(values)), tidy(stat.Mean(values, weights))}, true
}

// PricesSeen is Seen for the price.
func (r *Replay) PricesSeen(product int) (seen Range, has bool) {
	k := PriceFeature(r.features)
	if k < 0 {
		return seen, false
	}
	return r.Seen(r.features[k].Column, product)
}

// history returns a product's values of the column behind feature k wherever it was offered, and those occasions' weights.
// There are none if k is -1, or the product has no features.
func (r *Replay) history(k, product int) (values, weights []float64) {
	if k < 0 || !r.hasFeatures(product) {
		return nil, nil
	}
	for _, c := range r.occasions {
		if c.offered[product] {
			values, weights = append(values, r.inOwnUnits(c, k, product)), append(weights, c.weight)
		}
	}
	return values, weights
}

func (r *Replay) inOwnUnits(c occasion, k, product int) float64 {
	value := c.values[product*len(r.features)+k]
	if r.features[k].Log {
		return math.Exp(value)
	}
	return value
}

// tidy rounds to twelve digits, so that 1.89 is itself again after a logarithm and its inverse.
func tidy(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64) // it reads whatever FormatFloat writes
	return rounded
}

// MoreUsual returns the share of transactions that met prices more usual than these. Prices that are each within their
// range can still be a combination that no store ever tried.
//
// A shelf's prices are as unusual as the mean of their squared distances from each product's mean, in standard deviations.
func (r *Replay) MoreUsual(prices []float64) (share float64) {
	k := PriceFeature(r.features)
	means, deviations := make([]float64, len(prices)), make([]float64, len(prices))
	for j := range prices {
		values, weights := r.history(k, j)
		if seen, has := rangeOf(values, weights); has && seen.Low < seen.High {
			means[j], deviations[j] = stat.PopMeanStdDev(values, weights)
		}
	}
	for _, c := range r.occasions {
		var proposed, met float64 // over the same products, so sums serve for means
		for j, deviation := range deviations {
			if c.offered[j] && deviation > 0 {
				ours, theirs := (prices[j]-means[j])/deviation, (r.inOwnUnits(c, k, j)-means[j])/deviation
				proposed, met = proposed+ours*ours, met+theirs*theirs
			}
		}
		if met < proposed {
			share += c.weight
		}
	}
	return share
}
