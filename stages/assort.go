package stages

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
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

// Assort turns sales into choices. DuckDB cuts the window, ranks its products and pools all but the top ones, by the
// files of sql/etl. The store-weeks then stream past a week at a time, to be summed by assortment: as a hash
// aggregate in SQL, that step is several times slower and needs memory in proportion to the window.
func (e *Engine) Assort(ctx context.Context, job AssortJob) (Assorted, error) {
	if err := job.check(); err != nil {
		return Assorted{}, err
	}
	tables, err := openIngested(job)
	if err != nil {
		return Assorted{}, err
	}
	defer tables.close()
	assorted, err := e.rank(ctx, job)
	if err != nil {
		return Assorted{}, err
	}
	ids := productIDs(assorted.Products)
	source := tables.storeWeeks(ctx, ids)
	if job.PlaceboSeed != 0 {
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

// maxTransactions keeps every sum of millionths within 64 bits.
const maxTransactions = 1e12

// rank runs the SQL, which gives the products and a panel's unmatched purchases.
func (e *Engine) rank(ctx context.Context, job AssortJob) (assorted Assorted, err error) {
	s, err := e.connect(ctx)
	if err != nil {
		return Assorted{}, err
	}
	defer s.conn.Close()
	if err := s.setJob(job); err != nil {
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
	for _, p := range assorted.Products {
		if assorted.Transactions += p.Transactions; assorted.Transactions > maxTransactions {
			return Assorted{}, fmt.Errorf("category %q has more than the limit of %g transactions", job.Category, maxTransactions)
		}
	}
	if len(job.Purchases) > 0 {
		assorted.Unmatched = make([]int64, len(job.Purchases))
		var file, rows int64
		if err := s.query("unmatched", func() { assorted.Unmatched[file] = rows }, &file, &rows); err != nil {
			return Assorted{}, err
		}
	}
	return assorted, nil
}

func (s session) setJob(job AssortJob) error {
	args := []any{
		sql.Named("category", job.Category), sql.Named("first_week", job.Window.First), sql.Named("last_week", job.Window.Last),
		sql.Named("count_units", job.Count == "units"), sql.Named("top", job.Top),
	}
	for name, paths := range map[string][]string{"sales": job.Sales, "purchases": job.Purchases, "choices": job.Choices} {
		literal, err := literalPaths(paths)
		if err != nil {
			return err
		}
		args = append(args, sql.Named(name, literal))
	}
	return s.exec("job", args...)
}

func (s session) products() ([]Product, error) {
	var products []Product
	var p Product
	err := s.query("pool", func() { products = append(products, p) }, &p.ID, &p.Label, &p.Transactions, &p.MeanPrice)
	return products, err
}

func productIDs(products []Product) []string {
	ids := make([]string, len(products))
	for j, p := range products {
		ids[j] = p.ID
	}
	return ids
}
