package main

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
)

// popularity chooses among the offered products in proportion to a power of their sales in training.
// The pipeline tunes that power on its validation folds.
type popularity struct{}

var definition = fitters.Definition{
	Name:    "popularity",
	Summary: "Choice in proportion to a power of past sales",
	Settings: []fitters.SettingDefinition{
		{Name: "power", Summary: "how strongly sales count", Default: "1", Grid: []string{"0.6", "0.8", "1", "1.2"}},
	},
}

// Fit finds the numbers that are saved: a weight for each product.
func (popularity) Fit(_ context.Context, spec fitters.Spec, train *choice.Observations, _ uint64) (fitters.Estimate, error) {
	power, err := strconv.ParseFloat(spec.Settings["power"], 64)
	if err != nil {
		return fitters.Estimate{}, err
	}
	numbers := make([]float64, len(spec.Products))
	for i := range train.Len() {
		for _, chosen := range train.Occasion(i).Chosen {
			numbers[chosen.Product] += chosen.Transactions
		}
	}
	for j, sales := range numbers {
		numbers[j] = math.Pow(1+sales, power)
	}
	return fitters.Estimate{Numbers: numbers}, nil
}

// Restore turns saved numbers into something that predicts.
func (popularity) Restore(spec fitters.Spec, numbers []float64) (choice.Model, error) {
	if len(numbers) != len(spec.Products) {
		return nil, fmt.Errorf("%d weights for %d products", len(numbers), len(spec.Products))
	}
	return weights(numbers), nil
}

type weights []float64

// Predict gives each product its probability, which is zero if it is not offered.
func (w weights) Predict(offered []bool, p []float64) {
	total := 0.0
	for j := range w {
		if offered[j] {
			total += w[j]
		}
	}
	clear(p)
	for j := range w {
		if offered[j] {
			p[j] = w[j] / total
		}
	}
}
