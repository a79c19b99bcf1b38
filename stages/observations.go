package stages

import (
	"context"
	"fmt"
	"strings"

	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/parquetfile"
	"github.com/choicelab/choicelab/internal/record"
)

// ReadObservations reads a dataset's weeks from its observations table. It reads an assortment table too, which is
// all that the first release stored: each week's assortment is then an occasion, with no store and no features.
func ReadObservations(ctx context.Context, path string, d record.Dataset) (*choice.Observations, error) {
	table, err := parquetfile.Open(path, observationsFormat, assortmentsFormat)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	r := &observationReader{dataset: d, summed: table.Format.Name == assortmentsFormat.Name, column: map[string]int{}}
	if r.summed {
		r.dataset.Features = nil
	}
	if r.all, err = choice.NewObservations(d.ProductIDs(), r.dataset.Features); err != nil {
		return nil, err
	}
	for j, p := range d.Products {
		r.column[p.ID] = j
	}
	r.current.Offered, r.current.Values = make([]bool, len(d.Products)), make([]float64, len(d.Products)*len(r.dataset.Features))
	if err := table.Each(ctx, r.read); err != nil {
		return nil, err
	}
	return r.all, r.endOccasion()
}

// observationReader gathers the consecutive rows of each occasion.
type observationReader struct {
	dataset record.Dataset
	summed  bool // the rows are an assortment table's
	column  map[string]int
	all     *choice.Observations
	current choice.Occasion
}

func (r *observationReader) read(b *parquetfile.Batch) error {
	weeks, tests := parquetfile.Get[*array.Int32](b, "week"), parquetfile.Get[*array.Boolean](b, "test")
	products, transactions := parquetfile.Get[*array.String](b, "product"), parquetfile.Get[*array.Float64](b, "transactions")
	var id func(row int) int
	var stores, shoppers *array.String
	if r.summed {
		assortments := parquetfile.Get[*array.Int32](b, "assortment")
		id = func(row int) int { return int(assortments.Value(row)) }
	} else {
		occasions := parquetfile.Get[*array.Int64](b, "occasion")
		id = func(row int) int { return int(occasions.Value(row)) }
		stores, shoppers = parquetfile.Get[*array.String](b, "store"), parquetfile.Get[*array.String](b, "shopper")
	}
	var values []*array.Float64
	for _, f := range r.dataset.Features {
		values = append(values, parquetfile.Get[*array.Float64](b, f.Name))
	}
	if b.Err() != nil {
		return b.Err()
	}

	c := &r.current
	for row := range b.Len() {
		if week := int(weeks.Value(row)); id(row) != c.ID || week != c.Week || tests.Value(row) != c.Test {
			if err := r.endOccasion(); err != nil {
				return err
			}
			c.ID, c.Week, c.Test, c.Store, c.Shopper = id(row), week, tests.Value(row), textAt(stores, row), textAt(shoppers, row)
			r.setShopperFeatures(values, row)
		}
		j, known := r.column[products.Value(row)]
		if !known {
			return fmt.Errorf("it has the unexpected product %q", products.Value(row))
		}
		c.Offered[j], c.Chosen = true, append(c.Chosen, choice.Count{Product: j, Transactions: transactions.Value(row)})
		for k, column := range values {
			c.Values[j*len(values)+k] = column.Value(row)
		}
	}
	return nil
}

func (r *observationReader) setShopperFeatures(values []*array.Float64, row int) {
	for k, f := range r.dataset.Features {
		for at := k; f.Shopper && at < len(r.current.Values); at += len(values) {
			r.current.Values[at] = values[k].Value(row)
		}
	}
}

func (r *observationReader) endOccasion() (err error) {
	c, d := &r.current, &r.dataset
	if len(c.Chosen) > 0 && (d.Weeks == 0 || c.Week >= d.Start && c.Week < d.Start+d.Weeks) {
		err = r.all.Add(*c)
	}
	clear(c.Offered)
	clear(c.Values)
	c.Chosen = c.Chosen[:0]
	return err
}

// textAt returns a copy that outlives the batch, or "" for a null or a missing column.
func textAt(column *array.String, row int) string {
	if column == nil || column.IsNull(row) {
		return ""
	}
	return strings.Clone(column.Value(row))
}
