package stages

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/feature"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/spell"
)

// AssortJob turns ingested tables into the assortment and observations tables of one category and window.
type AssortJob struct {
	// Ingested tables: Sales alone, Sales with a panel's Purchases, or Choices alone.
	Sales, Purchases, Choices []string

	Category string
	Window   calendar.Range // zero for choice files
	Top      int            // products kept; 0 keeps all, and pools nothing
	Count    string         // "rows" or "units"
	Offer    string         // "week", "store", or "listed" for sales that were ingested with their unsold rows
	// PlaceboSeed, unless it is zero, replaces the transactions by those of shoppers who follow MNL.
	PlaceboSeed uint64
	// Output is the assortment table. The same data gives the same rows in the same order, on any number of threads.
	Output string

	// Observations is the observations table, or "" if none is wanted. It is even the same byte for byte.
	Observations string
	// Features and Market are written as after their flags. The tables must have been ingested with their columns.
	Features []string
	Market   string
	// Kept, unless it is zero, is the part of the window that the tables hold. Their products are still the window's.
	Kept calendar.Range
	// GivenSplit says that the input's own test part will be used, which then has no say in the ranking.
	GivenSplit bool
	// Scale is how messages name a week.
	Scale calendar.Scale
}

// Product is a column of a count table.
type Product struct {
	ID, Label    string
	Transactions float64
	MeanPrice    float64 // dollars over units, or 0 if that is not known
	MeanCost     float64 // likewise
	Pooled       bool    // it is no-purchase, or `other`: no one product, so it has no features
}

// Assorted describes an assortment table. If it has no transactions, the category has no dataset in that window.
type Assorted struct {
	Products                []Product // no-purchase first, where there is one, and then by rank
	Assortments             int
	Transactions, FloorLoss float64
	Unmatched               []int64 // for each file of Purchases, its rows in the window that match no store-week
	Stores                  int
	Separates               bool     // it has enough distinct assortments for models without features to differ
	Observed                Observed // zero unless the job asked for observations
}

// Assort turns sales into choices. DuckDB does it all, by the files of sql/etl, which job.sql introduces.
func (e *Engine) Assort(ctx context.Context, job AssortJob) (result Assorted, err error) {
	market, err := feature.ParseMarket(job.Market)
	if err := cmp.Or(err, job.check()); err != nil {
		return Assorted{}, err
	}
	err = e.inSession(ctx, func(s *session) (err error) {
		result, err = (&assorting{session: s, job: job, market: market}).allSteps()
		return err
	})
	return result, err
}

func (a *assorting) allSteps() (_ Assorted, err error) {
	for _, do := range []func() error{a.cutWindow, a.rankProducts, a.countUnmatched, a.addMarket, a.drawPlacebo, a.writeAssortments} {
		if err := do(); err != nil {
			return Assorted{}, err
		}
	}
	if a.job.Observations != "" {
		if a.result.Observed, err = a.writeObservations(); err != nil {
			return Assorted{}, err
		}
	}
	if a.result.Transactions == 0 {
		return Assorted{Unmatched: a.result.Unmatched}, nil
	}
	return a.result, nil
}

func (job AssortJob) check() error {
	stated := len(job.Choices)+len(job.Purchases) > 0
	switch {
	case !slices.Contains([]string{"", "rows", "units"}, job.Count),
		!slices.Contains([]string{"", "week", "store", "listed"}, job.Offer):
		return fmt.Errorf("cannot count %q and offer by %q: want rows or units, and week, store or listed", job.Count, job.Offer)
	case len(job.Choices) > 0 && len(job.Sales)+len(job.Purchases) > 0:
		return fmt.Errorf("category %q has both sales and choice files: run them apart", job.Category)
	case len(job.Choices)+len(job.Sales) == 0:
		return fmt.Errorf("category %q has no store sales", job.Category)
	case stated && job.PlaceboSeed != 0:
		return errors.New("the placebo is for assortments that are inferred from the transactions themselves, " +
			"which those of choice files and panels are not")
	case job.Market != "" && (stated || job.PlaceboSeed != 0):
		return errors.New("a market goes only with stores' own sales: not with choice files, a panel or the placebo")
	}
	return cmp.Or(checkFormat(salesFormat, slices.Concat(job.Sales, job.Purchases)...),
		checkFormat(choicesFormat, job.Choices...))
}

// assorting is one job on its way through the steps.
type assorting struct {
	*session
	job    AssortJob
	market feature.Market
	first  int // the number of the first product: 0 if there is no-purchase, and else 1
	result Assorted
}

func (a *assorting) cutWindow() error {
	job, lines := a.job, "lines_sales"
	if len(job.Choices) > 0 {
		lines, job.Window = "lines_choices", calendar.Range{}
	} else if len(job.Purchases) > 0 {
		lines = "lines_panel"
	}
	kept := cmp.Or(job.Kept, job.Window)
	settings := []any{
		sql.Named("category", job.Category), sql.Named("first_week", job.Window.First), sql.Named("last_week", job.Window.Last),
		sql.Named("first_kept_week", kept.First), sql.Named("last_kept_week", kept.Last),
		sql.Named("top", job.Top), sql.Named("rank_on_training", job.GivenSplit),
		sql.Named("has_market", job.Market != ""),
		sql.Named("market_times", sql.NullFloat64{Float64: a.market.Times, Valid: a.market.Times > 0}),
	}
	for name, paths := range map[string][]string{"sales": job.Sales, "purchases": job.Purchases, "choices": job.Choices} {
		literal, err := literalPaths(paths)
		if err != nil {
			return err
		}
		settings = append(settings, sql.Named(name, literal))
	}
	window := struct{ CountUnits, Whole bool }{CountUnits: job.Count == "units"}
	window.Whole = !window.CountUnits && len(job.Choices) == 0 && job.Market == "" && job.PlaceboSeed == 0
	return a.run(step{name: "job", parameters: settings}, step{name: "window", fill: window}, step{name: lines})
}

// maxTransactions keeps every sum of millionths within 64 bits.
const maxTransactions = 1e12

func (a *assorting) rankProducts() error {
	var p Product
	var number int
	var total float64
	err := a.query(step{name: "products"}, func() {
		a.first, total = number-len(a.result.Products), total+p.Transactions
		p.Transactions = 0 // the summary gives those that the tables hold
		a.result.Products = append(a.result.Products, p)
	}, &number, &p.ID, &p.Label, &p.Pooled, &p.Transactions, &p.MeanPrice, &p.MeanCost)
	switch n := len(a.result.Products); {
	case n > input.MaxProducts:
		return fmt.Errorf("category %q has %d products, and the limit is %d: keep fewer with --top",
			a.job.Category, n, input.MaxProducts)
	case total >= maxTransactions:
		return fmt.Errorf("category %q has more than the limit of %g transactions", a.job.Category, maxTransactions)
	}
	return err
}

func (a *assorting) countUnmatched() error {
	if len(a.job.Purchases) == 0 {
		return nil
	}
	a.result.Unmatched = make([]int64, len(a.job.Purchases))
	var file, rows int64
	return a.query(step{name: "unmatched"}, func() { a.result.Unmatched[file] = rows }, &file, &rows)
}

func (a *assorting) addMarket() error {
	if a.job.Market == "" {
		return nil
	}
	var (
		store           string
		week, wrong     int
		sales           float64
		shoppers, least sql.NullFloat64
	)
	if err := a.query(step{name: "market"}, nil, &store, &week, &sales, &shoppers, &least, &wrong); err != nil || wrong == 0 {
		return err
	}
	var fault string
	switch {
	case !shoppers.Valid:
		fault = "is unknown: give it in at least one row of every store-week"
	case least.Valid && least.Float64 < shoppers.Float64:
		fault = fmt.Sprintf("is %v in one row and %v in another: give the whole week's shoppers in each",
			least.Float64, shoppers.Float64)
	case shoppers.Float64 < sales:
		fault = fmt.Sprintf("is %v, below the %v transactions there: it must count all who might have bought, "+
			"in the same %s, or be a multiple such as 2x", shoppers.Float64, sales, cmp.Or(a.job.Count, "rows"))
	default:
		fault = fmt.Sprintf("is %v, and the limit is %g", shoppers.Float64, maxTransactions)
	}
	return fmt.Errorf("--market %s: the market of %s %s (%s in all)",
		a.job.Market, a.storeWeek(store, week), fault, spell.Count(wrong, "such store-week"))
}

func (a *assorting) storeWeek(store string, week int) string {
	return fmt.Sprintf("store %s in %s", store, calendar.Describe(week, cmp.Or(a.job.Scale, calendar.Numbered)))
}

func (a *assorting) writeAssortments() error {
	const bitsInAMask = 64
	to, err := newCopyTo(a.job.Output, assortmentsFormat)
	if err != nil {
		return err
	}
	shelves := struct{ FewProducts, WholeShelf bool }{
		FewProducts: a.first+len(a.result.Products) <= bitsInAMask,
		WholeShelf:  a.job.Offer == "store" && len(a.job.Sales) > 0,
	}
	if err := a.run(step{name: "cells"}, step{name: "shelves", fill: shelves}, step{name: "assortments", fill: to}); err != nil {
		return err
	}
	var number int
	var transactions float64
	r := &a.result
	return a.query(step{name: "summary"}, func() { r.Products[number-a.first].Transactions = transactions },
		&number, &transactions, &r.Transactions, &r.FloorLoss, &r.Assortments, &r.Separates, &r.Stores)
}

func productIDs(products []Product) []string {
	ids := make([]string, len(products))
	for j, p := range products {
		ids[j] = p.ID
	}
	return ids
}
