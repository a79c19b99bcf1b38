package stages

import (
	"cmp"
	"context"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/choices"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/input/tally"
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
		categories = newTextColumn("category")
		stores     = newTextColumn("store")
		weeks      = newIntColumn("week")
		products   = newTextColumn("product")
		labels     = newTextColumn("label")
		rows       = newIntColumn("rows")
		units      = newAmountColumn("units")
		dollars    = newAmountColumn("dollars")
		promoted   = newIntColumn("promoted_rows")
	)
	dollars.unknown, promoted.unknown = !sums.HasDollars, !sums.HasPromotions
	table, err := createTable(output, salesFormat, categories, stores, weeks, products, labels, rows, units, dollars, promoted)
	if err != nil {
		return input.Report{}, err
	}
	report, err := sums.Each(func(category string, week int, cells []tally.Cell) error {
		for page := range slices.Chunk(cells, pageRows) {
			categories.add(category, len(page))
			for i := range page {
				cell := &page[i]
				stores.addCode(cell.Store, sums.Store)
				weeks.add(int32(week))
				products.addCode(cell.Product, sums.Product)
				labels.addCode(cell.Product, sums.Label)
				rows.add(cell.Rows)
				units.add(cell.Units)
				dollars.add(cell.Dollars)
				promoted.add(cell.Promoted)
			}
			if err := table.added(len(page)); err != nil {
				return err
			}
		}
		return nil
	})
	return report, cmp.Or(err, table.close())
}

func ingestChoices(ctx context.Context, output string, job input.Job) (input.Report, error) {
	assortments, report, err := choices.Read(ctx, job)
	if err != nil {
		return input.Report{}, err
	}
	var (
		categories   = newTextColumn("category")
		tests        = newFlagColumn("test")
		numbers      = newIntColumn("assortment")
		products     = newTextColumn("product")
		labels       = newTextColumn("label")
		transactions = newAmountColumn("transactions")
	)
	table, err := createTable(output, choicesFormat, categories, tests, numbers, products, labels, transactions)
	if err != nil {
		return input.Report{}, err
	}
	for i, assortment := range assortments {
		categories.add(assortment.Category, len(assortment.Offers))
		for _, offer := range assortment.Offers {
			tests.add(assortment.Test)
			numbers.add(int32(i + 1))
			products.add(offer.Product, 1)
			labels.add(offer.Label, 1)
			transactions.add(offer.Chosen)
		}
		if err = table.added(len(assortment.Offers)); err != nil {
			break
		}
	}
	return report, cmp.Or(err, table.close())
}
