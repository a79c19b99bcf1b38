package demand

import (
	"context"
	"math"
)

// setPrice returns the edits that give a product one price in every occasion.
func (r *Replay) setPrice(product int, price float64) []edit {
	return r.productEdits(Change{Column: r.features[PriceFeature(r.features)].Column, Product: product, Kind: Set, Number: price})
}

// CurvePoint is a product's predicted share of all transactions, had it cost Price in every occasion.
type CurvePoint struct {
	Product      int
	Price, Share float64
}

// A curve is for drawing, so a few prices and a sample of the occasions serve.
const (
	curvePrices    = 9
	curveOccasions = 128
)

// Curves returns the demand curve of each of the first so many products whose price ever varied, over the prices
// seen. The sample gives only a curve's shape: its height is scaled by the product's share over all the occasions.
func (r *Replay) Curves(ctx context.Context, products int) (points []CurvePoint, err error) {
	if PriceFeature(r.features) < 0 {
		return nil, nil
	}
	shares := r.shares(nil)
	for j := range min(products, len(r.products)) {
		seen, has := r.PricesSeen(j)
		if !has || seen.Low == seen.High || shares[j] == 0 {
			continue
		}
		sample := r.sampleOffering(j)
		scale := shares[j] / sample.shares(nil)[j]
		for step := range curvePrices {
			price := seen.Low + (seen.High-seen.Low)*float64(step)/(curvePrices-1)
			points = append(points, CurvePoint{j, price, scale * sample.shares(r.setPrice(j, price))[j]})
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return points, nil
}

// sampleOffering keeps the occasions that offer a product. If they are many, it takes them at even steps through
// their transactions, each weighted by the steps that fall in it.
func (r *Replay) sampleOffering(product int) *Replay {
	var offering, sample []occasion
	total := 0.0
	for _, c := range r.occasions {
		if c.offered[product] {
			offering, total = append(offering, c), total+c.weight
		}
	}
	if len(offering) <= curveOccasions {
		return r.withOccasions(offering)
	}
	step, passed := total/curveOccasions, 0.0
	for _, c := range offering {
		if steps := math.Round((passed+c.weight)/step) - math.Round(passed/step); steps > 0 {
			sample = append(sample, occasion{c.offered, c.values, steps * step})
		}
		passed += c.weight
	}
	return r.withOccasions(sample)
}
