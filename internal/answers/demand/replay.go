// Package demand asks a model what would have sold if the features had been different. It replays a dataset's
// occasions with changed values, and averages the predictions, weighting each occasion by its transactions.
// It needs nothing but predictions, so its answers mean the same for every model.
package demand

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
)

// Replay is a model and the occasions to ask it about. It is safe for concurrent use if the model is.
type Replay struct {
	model     choice.FeatureModel
	products  []string
	features  []choice.Feature
	occasions []occasion
}

type occasion struct {
	offered []bool
	values  []float64 // as in choice.Occasion
	weight  float64   // its share of the transactions
}

// New returns the replay of all the observations.
func New(model choice.FeatureModel, o *choice.Observations) *Replay {
	r := &Replay{model: model, products: o.Products(), features: o.Features(), occasions: make([]occasion, o.Len())}
	total := o.Transactions()
	for i := range r.occasions {
		c := o.Occasion(i)
		r.occasions[i] = occasion{c.Offered, c.Values, c.Transactions() / total}
	}
	return r
}

// OneShelf returns the replay of a single assortment, whose products have the given values.
func OneShelf(model choice.FeatureModel, products []string, features []choice.Feature, offered []bool, values []float64) *Replay {
	values = slices.Clone(values)
	for at := range values {
		if !offered[at/len(features)] && !features[at%len(features)].Shopper {
			values[at] = 0
		}
	}
	return &Replay{model: model, products: products, features: features, occasions: []occasion{{offered, values, 1}}}
}

// WithModel returns a copy that asks another model about the same occasions.
func (r *Replay) WithModel(model choice.FeatureModel) *Replay {
	other := *r
	other.model = model
	return &other
}

// withOccasions returns a copy that asks the same model about other occasions.
func (r *Replay) withOccasions(occasions []occasion) *Replay {
	other := *r
	other.occasions = occasions
	return &other
}

// Shares returns each product's predicted share of all transactions, once the changes are made in their order.
func (r *Replay) Shares(ctx context.Context, changes ...Change) ([]float64, error) {
	var edits []edit
	for _, c := range changes {
		more, err := r.edits(c)
		if err != nil {
			return nil, err
		}
		edits = append(edits, more...)
	}
	return r.shares(edits), ctx.Err()
}

func (r *Replay) shares(edits []edit) []float64 {
	m := len(r.products)
	shares, p, values := make([]float64, m), make([]float64, m), make([]float64, m*len(r.features))
	for _, c := range r.occasions {
		c.edited(edits, values)
		r.model.PredictWith(c.offered, values, p)
		floats.AddScaled(shares, c.weight, p)
	}
	return shares
}

// hasFeatures reports whether a product has features of its own. No-purchase and the pooled products have none.
func (r *Replay) hasFeatures(product int) bool {
	switch r.products[product] {
	case choice.NoPurchase:
		return false
	case pooled: // unless a real product has that name
		return slices.ContainsFunc(r.occasions, func(c occasion) bool {
			for k, f := range r.features {
				if !f.Shopper && c.values[product*len(r.features)+k] != 0 {
					return true
				}
			}
			return false
		})
	}
	return true
}

// pooled is the product that stands for all the small ones, in a run with --market.
const pooled = "other"
