// Package choices reads the files that state their assortments: long and wide tables, and hotel JSON.
package choices

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Assortment is one of a choice file's distinct assortments, with the choices made from it.
type Assortment struct {
	Category string
	Test     bool // it is in the test part of a given split
	Offers   []Offer
}

// Offer is a product in an assortment.
type Offer struct {
	Product, Label string
	Chosen         int64 // an amount
}

// Read reads hotel JSON, or a long or wide choice table.
func Read(ctx context.Context, job input.Job) ([]Assortment, input.Report, error) {
	c := &gatherer{index: map[string]int{}, products: map[uint64]map[uint64]bool{}, labels: map[uint64]string{}}
	r, err := reader.Read(ctx, job, func(r *reader.Reader) error {
		c.Reader, c.noPurchase = r, r.IDs.Verbatim(choice.NoPurchase)
		c.outside = c.noPurchase
		if id, err := cells.CleanID([]byte(job.Options.Outside), false); err == nil {
			c.outside, _ = r.IDs.Code(id) // the dictionary is still empty
		}
		switch {
		case r.JSON != nil:
			return c.readHotel()
		case r.Columns.Kind != input.Choices:
			return errors.New("the file holds no choices")
		case r.Columns.Offers != nil:
			return c.readWide()
		}
		return c.readLong()
	})
	if err != nil {
		return nil, input.Report{}, err
	}
	assortments := c.finish()
	return assortments, r.Report, nil
}

// gatherer sums cases by assortment.
type gatherer struct {
	*reader.Reader
	noPurchase, outside         uint64
	listedOutside, choseOutside bool
	labels                      map[uint64]string
	products                    map[uint64]map[uint64]bool // by category

	sums   []choiceSum
	index  map[string]int
	offers int
	key    []byte
}

type choiceSum struct {
	category uint64
	test     bool
	offered  []uint64 // ascending
	chosen   []int64
}

// caseRecord is one choice, made count times, that takes up some rows of a file.
type caseRecord struct {
	category uint64
	test     bool
	offered  []uint64
	chosen   uint64
	count    int64
	rows     int64
}

// add may reorder the offered products.
func (c *gatherer) add(k caseRecord) error {
	for i, product := range k.offered {
		if product == c.outside {
			k.offered[i], c.listedOutside = c.noPurchase, true
		}
	}
	if c.choseOutside = c.choseOutside || k.chosen == c.outside; k.chosen == c.outside || k.chosen == c.noPurchase {
		k.chosen, k.offered = c.noPurchase, append(k.offered, c.noPurchase)
	}
	slices.Sort(k.offered)
	k.offered = slices.Compact(k.offered)
	place, offered := slices.BinarySearch(k.offered, k.chosen)
	switch {
	case !offered:
		return reader.BadRowf("product %q was chosen but not offered", c.IDs.ID(k.chosen))
	case k.count == 0:
		c.Report.Dropped[input.NoCount] += k.rows
		return nil
	}
	sum, err := c.sumOf(k)
	if err != nil {
		return err
	}
	if sum.chosen[place] += k.count; sum.chosen[place] > tally.MaxSum {
		return errors.New("the counts are too large to sum")
	}
	c.Report.Keep(c.IDs.ID(k.category), 0, k.rows)
	return nil
}

func (c *gatherer) sumOf(k caseRecord) (*choiceSum, error) {
	c.key = binary.AppendUvarint(strconv.AppendBool(c.key[:0], k.test), k.category)
	for _, product := range k.offered {
		c.key = binary.AppendUvarint(c.key, product)
	}
	if i, seen := c.index[string(c.key)]; seen {
		return &c.sums[i], nil
	}
	if c.products[k.category] == nil {
		c.products[k.category] = map[uint64]bool{}
	}
	for _, product := range k.offered {
		c.products[k.category][product] = true
	}
	if c.offers += len(k.offered); c.offers > input.MaxOffers {
		return nil, fmt.Errorf("the distinct assortments hold more than the limit of %d products in all", input.MaxOffers)
	}
	if len(c.products[k.category]) > input.MaxProducts {
		return nil, errProducts
	}
	c.index[string(c.key)] = len(c.sums)
	c.sums = append(c.sums, choiceSum{k.category, k.test, slices.Clone(k.offered), make([]int64, len(k.offered))})
	return &c.sums[len(c.sums)-1], nil
}

var errProducts = fmt.Errorf("a category has more than the limit of %d products", input.MaxProducts)

func (c *gatherer) finish() []Assortment {
	assortments := make([]Assortment, len(c.sums))
	lacking := 0
	for i, sum := range c.sums {
		assortments[i] = Assortment{Category: c.IDs.ID(sum.category), Test: sum.test}
		for j, product := range sum.offered {
			assortments[i].Offers = append(assortments[i].Offers, Offer{c.IDs.ID(product), c.labels[product], sum.chosen[j]})
		}
		if c.products[sum.category][c.noPurchase] && !slices.Contains(sum.offered, c.noPurchase) {
			lacking++
		}
	}
	if lacking > 0 && c.listedOutside {
		c.Warn("%d distinct assortments do not list the outside option, which counts as offered in every one", lacking)
	}
	if c.outside != c.noPurchase && !c.listedOutside && !c.choseOutside {
		c.Warn("the outside option %q is not among the products", c.IDs.ID(c.outside))
	}
	return assortments
}

// count reads how many times a row's choice was made.
func (c *gatherer) count(row *table.Row, place int) (int64, error) {
	if place < 0 {
		return cells.One, nil
	}
	n, err := c.Amount(row, place)
	if err == nil && n < 0 {
		return 0, c.BadCell(row, place, errors.New("want a count that is not negative"))
	}
	return n, err
}
