// Package choices reads the files that state their assortments: long and wide tables, and hotel JSON.
package choices

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/spell"
)

// Case is one occasion: what was offered, and what was chosen.
type Case struct {
	Category string
	Test     bool   // it is in the test part of a given split
	Shopper  string // or ""
	Offers   []Offer
}

// Offer is a product in a case.
type Offer struct {
	Product, Label string
	Chosen         int64     // an amount
	Price, Cost    float64   // NaN where they are not known
	Values         []float64 // of the features; none for no-purchase
}

// Sink takes a file's cases, in the file's order. A case is valid only during the call.
type Sink interface {
	Start(features []*input.Feature) error
	Add(*Case) error
}

// Read reads hotel JSON, or a long or wide choice table.
func Read(ctx context.Context, job input.Job, sink Sink) (input.Report, error) {
	c := &caseReader{sink: sink, products: map[uint64]map[uint64]bool{}, labels: map[uint64]string{}, withOutside: map[uint64]bool{}}
	r, err := reader.Read(ctx, job, func(r *reader.Reader) (err error) {
		c.start(r)
		switch {
		case r.JSON != nil:
			err = c.readHotel()
		case r.Columns.Kind != input.Choices:
			err = errors.New("the file holds no choices")
		case r.Columns.Wide:
			err = c.readWide()
		default:
			err = c.readLong()
		}
		return cmp.Or(err, c.finish())
	})
	if err != nil {
		return input.Report{}, err
	}
	return r.Report, nil
}

// caseReader is what the layouts share: it checks cases, and hands them to the sink.
type caseReader struct {
	*reader.Reader
	sink                Sink
	noPurchase, outside uint64
	names               map[uint64]uint64 // of the alternatives, by their codes
	labels              map[uint64]string
	// withOutside holds the categories that have an outside option, which is then offered in every case.
	withOutside map[uint64]bool
	products    map[uint64]map[uint64]bool // by category

	listedOutside       bool
	unlisted, blank     int     // cases that do not list the outside option, and that are read as choosing it for want of a choice
	counts, roundedAway float64 // in all
	out                 Case
}

// rawCase is a case in codes, which takes up some rows of a file.
type rawCase struct {
	category, shopper uint64
	test              bool
	offers            []rawOffer
	rows              int64
}

type rawOffer struct {
	product     uint64
	chosen      int64
	price, cost float64
	values      []float64
}

func bareOffer(product uint64) rawOffer {
	return rawOffer{product: product, price: math.NaN(), cost: math.NaN()}
}

func (c *caseReader) start(r *reader.Reader) {
	c.Reader, c.noPurchase, c.names = r, r.IDs.Verbatim(choice.NoPurchase), map[uint64]uint64{}
	code := func(id string) uint64 {
		code, _ := r.IDs.Code(id) // the dictionary is far from full
		return code
	}
	alternatives, _ := r.Options.AlternativeList() // Validate has checked them
	for _, a := range alternatives {
		c.names[code(a.Code)] = code(a.Name)
	}
	c.outside = c.noPurchase
	if id, err := cells.CleanID([]byte(r.Options.Outside), false); err == nil {
		c.outside = c.named(code(id))
	}
}

// named returns the name that --alternatives gives a code. Any other id stays as it is.
func (c *caseReader) named(code uint64) uint64 {
	if name, has := c.names[code]; has {
		return name
	}
	return code
}

// product returns the product that an id in the file stands for.
func (c *caseReader) product(code uint64) uint64 {
	if code = c.named(code); code == c.outside {
		return c.noPurchase
	}
	return code
}

// choose gives a product a case's count. The outside option need not be among the offers.
func (c *caseReader) choose(k *rawCase, product uint64, count int64) error {
	i := slices.IndexFunc(k.offers, func(o rawOffer) bool { return o.product == product })
	switch {
	case i >= 0:
		k.offers[i].chosen = count
	case product == c.noPurchase:
		k.offers = append(k.offers, bareOffer(product))
		k.offers[len(k.offers)-1].chosen = count
	default:
		return c.notOffered(product)
	}
	return nil
}

func (c *caseReader) notOffered(product uint64) error {
	return reader.BadRowf("product %q was chosen but not offered", c.IDs.ID(product))
}

// add hands on a case whose products all differ.
func (c *caseReader) add(k *rawCase) error {
	if !slices.ContainsFunc(k.offers, func(o rawOffer) bool { return o.chosen > 0 }) {
		c.Report.Dropped[input.NoCount] += k.rows
		return nil
	}
	if c.withOutside[k.category] && !slices.ContainsFunc(k.offers, func(o rawOffer) bool { return o.product == c.noPurchase }) {
		k.offers = append(k.offers, bareOffer(c.noPurchase))
		c.unlisted++
	}
	if c.products[k.category] == nil {
		c.products[k.category] = map[uint64]bool{}
	}
	products := c.products[k.category]
	c.out = Case{Category: c.IDs.ID(k.category), Test: k.test, Offers: c.out.Offers[:0]}
	if k.shopper != cells.NoCode {
		c.out.Shopper = c.IDs.ID(k.shopper)
	}
	for _, o := range k.offers {
		if products[o.product] = true; o.product == c.noPurchase {
			o.price, o.cost, o.values = math.NaN(), math.NaN(), nil
		}
		c.out.Offers = append(c.out.Offers, Offer{c.IDs.ID(o.product), c.labels[o.product], o.chosen, o.price, o.cost, o.values})
	}
	if len(products) > input.MaxProducts {
		return fmt.Errorf("a category has more than the limit of %d products", input.MaxProducts)
	}
	c.Report.Keep(c.out.Category, 0, k.rows)
	return c.sink.Add(&c.out)
}

// finish says what only the whole file shows.
func (c *caseReader) finish() error {
	if c.unlisted > 0 && c.listedOutside {
		c.Warn("the outside option is not listed in %s, but counts as offered in every one", spell.Count(c.unlisted, "case"))
	}
	if c.blank > 0 {
		c.Warn("%s without a choice: read as %s", spell.Count(c.blank, "case"), choice.NoPurchase)
	}
	if c.outside != c.noPurchase && len(c.withOutside) == 0 {
		c.Warn("the outside option %q is not among the products", c.IDs.ID(c.outside))
	}
	if c.roundedAway > 1e-4*c.counts {
		scale := math.Pow10(int(math.Round(math.Log10(float64(c.Report.RowsRead) / c.counts))))
		name := "COUNT"
		if at := c.Columns.At(input.Count); at >= 0 {
			name = c.Table.Header[at]
		}
		return fmt.Errorf("the counts are too small, since they are rounded to six decimals and each unit is a transaction: "+
			"scale them to about 1 for each case, as with %s", c.ReplacingFlag(name, "", fmt.Sprintf(" * %g", scale)))
	}
	return nil
}

// count reads how many times a choice was made, which is once if there is no column for it.
func (c *caseReader) count(row *table.Row, place int) (int64, error) {
	if place < 0 {
		return cells.One, nil
	}
	n, err := c.Amount(row, place)
	switch {
	case err != nil:
		return 0, err
	case n < 0:
		return 0, c.BadCell(row, place, errors.New("want a count that is not negative"))
	}
	exact := float64(n) / cells.One
	if n < cells.One {
		exact, err = c.Float(row, place)
		c.roundedAway += math.Abs(exact - float64(n)/cells.One)
	}
	c.counts += exact
	return n, err
}

// startFeatures returns the readers of the features, given the places of each, and starts the sink.
func (c *caseReader) startFeatures(places func(feature int) []int) ([]*reader.FeatureColumn, error) {
	var readers []*reader.FeatureColumn
	var features []*input.Feature
	for i, feature := range c.Columns.Features {
		column, err := c.FeatureColumn(feature.Name, places(i)...)
		if err != nil {
			return nil, err
		}
		readers, features = append(readers, column), append(features, column.Feature)
	}
	return readers, c.sink.Start(features)
}

// value reads a feature of a product that was offered, which must have one.
func (c *caseReader) value(feature *reader.FeatureColumn, row *table.Row, place int) (float64, error) {
	value, err := feature.Value(row, place)
	if err == nil && math.IsNaN(value) {
		bad := c.BadCell(row, place, errors.New("but a feature needs a value wherever its product is offered"))
		bad.Advice = "fill it in with --sql, mark the product as not available, or leave the feature out"
		return 0, bad
	}
	return value, err
}

// outsideCure is the advice for cases in which nothing was chosen.
const outsideCure = "if nothing was bought in such cases, say so with --outside none"
