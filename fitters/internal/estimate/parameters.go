package estimate

// Parameter is one number of a fit, as package fitters gives it to users.
type Parameter struct {
	Name, Product, Other string
	Value, StdErr        float64
	ClusteredSE          float64
}

// PerProduct returns one parameter for each product.
func PerProduct(name string, products []string, values []float64) []Parameter {
	rows := make([]Parameter, len(products))
	for j, id := range products {
		rows[j] = Parameter{Name: name, Product: id, Value: values[j]}
	}
	return rows
}

// PerPair returns a parameter for each ordered pair of distinct products.
func PerPair(name string, products []string, value func(product, other int) float64) []Parameter {
	var rows []Parameter
	for i, product := range products {
		for j, other := range products {
			if i != j {
				rows = append(rows, Parameter{Name: name, Product: product, Other: other, Value: value(i, j)})
			}
		}
	}
	return rows
}
