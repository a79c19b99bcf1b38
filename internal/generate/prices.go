package generate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
)

// With Config.Prices, shoppers also see each leader's price and promotions, and some of them buy nothing.
//
// All of a vendor's items move together, by one factor of their regular prices. The vendor's price is that factor
// times its regular price, which is the mean of its items' regular prices, weighted by what they sell. A fixed-weight
// index of the items' prices therefore gives back the price that the true model saw.
//
// IRI's files cannot say how many shoppers came. So a store has the same number every week, and opens with a week's
// sale that is just deep enough for half of them to buy. That is its busiest week, and `--market 2x` is therefore right,
// up to that week's noise, in any window that starts with the data.

// The chances, for one store in one week.
const (
	shelfReview = 0.25 // that it draws a new shelf
	priceChange = 0.1  // that it gives a leader a new everyday price
	priceCut    = 0.15 // that it discounts a leader
)

// The shares of a store's shoppers who buy: in its opening sale, and on average in the busiest of its other weeks.
const (
	buyersInSale  = 0.5
	buyersAtOther = 0.38
)

// leastReach keeps the smallest leader's sales above any tail vendor's, so that a run's products are the true model's.
const leastReach = 0.4

// tailProduct is what `run --market` calls the pooled small vendors.
const tailProduct = "other"

// coefficients are the true model's β, named as `run --features` names IRI's columns. Price is in dollars.
type coefficients struct {
	Price    float64 `json:"price"`
	Feature  float64 `json:"feature"`
	Display  float64 `json:"display"`
	Discount float64 `json:"discount"`
}

// terms are how a store sells one product in one week.
type terms struct {
	everyday                   float64 // the price without a discount, as a multiple of the regular one
	factor                     float64 // the price, likewise
	feature, display, discount bool
}

var regularTerms = terms{everyday: 1, factor: 1}

func between(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

// addPrices gives the model its coefficients, and a no-purchase of its own beside the tail.
func (m *market) addPrices(random *rand.Rand) {
	m.Beta = &coefficients{
		Price: between(random, -0.6, -0.4), Feature: between(random, 0.3, 0.5),
		Display: between(random, 0.4, 0.7), Discount: between(random, 0.1, 0.3),
	}
	m.typical = make([]float64, len(m.Products))
	m.predict(slices.Repeat([]bool{true}, len(m.Products)), nil, m.typical)
	m.Products[0] = tailProduct
	m.Products, m.Alpha = append(m.Products, choice.NoPurchase), append(m.Alpha, 2)
	if m.U != nil {
		m.U, m.V = append(m.U, make([]float64, haloRank)), append(m.V, make([]float64, haloRank))
	}
	m.RegularPrices = make([]float64, len(m.Products))
}

// settlePrices finds the regular prices from the items that the stores stock, and then the utility of no-purchase.
// Alpha takes up the regular prices, so that at those prices the leaders sell as they would without any.
func (m *market) settlePrices(c Config) {
	dollars, sizes := make([]float64, len(m.Products)), 0.0
	for index := range c.Stores {
		s := m.newStore(c, index)
		sizes += s.size
		for _, f := range s.shelf {
			for i, share := range f.shares {
				dollars[f.product] += s.size * share * float64(f.vendor.items[i].cents) / 100
			}
		}
	}
	for j := 1; j <= leaders; j++ {
		regular := dollars[j] / sizes
		m.Alpha[j] -= m.Beta.Price * (regular - m.RegularPrices[j])
		m.RegularPrices[j] = regular
	}

	outside, stores, logOdds := len(m.Products)-1, min(c.Stores, 300), 0.0
	for index := range stores {
		s, fewestLeaving := m.newStore(c, index), 1.0
		for range c.Weeks {
			s.changeTerms()
			fewestLeaving = min(fewestLeaving, s.p[outside])
		}
		logOdds += math.Log(fewestLeaving / (1 - fewestLeaving))
	}
	m.Alpha[outside] += math.Log((1-buyersAtOther)/buyersAtOther) - logOdds/float64(stores)
}

// effect returns βᵀx for a product sold on the given terms.
func (m *market) effect(product int, t terms) float64 {
	effect := m.Beta.Price * m.RegularPrices[product] * t.factor
	if t.feature {
		effect += m.Beta.Feature
	}
	if t.display {
		effect += m.Beta.Display
	}
	if t.discount {
		effect += m.Beta.Discount
	}
	return effect
}

// openWithPrices draws the store's first shelf and everyday prices.
func (s *store) openWithPrices() {
	s.terms = slices.Repeat([]terms{regularTerms}, len(s.offered))
	for j := 1; j <= leaders; j++ {
		s.terms[j].everyday = s.everydayPrice()
	}
	s.reviewShelf()
}

func (s *store) everydayPrice() float64 { return between(s.schedule, 0.8, 1.25) }

func (s *store) reviewShelf() {
	for j, v := range s.market.vendors[:leaders] {
		s.offered[j+1] = s.schedule.Float64() < v.reach
	}
}

// changeTerms moves the shelf, the prices and the promotions on by a week. Advertisements and displays mostly come
// with a discount, but not always, or their effects could not be told apart.
func (s *store) changeTerms() {
	chance := func(p float64) bool { return s.schedule.Float64() < p }
	if chance(shelfReview) {
		s.reviewShelf()
	}
	for j := 1; j <= leaders; j++ {
		t := &s.terms[j]
		if chance(priceChange) {
			t.everyday = s.everydayPrice()
		}
		if t.discount = chance(priceCut); t.discount {
			t.factor, t.feature, t.display = t.everyday*between(s.schedule, 0.65, 0.9), chance(0.4), chance(0.3)
		} else {
			t.factor, t.feature, t.display = t.everyday, chance(0.03), chance(0.05)
		}
	}
	s.market.predict(s.offered, s.terms, s.p)
}

// holdSale cuts all the leaders' prices by one factor, which it finds by bisection.
func (s *store) holdSale() {
	usual, outside := slices.Clone(s.terms), len(s.p)-1
	low, high := 0.05, 1.0
	for range 30 {
		factor := (low + high) / 2
		for j := 1; j <= leaders; j++ {
			s.terms[j].factor = factor * usual[j].factor
		}
		if s.market.predict(s.offered, s.terms, s.p); 1-s.p[outside] > buyersInSale {
			low = factor
		} else {
			high = factor
		}
	}
}

// sellWeekWithPrices is sellWeek where the true model reads prices and promotions.
func (s *store) sellWeekWithPrices(record func(sale)) {
	s.changeTerms()
	if !s.hasOpened {
		s.holdSale()
		s.hasOpened = true
	}
	const shoppersPerBuyer = 3
	s.sell(shoppersPerBuyer*unitsPerRow*s.market.depth*s.size, func(f facing, sold item, units int) {
		t := s.terms[f.product]
		cents := int(math.Round(t.factor * float64(sold.cents)))
		record(sale{vendor: f.vendor.code, item: sold.code, units: units, cents: units * cents, terms: t})
	})
}
