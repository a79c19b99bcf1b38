package demand

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Pricing is the choice of one price for each product, for all occasions alike. Its slices follow the products.
type Pricing struct {
	// A price starts at its range's Mean and may move between Low and High. Those of no-purchase and of the pooled
	// products must not move: they count in the margin, but the model never sees them.
	Prices []Range
	Costs  []float64
}

// Priced is a price for each product, and Σ (price − cost) × share at those prices.
type Priced struct {
	Prices []float64
	Margin float64
}

const (
	scannedPrices = 9    // across a product's range
	probe         = 1e-4 // of the range: the step over which a slope and a curvature are measured
	settledMove   = 1e-7 // of the range
	mostSweeps    = 200
)

// BestPrices returns the prices of highest margin, and the margin at the mean prices that it started from.
// It reports whether the search settled.
//
// It is a coordinate ascent: each price in turn is improved while the others stay. Margins need not be concave,
// so a sweep that tries prices across each whole range alternates with sweeps of Newton steps, until neither moves
// anything. So no single price can be moved for a gain, though with several peaks it may miss the highest.
// Near its peak a logit's margin has almost no cross terms, which is why few sweeps are needed.
func (r *Replay) BestPrices(ctx context.Context, p Pricing) (best, start Priced, settled bool, err error) {
	s := &priceSearch{Pricing: p, priced: r.pricedProducts()}
	for _, seen := range p.Prices {
		s.at.Prices = append(s.at.Prices, seen.Mean)
	}
	s.replay = r.merged(r.setPrices(s.priced, s.at.Prices))
	s.at.Margin = s.margin(s.at.Prices)
	start = Priced{slices.Clone(s.at.Prices), s.at.Margin}

	s.sweep(ctx, s.scan)
	for range mostSweeps {
		if !s.sweep(ctx, s.newtonStep) && !s.sweep(ctx, s.scan) {
			return s.at, start, true, ctx.Err()
		}
	}
	return s.at, start, false, ctx.Err()
}

// Margin returns Σ (price − cost) × share, had each product one price in every occasion.
func (r *Replay) Margin(prices, costs []float64) float64 {
	return margin(r.merged(r.setPrices(r.pricedProducts(), prices)).shares(nil), prices, costs)
}

func margin(shares, prices, costs []float64) (sum float64) {
	for j, share := range shares {
		sum += (prices[j] - costs[j]) * share
	}
	return sum
}

// pricedProducts returns those whose price the model sees.
func (r *Replay) pricedProducts() (priced []int) {
	for j := range r.products {
		if r.hasFeatures(j) {
			priced = append(priced, j)
		}
	}
	return priced
}

func (r *Replay) setPrices(products []int, prices []float64) (edits []edit) {
	for _, j := range products {
		edits = append(edits, r.setPrice(j, prices[j])...)
	}
	return edits
}

// merged makes the edits, and then sums the occasions that have become the same. Once each product has one price,
// most have.
func (r *Replay) merged(edits []edit) *Replay {
	var distinct []occasion
	places := map[string]int{}
	values := make([]float64, len(r.products)*len(r.features))
	var key []byte
	for _, c := range r.occasions {
		c.edited(edits, values)
		key, _ = binary.Append(key[:0], binary.LittleEndian, c.offered) // slices of both types have a binary form
		key, _ = binary.Append(key, binary.LittleEndian, values)
		place, seen := places[string(key)]
		if !seen {
			place, places[string(key)] = len(distinct), len(distinct)
			distinct = append(distinct, occasion{offered: c.offered, values: slices.Clone(values)})
		}
		distinct[place].weight += c.weight
	}
	return r.withOccasions(distinct)
}

type priceSearch struct {
	Pricing
	replay *Replay
	priced []int
	at     Priced
}

func (s *priceSearch) margin(prices []float64) float64 {
	return margin(s.replay.shares(s.replay.setPrices(s.priced, prices)), prices, s.Costs)
}

// margins returns the margin at each of a product's prices, with the other products' as they are.
func (s *priceSearch) margins(product int, tried ...float64) []float64 {
	margins := make([]float64, len(tried))
	var workers sync.WaitGroup
	for k, price := range tried {
		workers.Go(func() {
			prices := slices.Clone(s.at.Prices)
			prices[product] = price
			margins[k] = s.margin(prices)
		})
	}
	workers.Wait()
	return margins
}

// try moves a product to the best of some prices, if that gains anything.
func (s *priceSearch) try(product int, prices ...float64) (moved bool) {
	margins := s.margins(product, prices...)
	best := floats.MaxIdx(margins)
	if moved = margins[best] > s.at.Margin; moved {
		s.at.Prices[product], s.at.Margin = prices[best], margins[best]
	}
	return moved
}

// sweep lets each price that may move make one move.
func (s *priceSearch) sweep(ctx context.Context, move func(product int) bool) (moved bool) {
	for _, j := range s.priced {
		if s.Prices[j].Low < s.Prices[j].High && ctx.Err() == nil && move(j) {
			moved = true
		}
	}
	return moved
}

func (s *priceSearch) scan(product int) (moved bool) {
	seen := s.Prices[product]
	prices := floats.Span(make([]float64, scannedPrices), seen.Low, seen.High)
	prices[scannedPrices-1] = seen.High // to the last digit
	return s.try(product, prices...)
}

// newtonStep goes to the top of the parabola through three close prices, or uphill if that has no top.
// It halves a step that gains nothing.
func (s *priceSearch) newtonStep(product int) (moved bool) {
	seen, price := s.Prices[product], s.at.Prices[product]
	width := seen.High - seen.Low
	h := probe * width
	if price > 0 {
		h = min(h, price/2) // the model may take the logarithm
	}
	near := s.margins(product, price-h, price+h)
	slope, curvature := (near[1]-near[0])/(2*h), (near[0]-2*s.at.Margin+near[1])/(h*h)
	step := math.Copysign(width/scannedPrices, slope)
	if curvature < 0 {
		step = -slope / curvature
	}
	for next := min(max(price+step, seen.Low), seen.High); math.Abs(next-price) > settledMove*width; next = (next + price) / 2 {
		if s.try(product, next) {
			return true
		}
	}
	return false
}
