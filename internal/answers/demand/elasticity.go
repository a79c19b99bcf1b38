package demand

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Elasticity is the percentage change in a product's predicted sales when another's column is 1% higher in every
// occasion, as a derivative. The two may be the same product.
type Elasticity struct {
	Column         string
	Product, Other int
	Value          float64
}

// elasticityStep is the relative change that stands for an infinitely small one. A forward difference over it is
// right to about six digits, and takes half the predictions of a central one.
const elasticityStep = 1e-7

// Elasticities returns the elasticities among the first so many products, for each column of numbers that products
// have. It leaves out a product that is predicted never to sell.
func (r *Replay) Elasticities(ctx context.Context, products int) ([]Elasticity, error) {
	// A nudge raises one product's column by the step. Its gain is what that does to every share.
	type nudge struct {
		column string
		other  int
		edits  []edit
		gain   []float64
	}
	m, products := len(r.products), min(products, len(r.products))
	var nudges []nudge
	for _, column := range r.numberColumns() {
		for other := range products {
			if r.hasFeatures(other) {
				raise := Change{Column: column, Product: other, Kind: Multiply, Number: 1 + elasticityStep}
				nudges = append(nudges, nudge{column, other, r.productEdits(raise), make([]float64, m)})
			}
		}
	}

	shares, before, after := make([]float64, m), make([]float64, m), make([]float64, m)
	values := make([]float64, m*len(r.features))
	for _, c := range r.occasions {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r.model.PredictWith(c.offered, c.values, before)
		floats.AddScaled(shares, c.weight, before)
		for _, n := range nudges {
			// Most promotions are zero, and stay so when multiplied.
			moves := func(e edit) bool { return e.shift != 0 || c.values[e.at] != 0 }
			if !c.offered[n.other] || !slices.ContainsFunc(n.edits, moves) {
				continue
			}
			c.edited(n.edits, values)
			r.model.PredictWith(c.offered, values, after)
			floats.Sub(after, before)
			floats.AddScaled(n.gain, c.weight, after)
		}
	}

	var all []Elasticity
	for _, n := range nudges {
		for product, share := range shares[:products] {
			if share > 0 {
				all = append(all, Elasticity{n.column, product, n.other, n.gain[product] / share / math.Log1p(elasticityStep)})
			}
		}
	}
	return all, nil
}

// numberColumns returns the columns of numbers that belong to products, each once.
func (r *Replay) numberColumns() (columns []string) {
	for _, f := range r.features {
		if _, text := Level(f); !text && !f.Shopper && !slices.Contains(columns, f.Column) {
			columns = append(columns, f.Column)
		}
	}
	return columns
}
