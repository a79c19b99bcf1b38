package generate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	firstStoreKey = 200_001
	shelfChange   = 0.08 // the chance in a week that a store changes its exception
	promotion     = 0.15 // the chance that an item is on promotion in a week
)

// store is one category's shelf in one store.
type store struct {
	market  *market
	random  *rand.Rand
	key     int
	size    float64 // about 1 on average
	offered []bool  // by the true model's products
	// exception is the one leader that the store adds to its usual shelf for a while, or drops from it.
	exception int
	shelf     []facing
	p         []float64
	// With Config.Prices, terms are this week's, by product. The schedule draws them and the shelves. It is apart
	// from the draws of the sales, so that a store's weeks can be foreseen without selling anything.
	terms     []terms
	schedule  *rand.Rand
	hasOpened bool
}

// facing is a vendor's place on a shelf.
type facing struct {
	vendor  *vendor
	product int
	shares  []float64 // of the product's units, for each of the vendor's first items
}

// sale is one row of a store file.
type sale struct {
	vendor, item, units, cents int
	promoted                   bool  // for show, in a model without features
	terms                      terms // with Config.Prices
}

// isDrugStore makes every fifth store a drug store. A lone category has none,
// so that it is a single file that can be handed to any other tool.
func isDrugStore(c Config, index int) bool { return c.Categories > 1 && index%5 == 4 }

func (m *market) newStore(c Config, index int) *store {
	s := &store{
		market:  m,
		random:  rand.New(rand.NewPCG(m.seed, uint64(index))),
		key:     firstStoreKey + 7*index,
		offered: slices.Repeat([]bool{true}, len(m.Products)),
		p:       make([]float64, len(m.Products)),
	}
	// Multiples of the golden ratio spread evenly, so even a few stores have the right mean size.
	_, place := math.Modf(0.5 + float64(index)*math.Phi)
	s.size = 0.5 + place
	if c.Categories > 1 {
		s.size *= 1.1
	}
	if isDrugStore(c, index) {
		s.size *= 0.6 / 1.1
	}

	var tail []*vendor
	for j := range m.vendors {
		v := &m.vendors[j]
		carried := s.random.Float64() < 1-math.Pow(1-v.reach, s.size)
		if j < leaders {
			s.offered[j+1] = carried
		} else if carried {
			tail = append(tail, v)
		}
	}
	if len(tail) == 0 {
		tail = append(tail, &m.vendors[leaders+s.random.IntN(tailVendors)])
	}
	if c.Prices {
		s.stockShelf(tail, m.typical)
		s.schedule = rand.New(rand.NewPCG(s.random.Uint64(), 0))
		s.openWithPrices()
	} else {
		m.predict(s.offered, nil, s.p)
		s.stockShelf(tail, s.p)
		s.makeException()
	}
	return s
}

// stockShelf gives each product room by its share of the units. The tail's vendors divide theirs equally.
func (s *store) stockShelf(tail []*vendor, shares []float64) {
	for j := range leaders {
		s.stock(&s.market.vendors[j], j+1, 1, shares[j+1])
	}
	for _, v := range tail {
		s.stock(v, 0, 1/float64(len(tail)), shares[0]/float64(len(tail)))
	}
	slices.SortFunc(s.shelf, func(a, b facing) int { return cmp.Compare(a.vendor.code, b.vendor.code) })
}

func (s *store) makeException() {
	s.exception = 1 + s.random.IntN(leaders)
	s.offered[s.exception] = !s.offered[s.exception]
	s.market.predict(s.offered, nil, s.p)
}

// stock gives a vendor its share of the shelf's items, and splits its share of a product's units among them.
func (s *store) stock(v *vendor, product int, ofProduct, ofShelf float64) {
	shares := make([]float64, min(len(v.items), 1+int(s.market.depth*s.size*ofShelf)))
	total := 0.0
	for i := range shares {
		shares[i] = 0.2 + s.random.ExpFloat64()
		total += shares[i]
	}
	for i := range shares {
		shares[i] *= ofProduct / total
	}
	s.shelf = append(s.shelf, facing{v, product, shares})
}

// sellWeek draws one week. Without Config.Prices the true model has no features, so promotions change prices only.
func (s *store) sellWeek(record func(sale)) {
	if s.terms != nil {
		s.sellWeekWithPrices(record)
		return
	}
	if s.random.Float64() < shelfChange {
		s.offered[s.exception] = !s.offered[s.exception]
		s.makeException()
	}
	s.sell(unitsPerRow*s.market.depth*s.size*(0.8+0.4*s.random.Float64()), func(f facing, sold item, units int) {
		promoted := s.random.Float64() < promotion
		if promoted {
			sold.cents = sold.cents * 4 / 5
		}
		record(sale{vendor: f.vendor.code, item: sold.code, units: units, cents: units * sold.cents, promoted: promoted})
	})
}

// sell draws each item's units. Independent Poisson counts are a Poisson number of shoppers who each
// choose by the true model.
func (s *store) sell(shoppers float64, record func(f facing, sold item, units int)) {
	for _, f := range s.shelf {
		if !s.offered[f.product] {
			continue
		}
		for i, share := range f.shares {
			units := distuv.Poisson{Lambda: shoppers * s.p[f.product] * share, Src: s.random}
			if n := int(units.Rand()); n > 0 {
				record(f, f.vendor.items[i], n)
			}
		}
	}
}
