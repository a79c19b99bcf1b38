package choice

// Feature is something besides the assortment that a model may read, such as a price.
type Feature struct {
	// Name is how coefficients and the observations table name it: "price", "log(price)" or "colour=red".
	Name string
	// Column is what it was made from: "price", or "colour".
	Column string
	// Log says that its values are the natural logarithm of the column's.
	Log bool
	// PerProduct asks for a coefficient of its own for each product.
	PerProduct bool
	// Shopper says that it never varies within an occasion, as an income does not. It can only act through a
	// coefficient for each product but the reference.
	Shopper bool
}

// FeatureModel is a model that reads features.
type FeatureModel interface {
	Model
	// PredictWith is Predict for an occasion with these [Occasion.Values], whose features are those of the
	// observations that the model was fitted to. A model that reads no features ignores them.
	PredictWith(offered []bool, values, p []float64)
}
