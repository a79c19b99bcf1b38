package fitters

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/markov"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Fitted is a fitted model, made by [Fit], [FitObservations] or [Fitted.UnmarshalBinary].
// It is safe for concurrent use.
type Fitted struct {
	fit     *estimate.Fit
	scratch *sync.Pool // of *[]float64
}

func newFitted(fit *estimate.Fit) *Fitted {
	return &Fitted{fit, &sync.Pool{New: func() any { return new(make([]float64, fit.Predictor.ScratchSize())) }}}
}

// Parameter is one number of a fit. Product and Other are product ids, or empty where the parameter
// has none; with Name they identify it. StdErr is NaN where there is no standard error.
type Parameter struct {
	Name, Product, Other string
	Value, StdErr        float64
	// ClusteredSE allows for the likeness of one shopper's or one store's choices: see [choice.Observations.Cluster].
	// It is NaN also where each transaction is its own cluster.
	ClusteredSE float64
}

// Setting is the value that a fit used for one of its model's settings.
type Setting struct {
	Name, Value string
	Tuned       bool // chosen by validation, rather than fixed or left at its default
}

// Predict writes P(i | offered) to p, as [choice.Model] asks. Both slices follow [Fitted.Products].
// A fit with features takes them to be [Fitted.MeanValues].
func (f *Fitted) Predict(offered []bool, p []float64) { f.PredictWith(offered, f.fit.Design.Means, p) }

// PredictWith is Predict for an occasion with these values of [Fitted.Features], as [choice.FeatureModel] asks.
func (f *Fitted) PredictWith(offered []bool, values, p []float64) {
	if d := f.fit.Design; d.HasFeatures() && len(values) != len(d.Means) {
		panic(fmt.Sprintf("fitters: got %d values for %d products with %d features",
			len(values), len(d.Products), len(d.Features)))
	}
	scratch := f.scratch.Get().(*[]float64)
	f.fit.Predictor.Predict(offered, values, p, *scratch)
	f.scratch.Put(scratch)
}

// Probabilities returns the chance that each offered product is chosen, by id.
// Where the table had [choice.NoPurchase], it is offered too.
func (f *Fitted) Probabilities(offered ...string) (map[string]float64, error) {
	products := f.fit.Design.Products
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
func (f *Fitted) Model() string { return f.fit.Model.Name }

// Products returns the product ids in the order of the training data.
func (f *Fitted) Products() []string { return slices.Clone(f.fit.Design.Products) }

// Features returns the features that the fit reads, or nil if it reads none.
func (f *Fitted) Features() []choice.Feature { return slices.Clone(f.fit.Design.Features) }

// MeanValues returns each product's mean features in training, weighted by the transactions that were offered it and
// laid out as [choice.Occasion.Values]. It returns nil if the fit reads no features.
func (f *Fitted) MeanValues() []float64 { return slices.Clone(f.fit.Design.Means) }

// Converged reports whether the model's stopping rule was met, rather than a limit or a failed line search.
func (f *Fitted) Converged() bool { return f.fit.Solution.Converged() }

// Note returns what a reader of the fit should know, or "".
func (f *Fitted) Note() string { return f.fit.Solution.Note }

// TrainLoss returns the negative log-likelihood per choice of a model that was fitted to shoppers' whole
// histories, which its predictions of single choices do not give. For any other fit it returns false.
func (f *Fitted) TrainLoss() (float64, bool) {
	return f.fit.Solution.HistoryLoss, f.fit.Solution.HistoryLoss > 0
}

// Settings returns the value of each of the model's settings that applied to the data.
func (f *Fitted) Settings() (settings []Setting) {
	for _, s := range f.fit.Settings {
		settings = append(settings, Setting(s))
	}
	return settings
}

// Parameters returns the fit's numbers, for reading. Use [Fitted.MarshalBinary] to save it.
func (f *Fitted) Parameters() (rows []Parameter) {
	for _, row := range f.fit.Parameters() {
		rows = append(rows, Parameter(row))
	}
	return rows
}

// Transitions returns the matrix of a markov-chain fit, and nil for any other. Entry [i][j] is the chance that a
// shopper who finds product i missing turns to product j.
func (f *Fitted) Transitions() [][]float64 { return markov.Transitions(f.fit.Predictor) }
