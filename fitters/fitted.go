package fitters

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Fitted is a fitted model, made by [Fit] or [Fitted.UnmarshalBinary]. It is safe for concurrent use.
type Fitted struct {
	record    record
	config    config
	predictor predictor
	scratch   *sync.Pool // of *[]float64
}

// Parameter is one number of a fit. Product and Other are product ids, or empty where the parameter
// has none; with Name they identify it. StdErr is NaN where there is no standard error.
type Parameter struct {
	Name, Product, Other string
	Value, StdErr        float64
	ClusteredSE          float64 // NaN also where each transaction is its own cluster
}

// A record is what is saved of a fit.
type record struct {
	model    string
	products []string
	seed     uint64
	settings []Setting
	solution solution
	folds    []solution // each fold's fit at the chosen settings; empty if nothing was tuned
}

// open checks the record and makes it ready to predict.
func (r record) open() (*Fitted, error) {
	m, err := lookup(r.model)
	if err != nil {
		return nil, err
	}
	values := map[string]string{}
	for _, s := range r.settings {
		values[s.Name] = s.Value
	}
	c, _, err := m.configure(values)
	if err != nil {
		return nil, err
	}
	if len(r.products) == 0 {
		return nil, errors.New("the fit has no products")
	}
	if slices.ContainsFunc(r.solution.x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return nil, fmt.Errorf("%s has a parameter that is not finite", r.model)
	}
	p, err := m.restore(r.products, c, r.solution)
	if err != nil {
		return nil, err
	}
	pool := &sync.Pool{New: func() any { return new(make([]float64, p.scratchSize())) }}
	return &Fitted{record: r, config: c, predictor: p, scratch: pool}, nil
}

// Predict writes P(i | offered) to p, as [choice.Model] asks. Both slices follow [Fitted.Products].
func (f *Fitted) Predict(offered []bool, p []float64) {
	scratch := f.scratch.Get().(*[]float64)
	f.predictor.predict(offered, p, *scratch)
	f.scratch.Put(scratch)
}

// PredictWith is Predict for an occasion with these values of [Fitted.Features], as [choice.FeatureModel] asks.
func (f *Fitted) PredictWith(offered []bool, _, p []float64) { f.Predict(offered, p) }

// Features returns the features that the fit reads, or nil if it reads none.
func (f *Fitted) Features() []choice.Feature { return nil }

// TrainLoss returns the negative log-likelihood per choice of a model that was fitted to shoppers' whole
// histories, which its predictions of single choices do not give. For any other fit it returns false.
func (f *Fitted) TrainLoss() (float64, bool) { return 0, false }

// Probabilities returns the chance that each offered product is chosen, by id.
// Where the table had [choice.NoPurchase], it is offered too.
func (f *Fitted) Probabilities(offered ...string) (map[string]float64, error) {
	products := f.record.products
	assortment := make([]bool, len(products))
	for _, id := range offered {
		j := slices.Index(products, id)
		if j < 0 {
			return nil, suggest.Unknown("product", id, products)
		}
		assortment[j] = true
	}
	if j := slices.Index(products, choice.NoPurchase); j >= 0 {
		assortment[j] = true
	} else if len(offered) == 0 {
		return nil, errors.New("offer at least one product: the data has no outside option")
	}
	p := make([]float64, len(products))
	f.Predict(assortment, p)
	byID := map[string]float64{}
	for j, on := range assortment {
		if on {
			byID[products[j]] = p[j]
		}
	}
	return byID, nil
}

// Model returns the model's name.
func (f *Fitted) Model() string { return f.record.model }

// Products returns the product ids in the order of the training table.
func (f *Fitted) Products() []string { return slices.Clone(f.record.products) }

// Converged reports whether the model's stopping rule was met, rather than a limit.
func (f *Fitted) Converged() bool { return f.record.solution.converged() }

// Note returns what a reader of the fit should know, or "".
func (f *Fitted) Note() string { return f.record.solution.note }

// Settings returns the value of each of the model's settings.
func (f *Fitted) Settings() []Setting { return slices.Clone(f.record.settings) }

// Parameters returns the fit's numbers, for reading. Use [Fitted.MarshalBinary] to save it.
func (f *Fitted) Parameters() []Parameter {
	rows, stdErr := f.predictor.parameters(f.record.products), f.record.solution.stdErr
	for i := range rows {
		rows[i].StdErr, rows[i].ClusteredSE = math.NaN(), math.NaN()
		if i < len(stdErr) {
			rows[i].StdErr = stdErr[i]
		}
	}
	return rows
}

// foldModels returns the model at the fit's settings on the training part of each fold, for one
// goroutine. The folds are the usable ones that the fit was given. A fit that tuned nothing never
// looked at them, so it is fitted to them now.
func (f *Fitted) foldModels(ctx context.Context, folds []choice.Split) ([]choice.Model, error) {
	m, err := lookup(f.record.model)
	if err != nil {
		return nil, err
	}
	solutions := f.record.folds
	if len(solutions) != len(folds) {
		opts := Options{Seed: f.record.seed, Members: f.record.solution.members}
		fitted, err := newTuner(m, folds, opts).try(ctx, f.config, nil)
		if err != nil {
			return nil, err
		}
		solutions = fitted.solutions
	}
	models := make([]choice.Model, len(folds))
	for k := range models {
		if models[k], err = m.open(f.record.products, f.config, solutions[k]); err != nil {
			return nil, err
		}
	}
	return models, nil
}

// perProduct returns one parameter for each product.
func perProduct(name string, products []string, values []float64) []Parameter {
	rows := make([]Parameter, len(products))
	for j, id := range products {
		rows[j] = Parameter{Name: name, Product: id, Value: values[j]}
	}
	return rows
}

// perPair returns a parameter for each ordered pair of distinct products.
func perPair(name string, products []string, value func(product, other int) float64) []Parameter {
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

// checkSize is the check of restore for a model with a fixed number of parameters.
func (s solution) checkSize(want int) error {
	if len(s.x) != want {
		return fmt.Errorf("the fit has %d parameters, want %d", len(s.x), want)
	}
	return nil
}
