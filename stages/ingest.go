package stages

import (
	"cmp"
	"context"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/choices"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/input/tally"
	"github.com/choicelab/choicelab/internal/parquetfile"
)

// IngestJob turns one raw file into one Parquet table.
type IngestJob struct {
	File    input.File
	Stubs   []input.File // of the file's category; where they disagree, the first wins
	Options input.Options
	Output  string
	// Rejects is a CSV file of line, cause and row, created only if SkipBadRows leaves a row out.
	Rejects string
	// Progress, which may be nil, is given increments of File.Size from any goroutine.
	Progress func(bytes int64)
}

// Ingested accounts for a file's rows: each is either kept or dropped.
type Ingested struct {
	RowsRead   int64
	Dropped    map[string]int64         // by reason
	Rows       map[string]map[int]int64 // kept, by category and week; choice files have week 0
	Scale      calendar.Scale           // "" for choice files
	GivenSplit bool
	Warnings   []string
}

// Ingest reads and checks a file. It sums sales and panel purchases to store × week × product,
// and choices to assortment × product.
func (e *Engine) Ingest(ctx context.Context, job IngestJob) (Ingested, error) {
	e.startDuckDB() // the tables will be assorted next
	ingest := ingestSales
	if job.File.Kind == input.Choices {
		ingest = ingestChoices
	}
	report, err := ingest(ctx, job.Output, input.Job{
		File: job.File, Stubs: job.Stubs, Options: job.Options,
		Scratch: e.scratch, Threads: e.threads, Rejects: job.Rejects, Progress: job.Progress,
	})
	if err != nil {
		return Ingested{}, err
	}
	return Ingested(report), nil
}

func ingestSales(ctx context.Context, output string, job input.Job) (input.Report, error) {
	sums, err := sales.Read(ctx, job)
	if err != nil {
		return input.Report{}, err
	}
	defer sums.Close()
	var (
		categories = parquetfile.String("category")
		stores     = parquetfile.String("store")
		weeks      = parquetfile.Int32("week")
		products   = parquetfile.String("product")
		labels     = parquetfile.String("label")
		rows       = parquetfile.Int32("rows")
		units      = parquetfile.Amount("units")
		dollars    = parquetfile.Amount("dollars").Nullable()
		promoted   = parquetfile.Int32("promoted_rows").Nullable()
	)
	table, err := parquetfile.Create(output, salesFormat, categories, stores, weeks, products, labels, rows, units, dollars, promoted)
	if err != nil {
		return input.Report{}, err
	}
	report, err := sums.Each(func(category string, week int, cells []tally.Cell) error {
		for i := range cells {
			cell := &cells[i]
			categories.Add(category)
			stores.AddCode(cell.Store, sums.Store)
			weeks.Add(int32(week))
			products.AddCode(cell.Product, sums.Product)
			labels.AddCode(cell.Product, sums.Label)
			rows.Add(cell.Rows)
			units.Add(cell.Units)
			if sums.HasDollars {
				dollars.Add(cell.Dollars)
			} else {
				dollars.AddNull()
			}
			if sums.HasPromotions {
				promoted.Add(cell.Promoted)
			} else {
				promoted.AddNull()
			}
			if err := table.EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
	return report, cmp.Or(err, table.Close())
}

func ingestChoices(ctx context.Context, output string, job input.Job) (input.Report, error) {
	assortments, report, err := choices.Read(ctx, job)
	if err != nil {
		return input.Report{}, err
	}
	var (
		categories   = parquetfile.String("category")
		tests        = parquetfile.Flag("test")
		numbers      = parquetfile.Int32("assortment")
		products     = parquetfile.String("product")
		labels       = parquetfile.String("label")
		transactions = parquetfile.Amount("transactions")
	)
	table, err := parquetfile.Create(output, choicesFormat, categories, tests, numbers, products, labels, transactions)
	if err != nil {
		return input.Report{}, err
	}
	for i, assortment := range assortments {
		for _, offer := range assortment.Offers {
			categories.Add(assortment.Category)
			tests.Add(assortment.Test)
			numbers.Add(int32(i + 1))
			products.Add(offer.Product)
			labels.Add(offer.Label)
			transactions.Add(offer.Chosen)
			err = cmp.Or(err, table.EndRow())
		}
	}
	return report, cmp.Or(err, table.Close())
}
