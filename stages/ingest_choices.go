package stages

import (
	"cmp"
	"context"
	"math"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/choices"
	"github.com/choicelab/choicelab/internal/parquetfile"
)

func ingestChoices(ctx context.Context, output string, job input.Job) (input.Report, error) {
	t := &choicesTable{
		path:         output,
		categories:   parquetfile.String("category").Bounded(),
		tests:        parquetfile.Flag("test"),
		occasions:    parquetfile.Int64("occasion"),
		shoppers:     parquetfile.String("shopper").Nullable(),
		products:     parquetfile.String("product"),
		labels:       parquetfile.String("label"),
		transactions: parquetfile.Amount("transactions"),
		prices:       parquetfile.Float("price").Nullable(),
		costs:        parquetfile.Float("cost").Nullable(),
	}
	report, err := choices.Read(ctx, job, t)
	if t.writer != nil {
		err = cmp.Or(err, t.writer.Close())
	}
	return report, err
}

// choicesTable is the sink that writes cases as occasions, numbered from 1.
type choicesTable struct {
	path     string
	writer   *parquetfile.Writer
	occasion int64

	categories, shoppers, products, labels *parquetfile.Text
	tests                                  *parquetfile.Number[bool]
	occasions, transactions                *parquetfile.Number[int64]
	prices, costs                          *parquetfile.Number[float64]
	features                               featureColumns
}

func (t *choicesTable) Start(features []*input.Feature) (err error) {
	columns := []parquetfile.Column{
		t.categories, t.tests, t.occasions, t.shoppers, t.products, t.labels, t.transactions, t.prices, t.costs,
	}
	t.features = addFeatureColumns(&columns, features)
	t.writer, err = parquetfile.Create(t.path, choicesFormat, columns...)
	return err
}

func (t *choicesTable) Add(k *choices.Case) error {
	t.occasion++
	for _, offer := range k.Offers {
		t.categories.Add(k.Category)
		t.tests.Add(k.Test)
		t.occasions.Add(t.occasion)
		if k.Shopper == "" {
			t.shoppers.AddNull()
		} else {
			t.shoppers.Add(k.Shopper)
		}
		t.products.Add(offer.Product)
		t.labels.Add(offer.Label)
		t.transactions.Add(offer.Chosen)
		addIf(t.prices, offer.Price, !math.IsNaN(offer.Price))
		addIf(t.costs, offer.Cost, !math.IsNaN(offer.Cost))
		t.features.add(offer.Values)
		if err := t.writer.EndRows(1); err != nil {
			return err
		}
	}
	return nil
}
