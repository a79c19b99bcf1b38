package sales

import (
	"context"
	"errors"
	"math"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Sale is one row of a file, or the sum of those that differ only in their amounts. Ids are codes.
type Sale struct {
	tally.Group
	tally.Cell
	// Dollars and Cost are the totals for these many of the units.
	PricedUnits, Cost, CostedUnits int64
	Item                           uint64    // the finest id of what was sold, which may be the product
	Shopper                        uint64    // or cells.NoCode
	Market                         int64     // an amount, or NoMarket
	Values                         []float64 // of the features
}

// Cent is a hundredth of a dollar, as an amount.
const Cent = cells.One / 100

// NoMarket stands for a market that is not known.
const NoMarket = -1

// Contents says which parts of a Sale a file has. The tally carries no others.
type Contents struct {
	Dollars, Promotions, Costs, Shoppers bool
	Unpriced                             bool // some rows may lack their dollars

	// Start sets these from the options.
	Items, Market bool
	Features      []*input.Feature
}

// Sums is a file's sales or purchases.
type Sums struct {
	Contents
	// SomeUnpriced tells that some row did lack its dollars.
	SomeUnpriced bool
	// FineUnits and FineDollars tell that some row had a fraction of a unit, or of a Cent.
	FineUnits, FineDollars bool
	Labels                 map[uint64]string // by product

	reader  *reader.Reader
	tally   *tally.Tally
	details tally.Details
	outside string
}

// Gather opens a file, and has fill call Start and write its sales. The sums must be closed.
func Gather(ctx context.Context, job input.Job, fill func(*reader.Reader, *Sums) error) (*Sums, error) {
	s := &Sums{Labels: map[uint64]string{}}
	s.outside, _ = cells.CleanID([]byte(job.Options.Outside), false) // Validate has checked it
	_, err := reader.Read(ctx, job, func(r *reader.Reader) error {
		s.reader = r
		return fill(r, s)
	})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Start makes room for sales of some contents, and returns the reader of their features.
func (s *Sums) Start(contents Contents) (*FeatureReader, error) {
	features, err := newFeatureReader(s.reader)
	if err != nil {
		return nil, err
	}
	s.Contents = contents
	s.Items, s.Market = s.reader.Options.ByItem(), s.reader.Columns.Market >= 0
	for _, column := range features.columns {
		s.Features = append(s.Features, column.Feature)
	}
	blank := &Sale{Values: make([]float64, len(s.Features))}
	s.details = tally.Details{Keys: len(s.appendKeys(nil, blank)), Amounts: len(s.appendAmounts(nil, blank))}
	s.tally, err = tally.New(s.reader.Scratch, s.details)
	return features, err
}

// Reset forgets the sales that were written.
func (s *Sums) Reset() error { return s.tally.Reset() }

// Close removes the scratch file.
func (s *Sums) Close() error {
	if s.tally == nil {
		return nil
	}
	return s.tally.Close()
}

func (c *Contents) appendKeys(words []int64, sale *Sale) []int64 {
	if c.Shoppers {
		words = append(words, int64(sale.Shopper))
	}
	if c.Items {
		words = append(words, int64(sale.Item))
	}
	if c.Market {
		words = append(words, sale.Market)
	}
	for _, value := range sale.Values {
		words = append(words, int64(math.Float64bits(value)))
	}
	return words
}

func (c *Contents) appendAmounts(words []int64, sale *Sale) []int64 {
	if c.Unpriced {
		words = append(words, sale.PricedUnits)
	}
	if c.Costs {
		words = append(words, sale.Cost, sale.CostedUnits)
	}
	return words
}

// restore undoes appendKeys and appendAmounts.
func (c *Contents) restore(sale *Sale, words []int64) {
	next := func() (word int64) {
		word, words = words[0], words[1:]
		return word
	}
	if c.Shoppers {
		sale.Shopper = uint64(next())
	}
	if c.Items {
		sale.Item = uint64(next())
	}
	if c.Market {
		sale.Market = next()
	}
	for i := range sale.Values {
		sale.Values[i] = math.Float64frombits(uint64(next()))
	}
	if c.Unpriced {
		sale.PricedUnits = next()
	}
	if c.Costs {
		sale.Cost, sale.CostedUnits = next(), next()
	}
}

// Writer adds sales from one goroutine. It must be flushed.
type Writer struct {
	*tally.Writer
	sums  *Sums
	words []int64
}

// Writer returns a new writer.
func (s *Sums) Writer() *Writer { return &Writer{Writer: s.tally.Writer(), sums: s} }

// Takes reports whether a row with these units is kept, and counts it as dropped if not.
func (w *Writer) Takes(row *Sale) bool {
	r := w.sums.reader
	if row.Units > 0 || row.Units == 0 && r.Options.KeepUnsold {
		return true
	}
	r.Report.Dropped[input.NoUnits]++
	return false
}

// Add adds one row. One that sold nothing is no transaction, and only shows that its product was on offer.
func (w *Writer) Add(row *Sale) {
	if row.Rows = 1; row.Units == 0 {
		r := w.sums.reader
		r.Report.Keep(r.IDs.ID(row.Category), row.Week, 1)
		row.Rows, row.Promoted, row.Dollars = 0, 0, 0
	}
	if w.sums.Unpriced && row.PricedUnits != row.Units {
		w.sums.SomeUnpriced = true
	}
	w.sums.FineUnits = w.sums.FineUnits || row.Units%cells.One != 0
	w.sums.FineDollars = w.sums.FineDollars || row.Dollars%Cent != 0
	w.words = w.sums.appendAmounts(w.sums.appendKeys(w.words[:0], row), row)
	w.Writer.Add(row.Group, row.Cell, w.words...)
}

// ID returns the id of a category, store, shopper or item.
func (s *Sums) ID(code uint64) string { return s.reader.IDs.ID(code) }

// Product returns the id of a product.
func (s *Sums) Product(code uint64) string {
	if id := s.ID(code); id != s.outside {
		return id
	}
	return choice.NoPurchase
}

// label keeps the last of a product's names in byte order, which does not depend on the order of rows.
func (s *Sums) label(product uint64, name []byte) {
	if string(name) != s.Labels[product] && len(name) <= cells.MaxIDBytes && len(s.Labels) < cells.MaxIDs {
		s.Labels[product] = max(s.Labels[product], cells.CleanText(name))
	}
}
