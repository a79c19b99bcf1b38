package demand

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/choice"
)

// Change alters one column of the data in every occasion, and so every feature that was made from that column.
// Its number is in the column's own units, even where the feature is the logarithm.
type Change struct {
	Column  string
	Product int // its place among the products, or Every
	Kind    Kind
	Number  float64
	Level   string
}

// Every stands for all the products that have features. A change to a shopper feature needs it.
const Every = -1

// Kind is the way in which a column is changed.
type Kind int

// A column of numbers is set to Number, or multiplied by it. A column of text is set to Level.
const (
	Set Kind = iota
	Multiply
	SetLevel
)

// edit turns one of an occasion's values, v, into scale × v + shift. Every change comes down to such edits.
type edit struct {
	at           int // in the values
	product      int // that must be offered for the edit to apply, or Every
	scale, shift float64
}

// edited writes the occasion's values after the edits.
func (c occasion) edited(edits []edit, values []float64) {
	copy(values, c.values)
	for _, e := range edits {
		if e.product == Every || c.offered[e.product] {
			values[e.at] = e.scale*values[e.at] + e.shift
		}
	}
}

// Level returns the text that a feature is the indicator of, if it is one.
func Level(f choice.Feature) (level string, is bool) { return strings.CutPrefix(f.Name, f.Column+"=") }

// edits checks a change, and returns what it does to the values.
func (r *Replay) edits(c Change) (edits []edit, err error) {
	at := slices.IndexFunc(r.features, func(f choice.Feature) bool { return f.Column == c.Column })
	if at < 0 {
		return nil, fmt.Errorf("no feature is made from %q", c.Column)
	}
	takesLog := slices.ContainsFunc(r.features, func(f choice.Feature) bool { return f.Column == c.Column && f.Log })
	shopper := r.features[at].Shopper
	switch _, text := Level(r.features[at]); {
	case text != (c.Kind == SetLevel):
		return nil, fmt.Errorf("%s cannot change between text and numbers", c.Column)
	case takesLog && c.Kind == Set && c.Number < 0:
		return nil, fmt.Errorf("%s must stay above zero, since the model reads its logarithm: a cut is written as a percentage, "+
			"such as -10%%", c.Column)
	case takesLog && c.Number <= 0:
		return nil, fmt.Errorf("%s must stay above zero, since the model reads its logarithm", c.Column)
	case shopper && c.Product != Every:
		return nil, fmt.Errorf("%s is the same for every product of an occasion, so change it without naming one", c.Column)
	case c.Product != Every && !r.hasFeatures(c.Product):
		return nil, fmt.Errorf("%s has no %s to change", r.products[c.Product], c.Column)
	}
	for j := range r.products {
		if j == c.Product || c.Product == Every && (shopper || r.hasFeatures(j)) {
			edits = append(edits, r.productEdits(Change{c.Column, j, c.Kind, c.Number, c.Level})...)
		}
	}
	return edits, nil
}

// productEdits is edits for a change to one product that is known to be valid.
func (r *Replay) productEdits(c Change) (edits []edit) {
	for k, f := range r.features {
		if f.Column != c.Column {
			continue
		}
		e := edit{at: c.Product*len(r.features) + k, product: c.Product}
		if f.Shopper {
			e.product = Every
		}
		switch level, _ := Level(f); {
		case c.Kind == SetLevel && level == c.Level:
			e.shift = 1
		case c.Kind == Set && f.Log:
			e.shift = math.Log(c.Number)
		case c.Kind == Set:
			e.shift = c.Number
		case c.Kind == Multiply && f.Log:
			e.scale, e.shift = 1, math.Log(c.Number)
		case c.Kind == Multiply:
			e.scale = c.Number
		}
		edits = append(edits, e)
	}
	return edits
}
