package stages

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/choice"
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

// Assort ranks the window's products, pools all but the top ones, and sums store-weeks by week and assortment.
// The method is in the files of sql/etl.
func (e *Engine) Assort(ctx context.Context, job AssortJob) (Assorted, error) {
	assorted, err := e.writeAssortments(ctx, job)
	if err != nil || len(assorted.Products) == 0 {
		return assorted, err
	}
	ids := productIDs(assorted.Products)
	whole, err := choice.NewTable(ids...)
	if err != nil {
		return Assorted{}, err
	}
	err = readAssortments(ctx, job.Output, ids, func(_ int, _ bool, offered []bool, counts []float64) error {
		return whole.AddRow(offered, counts)
	})
	if err != nil || whole.Len() == 0 {
		return Assorted{Unmatched: assorted.Unmatched}, err
	}
	assorted.Assortments, assorted.Transactions, assorted.FloorLoss = whole.Len(), whole.Transactions(), whole.FloorLoss()
	return assorted, nil
}

func (e *Engine) writeAssortments(ctx context.Context, job AssortJob) (assorted Assorted, err error) {
	observe, offer, err := job.steps()
	if err != nil {
		return Assorted{}, err
	}
	e.duck.Lock()
	defer e.duck.Unlock()
	conn, err := e.db.Conn(ctx)
	if err != nil {
		return Assorted{}, err
	}
	defer conn.Close()
	s := session{ctx, conn}
	if err := s.setJob(job); err != nil {
		return Assorted{}, err
	}
	if err := s.run("window", observe, "rank"); err != nil {
		return Assorted{}, err
	}
	if assorted.Products, err = s.products(); err != nil {
		return Assorted{}, err
	}
	if len(assorted.Products) > input.MaxProducts {
		return Assorted{}, fmt.Errorf("category %q has %d products, and the limit is %d: keep fewer with --top", job.Category, len(assorted.Products), input.MaxProducts)
	}
	if len(job.Purchases) > 0 {
		assorted.Unmatched = make([]int64, len(job.Purchases))
		var file, rows int64
		if err := s.query("unmatched", func() { assorted.Unmatched[file] = rows }, &file, &rows); err != nil {
			return Assorted{}, err
		}
	}
	return assorted, s.run(offer, "group", "write")
}

// steps names the two steps that depend on the job.
func (job AssortJob) steps() (observe, offer string, err error) {
	switch {
	case !slices.Contains([]string{"", "rows", "units"}, job.Count) || !slices.Contains([]string{"", "week", "store"}, job.Offer):
		return "", "", fmt.Errorf("cannot count %q and offer by %q: want rows or units, and week or store", job.Count, job.Offer)
	case len(job.Choices) > 0 && len(job.Sales)+len(job.Purchases) > 0:
		return "", "", fmt.Errorf("category %q has both sales and choice files: run them apart", job.Category)
	case len(job.Choices) > 0 && job.PlaceboSeed != 0:
		return "", "", errors.New("the placebo is for sales, whose assortments are inferred; choice files state theirs")
	case job.PlaceboSeed != 0:
		return "", "", errors.New("the placebo is not written yet")
	case len(job.Choices) > 0:
		return "observe_choices", "offer_week", nil
	case len(job.Sales) == 0:
		return "", "", fmt.Errorf("category %q has no store sales", job.Category)
	}
	observe, offer = "observe_sales", "offer_week"
	if len(job.Purchases) > 0 {
		observe = "observe_panel"
	}
	if job.Offer == "store" {
		offer = "offer_store"
	}
	return observe, offer, nil
}

func (s session) setJob(job AssortJob) error {
	output, err := filepath.Abs(job.Output)
	if err != nil {
		return err
	}
	args := []any{
		sql.Named("category", job.Category), sql.Named("first_week", job.Window.First), sql.Named("last_week", job.Window.Last),
		sql.Named("count_units", job.Count == "units"), sql.Named("top", min(job.Top, 1<<30)),
		sql.Named("output", output), sql.Named("format", assortmentsFormat.String()),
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
	err := s.query("products", func() { products = append(products, p) }, &p.ID, &p.Label, &p.Transactions, &p.MeanPrice)
	return products, err
}

func productIDs(products []Product) []string {
	ids := make([]string, len(products))
	for j, p := range products {
		ids[j] = p.ID
	}
	return ids
}
