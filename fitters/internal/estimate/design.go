package estimate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// A Design says what a fit's products and features are, and how the features are scaled.
//
// Inside a fit, a feature is its difference from the product's mean, over its typical size. So the descent and the
// penalties treat cents and dollars alike, and a product's constant is its utility at its own mean features. Without
// constants to take the means up, they stay in. Parameters are turned back into the user's units to be logged.
//
// What a model sees of an occasion is its inputs, which are, in this order:
//
//	the 0/1 vector a of the assortment
//	each feature with one coefficient, for every product; zero where it is not offered
//	each feature with a coefficient per product, likewise
//	each shopper feature, once
type Design struct {
	Products []string
	Features []choice.Feature

	Means     []float64 // laid out as choice.Occasion.Values, and weighted by transactions
	Scales    []float64 // by feature
	Centred   bool      // the means are taken off
	Reference int       // what constants and shopper features are measured from: no-purchase, or the product chosen most

	order                       []int // the features in the order of the inputs
	shared, perProduct, shopper int   // how many there are of each kind
}

// NewDesign returns a design whose features are yet to be measured.
func NewDesign(products []string, features []choice.Feature) *Design {
	d := &Design{Products: slices.Clone(products), Features: slices.Clone(features)}
	var kinds [3][]int
	for k, f := range features {
		kind := max(Bit(f.PerProduct), 2*Bit(f.Shopper))
		kinds[kind] = append(kinds[kind], k)
	}
	d.order, d.shared, d.perProduct, d.shopper = slices.Concat(kinds[:]...), len(kinds[0]), len(kinds[1]), len(kinds[2])
	return d
}

// MeasureDesign returns the design of training data.
func MeasureDesign(o *choice.Observations, centred bool) *Design {
	d := NewDesign(o.Products(), o.Features())
	m, features := len(d.Products), len(d.Features)
	d.Means, d.Scales, d.Centred = make([]float64, m*features), make([]float64, features), centred
	spreads, chosen := make([]spread, m*features), make([]float64, m)
	for i := range o.Len() {
		c := o.Occasion(i)
		n := c.Transactions()
		for j, on := range c.Offered {
			for k := range d.Features {
				if at := j*features + k; on || d.Features[k].Shopper {
					spreads[at].add(c.Values[at], n)
				}
			}
		}
		for _, count := range c.Chosen {
			chosen[count.Product] += count.Transactions
		}
	}
	if d.Reference = o.Outside(); d.Reference < 0 || chosen[d.Reference] == 0 {
		d.Reference = floats.MaxIdx(chosen)
	}
	for k := range features {
		var ofMeans spread
		squares := 0.0
		for j := range m {
			if s := spreads[j*features+k]; s.weight > 0 && j != o.Outside() {
				ofMeans.add(s.mean(), s.weight)
				squares += s.squaresAboutMean()
			}
		}
		for j := range m {
			d.Means[j*features+k] = ofMeans.mean() // serves a product that training never saw offered
			if s := spreads[j*features+k]; s.weight > 0 {
				d.Means[j*features+k] = s.mean()
			}
		}
		d.Scales[k] = scaleOf(squares, ofMeans)
	}
	return d
}

// scaleOf returns a feature's standard deviation within products. If that is no more than rounding error, it returns
// the feature's size, beside which the error stays negligible.
func scaleOf(squaresWithin float64, ofMeans spread) float64 {
	const rounding = 1e-9
	size := math.Hypot(ofMeans.mean(), math.Sqrt(ofMeans.squaresAboutMean()/ofMeans.weight))
	if within := math.Sqrt(squaresWithin / ofMeans.weight); within > rounding*size {
		return within
	} else if size > 0 {
		return size
	}
	return 1
}

// A spread sums weighted values as differences from the first, so a constant's mean is exact and its spread is zero.
type spread struct{ first, weight, sum, squares float64 }

func (s *spread) add(value, weight float64) {
	if s.weight == 0 {
		s.first = value
	}
	value -= s.first
	s.weight, s.sum, s.squares = s.weight+weight, s.sum+weight*value, s.squares+weight*value*value
}

func (s spread) mean() float64 {
	if s.weight == 0 {
		return 0
	}
	return s.first + s.sum/s.weight
}

func (s spread) squaresAboutMean() float64 { return max(0, s.squares-s.sum*s.sum/s.weight) }

func (d *Design) check() error {
	m, features := len(d.Products), len(d.Features)
	if m == 0 {
		return errors.New("the fit has no products")
	}
	if len(d.Means) != m*features || len(d.Scales) != features || d.Reference < 0 || d.Reference >= m {
		return errors.New("the fit's scaling does not match its features")
	}
	if !allFinite(d.Means) || !allFinite(d.Scales) || features > 0 && slices.Min(d.Scales) <= 0 {
		return errors.New("a feature is too large to be scaled")
	}
	return nil
}

// HasFeatures reports whether there are any.
func (d *Design) HasFeatures() bool { return len(d.Features) > 0 }

// HasConstants reports whether each product has a constant of its own.
func (d *Design) HasConstants() bool { return d.Centred || !d.HasFeatures() }

// ProductFeatures returns the number of features that are not the shopper's.
func (d *Design) ProductFeatures() int { return d.shared + d.perProduct }

// ShopperFeatures returns the number of those that are.
func (d *Design) ShopperFeatures() int { return d.shopper }

// ShelfInputs returns the number of inputs that describe the shelf: all but the shopper's.
func (d *Design) ShelfInputs() int { return len(d.Products) * (1 + d.ProductFeatures()) }

// AllInputs returns the number of inputs.
func (d *Design) AllInputs() int { return d.ShelfInputs() + d.shopper }

// Feature describes the f-th feature in the order of the inputs.
func (d *Design) Feature(f int) (feature choice.Feature, scale float64) {
	return d.Features[d.order[f]], d.Scales[d.order[f]]
}

// Offset returns what centring took off product j's input for the f-th feature.
func (d *Design) Offset(f, j int) float64 { return d.centre(d.order[f], j) / d.Scales[d.order[f]] }

func (d *Design) centre(k, j int) float64 {
	if !d.Centred {
		return 0
	}
	return d.Means[j*len(d.Features)+k]
}

// Inputs writes an occasion's inputs to the start of room, and returns them.
func (d *Design) Inputs(room []float64, offered []bool, values []float64) []float64 {
	d.writeInputs(room, 1, offered, values)
	return room[:d.AllInputs()]
}

// writeInputs writes them that far apart.
func (d *Design) writeInputs(dst []float64, stride int, offered []bool, values []float64) {
	at, features := 0, len(d.Features)
	for _, on := range offered {
		dst[at] = float64(Bit(on))
		at += stride
	}
	for _, k := range d.order[:d.ProductFeatures()] {
		factor, centred := 1/d.Scales[k], float64(Bit(d.Centred))
		for j, on := range offered {
			input := (values[j*features+k] - centred*d.Means[j*features+k]) * factor
			dst[at] = math.Float64frombits(math.Float64bits(input) & -uint64(Bit(on))) // zero if it is not offered
			at += stride
		}
	}
	for _, k := range d.order[d.ProductFeatures():] {
		dst[at] = (values[k] - d.centre(k, 0)) / d.Scales[k]
		at += stride
	}
}
