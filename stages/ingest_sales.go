package stages

import (
	"cmp"
	"context"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/iri"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/parquetfile"
)

func ingestSales(ctx context.Context, output string, job input.Job) (input.Report, error) {
	read := iri.Read
	if job.File.Kind == input.Sales {
		read = sales.Read
	}
	sums, err := read(ctx, job)
	if err != nil {
		return input.Report{}, err
	}
	defer sums.Close()
	t := newSalesTable(sums, job)
	writer, err := parquetfile.Create(output, salesFormat, t.columns...)
	if err != nil {
		return input.Report{}, err
	}
	report, err := sums.Each(func(batch sales.Batch) error {
		t.addIDs(batch)
		t.addAmounts(batch)
		t.addDetails(batch)
		return writer.EndRows(len(batch.Cells))
	})
	return report, cmp.Or(err, writer.Close())
}

// salesTable fills the columns of a sales table. Writing is most of the work of ingest, so a column that would say
// nothing is left out, and the others take nulls and fractions only if the file has any.
type salesTable struct {
	sums     *sales.Sums
	columns  []parquetfile.Column
	detailed bool // some column needs more than a sale's cell

	categories, stores, products, labels, shoppers, items    *parquetfile.Text
	weeks, rows, promoted                                    *parquetfile.Number[int32]
	units, dollars, pricedUnits, costs, costedUnits, markets *parquetfile.Number[int64]
	features                                                 featureColumns

	storeCodes, productCodes []uint64 // of the batch at hand
}

func newSalesTable(sums *sales.Sums, job input.Job) *salesTable {
	t := &salesTable{
		sums:        sums,
		categories:  parquetfile.String("category"),
		stores:      parquetfile.String("store"),
		weeks:       parquetfile.Int32("week").Bounded(),
		products:    parquetfile.String("product"),
		labels:      parquetfile.String("label"),
		rows:        parquetfile.Int32("rows").Bounded(), // so that DuckDB sums it in 64 bits, not 128
		promoted:    parquetfile.Int32("promoted_rows"),
		pricedUnits: parquetfile.Amount("priced_units").Nullable(),
		costs:       parquetfile.Amount("cost").Nullable(),
		costedUnits: parquetfile.Amount("costed_units").Nullable(),
		shoppers:    parquetfile.String("shopper").Nullable(),
		items:       parquetfile.String("item"),
		markets:     parquetfile.Amount("market").Nullable(),
	}
	if job.File.Kind == input.Sales { // IRI has a file for each category
		t.categories.Bounded()
	}
	if sums.FineUnits {
		t.units = parquetfile.Amount("units").FewValues()
	} else {
		t.units = parquetfile.Decimal("units", 0)
	}
	if sums.FineDollars {
		t.dollars = parquetfile.Amount("dollars")
	} else {
		t.dollars = parquetfile.Decimal("dollars", 2)
	}
	if !sums.Dollars || sums.SomeUnpriced || job.Options.KeepUnsold {
		t.dollars.Nullable()
	}
	if !sums.Promotions {
		t.promoted.Nullable()
	}
	t.columns = []parquetfile.Column{t.categories, t.stores, t.weeks, t.products, t.labels, t.rows, t.units, t.dollars, t.promoted}
	addIfHas := func(has bool, columns ...parquetfile.Column) {
		if has {
			t.columns, t.detailed = append(t.columns, columns...), true
		}
	}
	addIfHas(sums.SomeUnpriced, t.pricedUnits)
	addIfHas(sums.Costs, t.costs, t.costedUnits)
	addIfHas(sums.Shoppers, t.shoppers)
	addIfHas(sums.Items, t.items)
	addIfHas(sums.Market, t.markets)
	t.features = addFeatureColumns(&t.columns, sums.Features)
	return t
}

func (t *salesTable) addIDs(batch sales.Batch) {
	stores, products := t.storeCodes[:0], t.productCodes[:0]
	for i := range batch.Cells {
		stores, products = append(stores, batch.Cells[i].Store), append(products, batch.Cells[i].Product)
	}
	t.storeCodes, t.productCodes = stores, products
	t.categories.Repeat(t.sums.ID(batch.Category), len(batch.Cells))
	t.weeks.Repeat(int32(batch.Week), len(batch.Cells))
	t.stores.AddCodes(t.sums.ID, stores...)
	t.products.AddCodes(t.sums.Product, products...)
	t.labels.AddCodes(func(code uint64) string { return t.sums.Labels[code] }, products...)
}

func (t *salesTable) addAmounts(batch sales.Batch) {
	rows, units := t.rows.Extend(len(batch.Cells)), t.units.Extend(len(batch.Cells))
	for i := range batch.Cells {
		cell := &batch.Cells[i]
		if rows[i], units[i] = cell.Rows, cell.Units; !t.sums.FineUnits {
			units[i] /= cells.One
		}
		addIf(t.promoted, cell.Promoted, t.sums.Promotions)
		if !t.sums.SomeUnpriced { // otherwise only the details tell which cells have dollars
			addIf(t.dollars, t.storedDollars(cell.Dollars), t.sums.Dollars && cell.Units > 0)
		}
	}
}

func (t *salesTable) storedDollars(amount int64) int64 {
	if t.sums.FineDollars {
		return amount
	}
	return amount / sales.Cent
}

func (t *salesTable) addDetails(batch sales.Batch) {
	if !t.detailed {
		return
	}
	sums := t.sums
	for sale := range batch.Sales() {
		if sums.SomeUnpriced {
			addIf(t.dollars, t.storedDollars(sale.Dollars), sale.PricedUnits > 0)
			addIf(t.pricedUnits, sale.PricedUnits, sale.PricedUnits > 0)
		}
		if sums.Costs {
			addIf(t.costs, sale.Cost, sale.CostedUnits > 0)
			addIf(t.costedUnits, sale.CostedUnits, sale.CostedUnits > 0)
		}
		if sums.Shoppers && sale.Shopper == cells.NoCode {
			t.shoppers.AddNull()
		} else if sums.Shoppers {
			t.shoppers.AddCodes(sums.ID, sale.Shopper)
		}
		if sums.Items {
			t.items.AddCodes(sums.ID, sale.Item)
			t.features.add(sale.Values)
		}
		if sums.Market {
			addIf(t.markets, sale.Market, sale.Market != sales.NoMarket)
		}
	}
}
