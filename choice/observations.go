package choice

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Occasion is one shelf as shoppers met it: a store-week, or one case of a choice file.
type Occasion struct {
	ID             int    // as in the observations table; no fit depends on it
	Store, Shopper string // empty where the data has none
	Week           int
	Test           bool // it is in the test part of a split that came with the data

	Offered []bool  // by product
	Chosen  []Count // by rising product
	// Values[j*len(features)+k] is feature k of product j. They are zero for NoPurchase and for products that
	// are not offered, except that a shopper feature has the same value for every product.
	Values []float64
}

// Count is how often a product was chosen on one occasion.
type Count struct {
	Product      int // its place in Products
	Transactions float64
}

// Transactions returns the sum of the occasion's counts.
func (c Occasion) Transactions() (total float64) {
	for _, chosen := range c.Chosen {
		total += chosen.Transactions
	}
	return total
}

// Observations is a list of occasions, each with at least one transaction. Unlike a [Table], it knows
// where each sale was made, by whom and at what prices. Once filled, it is safe for concurrent readers.
type Observations struct {
	shelves *shelves // shared with the parts that are cut from these observations
	isPart  bool
	cluster Unit // zero where it follows from the occasions

	places []int32 // each occasion's place in shelves
	ends   []int   // where each occasion's counts end in chosen
	chosen []Count

	collapsing sync.Once
	collapsed  *Table
	rowOf      []int32 // each assortment's row in collapsed
}

// shelves holds all that an occasion has but its counts. No split changes that, so no split copies it.
type shelves struct {
	table    *Table // has the products, and no rows
	features []Feature

	occasions []shelf
	values    []float64 // occasions × products × features
	names     numbering // of stores and shoppers; 0 is none
	keys      numbering // of assortments
	offered   []bool    // assortments × products
}

type shelf struct {
	id                               int
	store, shopper, week, assortment int32
	test                             bool
}

// NewObservations returns an empty list of occasions over distinct product ids. It may have no features.
func NewObservations(products []string, features []Feature) (*Observations, error) {
	table, err := NewTable(products...)
	if err != nil {
		return nil, err
	}
	for k, f := range features {
		if f.Name == "" {
			return nil, fmt.Errorf("feature %d has no name", k+1)
		}
		if slices.ContainsFunc(features[:k], func(other Feature) bool { return other.Name == f.Name }) {
			return nil, fmt.Errorf("feature %q is listed twice", f.Name)
		}
	}
	s := &shelves{table: table, features: slices.Clone(features)}
	s.names.number(nil)
	return &Observations{shelves: s}, nil
}

// Add appends a copy of an occasion, unless it has no transactions.
func (o *Observations) Add(c Occasion) error {
	if o.isPart {
		return errors.New("these observations were cut from others, and take no more occasions")
	}
	s := o.shelves
	if err := s.check(c); err != nil || c.Transactions() == 0 {
		return err
	}
	var room [128]byte
	assortment := s.keys.number(appendBits(room[:0], c.Offered))
	if int(assortment)*len(c.Offered) == len(s.offered) {
		s.offered = append(s.offered, c.Offered...)
	}
	s.values = append(s.values, c.Values...)
	s.occasions = append(s.occasions, shelf{
		id: c.ID, store: s.names.number([]byte(c.Store)), shopper: s.names.number([]byte(c.Shopper)),
		week: int32(c.Week), assortment: assortment, test: c.Test,
	})
	for _, chosen := range c.Chosen {
		if chosen.Transactions > 0 {
			o.chosen = append(o.chosen, chosen)
		}
	}
	o.places, o.ends = append(o.places, int32(len(o.places))), append(o.ends, len(o.chosen))
	o.collapsing = sync.Once{}
	return nil
}

func (s *shelves) check(c Occasion) error {
	products := s.table.products
	if m := len(products); len(c.Offered) != m || len(c.Values) != m*len(s.features) {
		return fmt.Errorf("an occasion needs %d entries for what is offered and %d values, got %d and %d",
			m, m*len(s.features), len(c.Offered), len(c.Values))
	}
	if err := s.table.checkOffered(c.Offered); err != nil {
		return err
	}
	for i, chosen := range c.Chosen {
		j := chosen.Product
		if j < 0 || j >= len(products) || i > 0 && j <= c.Chosen[i-1].Product {
			return fmt.Errorf("chosen products must rise, from 0 to %d, and entry %d is %d", len(products)-1, i+1, j)
		}
		if err := s.table.checkCount(c.Offered, j, chosen.Transactions); err != nil {
			return err
		}
	}
	for i, value := range c.Values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%s of product %q is %v, want a finite number",
				s.features[i%len(s.features)].Name, products[i/len(s.features)], value)
		}
	}
	return nil
}

// Products returns the product ids in column order. The caller must not change them.
func (o *Observations) Products() []string { return o.shelves.table.products }

// Outside returns the column of NoPurchase, or -1 if there is no outside option.
func (o *Observations) Outside() int { return o.shelves.table.Outside() }

// Features returns the features in the order of [Occasion.Values]. The caller must not change them.
func (o *Observations) Features() []Feature { return o.shelves.features }

// Len returns the number of occasions.
func (o *Observations) Len() int { return len(o.places) }

// Occasion returns the i-th occasion, in the order in which they were added. The caller must not change its slices.
func (o *Observations) Occasion(i int) Occasion {
	s, place := o.shelves, int(o.places[i])
	at, size := s.occasions[place], len(s.table.products)*len(s.features)
	return Occasion{
		ID: at.id, Store: s.names.texts[at.store], Shopper: s.names.texts[at.shopper], Week: int(at.week), Test: at.test,
		Offered: s.assortment(at.assortment), Chosen: o.chosen[o.start(i):o.ends[i]:o.ends[i]],
		Values: s.values[place*size : (place+1)*size : (place+1)*size],
	}
}

// Transactions returns the sum of all counts.
func (o *Observations) Transactions() float64 { return Occasion{Chosen: o.chosen}.Transactions() }

// start returns where an occasion's counts begin in chosen.
func (o *Observations) start(i int) int {
	if i == 0 {
		return 0
	}
	return o.ends[i-1]
}

func (o *Observations) shelf(i int) *shelf { return &o.shelves.occasions[o.places[i]] }

func (s *shelves) assortment(number int32) []bool {
	m, a := len(s.table.products), int(number)
	return s.offered[a*m : (a+1)*m : (a+1)*m]
}

// numbering gives texts the numbers 0, 1, 2 in order of first appearance.
type numbering struct {
	texts   []string
	numbers map[string]int32
}

func (n *numbering) number(text []byte) int32 {
	number, known := n.numbers[string(text)]
	if !known {
		if n.numbers == nil {
			n.numbers = map[string]int32{}
		}
		number, n.texts = int32(len(n.texts)), append(n.texts, string(text))
		n.numbers[n.texts[number]] = number
	}
	return number
}
