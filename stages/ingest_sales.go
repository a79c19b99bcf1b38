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
	var (
		categories  = parquetfile.String("category")
		stores      = parquetfile.String("store")
		weeks       = parquetfile.Int32("week").Bounded()
		products    = parquetfile.String("product")
		labels      = parquetfile.String("label")
		rows        = parquetfile.Int32("rows").Bounded() // so that DuckDB sums it in 64 bits, not 128
		units       = parquetfile.Decimal("units", 0)
		dollars     = parquetfile.Decimal("dollars", 2)
		pricedUnits = parquetfile.Amount("priced_units").Nullable()
		costs       = parquetfile.Amount("cost").Nullable()
		costedUnits = parquetfile.Amount("costed_units").Nullable()
		promoted    = parquetfile.Int32("promoted_rows")
		shoppers    = parquetfile.String("shopper").Nullable()
		items       = parquetfile.String("item")
		markets     = parquetfile.Amount("market").Nullable()
	)
	if job.File.Kind == input.Sales { // IRI has a file for each category
		categories.Bounded()
	}
	// Whole units and cents take less room than millionths, and a column without nulls is quicker to write.
	if sums.FineUnits {
		units = parquetfile.Amount("units").FewValues()
	}
	if sums.FineDollars {
		dollars = parquetfile.Amount("dollars")
	}
	if !sums.Dollars || sums.SomeUnpriced || job.Options.KeepUnsold {
		dollars.Nullable()
	}
	if !sums.Promotions {
		promoted.Nullable()
	}
	columns := []parquetfile.Column{categories, stores, weeks, products, labels, rows, units, dollars, promoted}
	// A column that would say nothing is left out, since writing is most of the work.
	if sums.SomeUnpriced {
		columns = append(columns, pricedUnits)
	}
	if sums.Costs {
		columns = append(columns, costs, costedUnits)
	}
	if sums.Shoppers {
		columns = append(columns, shoppers)
	}
	if sums.Items {
		columns = append(columns, items)
	}
	if sums.Market {
		columns = append(columns, markets)
	}
	features := addFeatureColumns(&columns, sums.Features)
	table, err := parquetfile.Create(output, salesFormat, columns...)
	if err != nil {
		return input.Report{}, err
	}
	id, product, label := sums.ID, sums.Product, func(code uint64) string { return sums.Labels[code] }
	report, err := sums.Each(func(sale *sales.Sale) error {
		categories.AddCode(sale.Category, id)
		stores.AddCode(sale.Store, id)
		weeks.Add(int32(sale.Week))
		products.AddCode(sale.Product, product)
		labels.AddCode(sale.Product, label)
		rows.Add(sale.Rows)
		sold, paid := sale.Units, sale.Dollars
		if !sums.FineUnits {
			sold /= cells.One
		}
		if !sums.FineDollars {
			paid /= cells.One / 100
		}
		units.Add(sold)
		addIf(dollars, paid, sale.PricedUnits > 0)
		addIf(promoted, sale.Promoted, sums.Promotions)
		if sums.SomeUnpriced {
			addIf(pricedUnits, sale.PricedUnits, sale.PricedUnits > 0)
		}
		if sums.Costs {
			addIf(costs, sale.Cost, sale.CostedUnits > 0)
			addIf(costedUnits, sale.CostedUnits, sale.CostedUnits > 0)
		}
		if sums.Shoppers && sale.Shopper == cells.NoCode {
			shoppers.AddNull()
		} else if sums.Shoppers {
			shoppers.AddCode(sale.Shopper, id)
		}
		if sums.Items {
			items.AddCode(sale.Item, id)
			features.add(sale.Values)
		}
		if sums.Market {
			addIf(markets, sale.Market, sale.Market != sales.NoMarket)
		}
		return table.EndRow()
	})
	return report, cmp.Or(err, table.Close())
}
