package stages

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/tally"
)

// AssortJob turns ingested tables into the assortment table of one category and window.
type AssortJob struct {
	// Ingested tables: Sales alone, Sales with a panel's Purchases, or Choices alone.
	Sales, Purchases, Choices []string

	Category string
	Window   calendar.Range // zero for choice files
	Top      int            // products kept; 0 keeps all, and pools nothing
	Count    string         // "rows" or "units"
	Offer    string         // "week" or "store"
	// PlaceboSeed, unless it is zero, replaces the transactions by those of shoppers who follow MNL.
	PlaceboSeed uint64
	// Output is the same byte for byte for the same data, on any number of threads.
	Output string
}

// Product is a column of a count table.
type Product struct {
	ID, Label    string
	Transactions float64
	MeanPrice    float64 // dollars over units, or 0 if that is not known
}

// Assorted describes an assortment table. If it has no transactions, the category has no dataset in that window.
type Assorted struct {
	Products                []Product // no-purchase first, where there is one, and then by rank
	Assortments             int
	Transactions, FloorLoss float64
	Unmatched               []int64 // for each file of Purchases, its rows in the window that match no store-week
}

// Assort turns sales into choices. DuckDB cuts the window, ranks its products and pools all but the top ones,
// by the files of sql/etl. The store-weeks then stream past a week at a time, to be summed by assortment.
func (e *Engine) Assort(ctx context.Context, job AssortJob) (Assorted, error) {
	if err := job.check(); err != nil {
		return Assorted{}, err
	}
	scratch, err := os.MkdirTemp(e.scratch, "assort-")
	if err != nil {
		return Assorted{}, err
	}
	defer os.RemoveAll(scratch)
	pooled := filepath.Join(scratch, "pooled.parquet")
	assorted, err := e.pool(ctx, job, pooled)
	if err != nil {
		return Assorted{}, err
	}
	ids := productIDs(assorted.Products)
	sums, err := tally.New(scratch)
	if err != nil {
		return Assorted{}, err
	}
	defer sums.Close()
	source, err := loadStoreWeeks(ctx, pooled, ids, sums, e.threads)
	if err == nil && job.PlaceboSeed != 0 {
		source, err = placebo(ctx, source, ids, job.PlaceboSeed)
	}
	if err == nil && job.Offer == "store" && len(job.Sales) > 0 {
		source, err = offerShelves(source, len(ids))
	}
	if err != nil {
		return Assorted{}, err
	}
	return groupAssortments(source, assorted, job.Output)
}

func (job AssortJob) check() error {
	switch {
	case !slices.Contains([]string{"", "rows", "units"}, job.Count) || !slices.Contains([]string{"", "week", "store"}, job.Offer):
		return fmt.Errorf("cannot count %q and offer by %q: want rows or units, and week or store", job.Count, job.Offer)
	case len(job.Choices) > 0 && len(job.Sales)+len(job.Purchases) > 0:
		return fmt.Errorf("category %q has both sales and choice files: run them apart", job.Category)
	case len(job.Choices)+len(job.Sales) == 0:
		return fmt.Errorf("category %q has no store sales", job.Category)
	case len(job.Choices)+len(job.Purchases) > 0 && job.PlaceboSeed != 0:
		return errors.New("the placebo is for assortments that are inferred from the transactions themselves, which those of choice files and panels are not")
	}
	return nil
}

// pool runs the SQL. It returns the products, and leaves the store-weeks in a Parquet file.
func (e *Engine) pool(ctx context.Context, job AssortJob, output string) (assorted Assorted, err error) {
	s, err := e.connect(ctx)
	if err != nil {
		return Assorted{}, err
	}
	defer s.conn.Close()
	if err := s.setJob(job, output); err != nil {
		return Assorted{}, err
	}
	observe := "observe_sales"
	if len(job.Choices) > 0 {
		observe = "observe_choices"
	} else if len(job.Purchases) > 0 {
		observe = "observe_panel"
	}
	if err := s.run("window", observe, "rank"); err != nil {
		return Assorted{}, err
	}
	if assorted.Products, err = s.products(); err != nil {
		return Assorted{}, err
	}
	if n := len(assorted.Products); n > input.MaxProducts {
		return Assorted{}, fmt.Errorf("category %q has %d products, and the limit is %d: keep fewer with --top", job.Category, n, input.MaxProducts)
	}
	if len(job.Purchases) > 0 {
		assorted.Unmatched = make([]int64, len(job.Purchases))
		var file, rows int64
		if err := s.query("unmatched", func() { assorted.Unmatched[file] = rows }, &file, &rows); err != nil {
			return Assorted{}, err
		}
	}
	return assorted, s.exec("pool")
}

func (s session) setJob(job AssortJob, output string) error {
	args := []any{
		sql.Named("category", job.Category), sql.Named("first_week", job.Window.First), sql.Named("last_week", job.Window.Last),
		sql.Named("count_units", job.Count == "units"), sql.Named("top", job.Top), sql.Named("output", output),
	}
	for _, tables := range []struct {
		name   string
		paths  []string
		format tableFormat
	}{{"sales", job.Sales, salesFormat}, {"purchases", job.Purchases, salesFormat}, {"choices", job.Choices, choicesFormat}} {
		for _, path := range tables.paths {
			reader, err := openTable(path, tables.format)
			if err != nil {
				return err
			}
			_ = reader.Close() // it was only read
		}
		literal, err := literalPaths(tables.paths)
		if err != nil {
			return err
		}
		args = append(args, sql.Named(tables.name, literal))
	}
	return s.exec("job", args...)
}

func (s session) products() ([]Product, error) {
	var products []Product
	var p Product
	err := s.query("products", func() { products = append(products, p) }, &p.ID, &p.Label, &p.MeanPrice)
	return products, err
}

func productIDs(products []Product) []string {
	ids := make([]string, len(products))
	for j, p := range products {
		ids[j] = p.ID
	}
	return ids
}
