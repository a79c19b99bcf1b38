package choice

import "math"

// Model gives choice probabilities.
type Model interface {
	// Predict writes P(i | offered) to p: zero for products not offered, and summing to one.
	// Both slices follow the product order of the table that the model was fitted to,
	// and at least one product is offered.
	Predict(offered []bool, p []float64)
}

// Loss returns the cross-entropy: the mean of −ln P(chosen | assortment) over transactions.
// It is +Inf if a choice was given probability zero, and NaN for an empty table.
func Loss(model Model, t *Table) float64 {
	p := make([]float64, len(t.products))
	total := 0.0
	for i := range t.Len() {
		offered, counts := t.Row(i)
		model.Predict(offered, p)
		for j, count := range counts {
			if count > 0 {
				total -= count * math.Log(p[j])
			}
		}
	}
	return total / t.Transactions()
}

// Loss is the package's [Loss] for a model that reads features.
func (o *Observations) Loss(model FeatureModel) float64 {
	p := make([]float64, len(o.Products()))
	total := 0.0
	for i := range o.Len() {
		c := o.Occasion(i)
		model.PredictWith(c.Offered, c.Values, p)
		for _, chosen := range c.Chosen {
			total -= chosen.Transactions * math.Log(p[chosen.Product])
		}
	}
	return total / o.Transactions()
}

// FloorLoss returns the loss of the table's own frequencies, which no model can go below on it.
func (t *Table) FloorLoss() float64 {
	total := 0.0
	for i := range t.Len() {
		_, counts := t.Row(i)
		n := sum(counts)
		for _, count := range counts {
			if count > 0 {
				total -= count * math.Log(count/n)
			}
		}
	}
	return total / t.Transactions()
}
