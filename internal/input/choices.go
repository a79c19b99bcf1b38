package input

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/table"
	"github.com/choicelab/choicelab/internal/tally"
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

// ReadChoices reads hotel JSON, or a long or wide choice table.
func ReadChoices(ctx context.Context, job Job) ([]Assortment, Report, error) {
	c := &choices{index: map[string]int{}, products: map[uint64]map[uint64]bool{}, labels: map[uint64]string{}}
	r, err := read(ctx, job, func(r *reading) error {
		c.reading, c.noPurchase = r, r.ids.verbatim(choice.NoPurchase)
		c.outside = c.noPurchase
		if id, err := cleanID([]byte(job.Options.Outside), false); err == nil {
			c.outside, _ = r.ids.code(id) // the dictionary is still empty
		}
		switch {
		case r.json != nil:
			return c.readHotel()
		case r.columns.kind != Choices:
			return errors.New("the file holds no choices")
		case r.columns.offers != nil:
			return c.readWide()
		}
		return c.readLong()
	})
	if err != nil {
		return nil, Report{}, err
	}
	assortments := c.finish()
	return assortments, r.report, nil
}

// choices sums cases by assortment.
type choices struct {
	*reading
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
func (c *choices) add(k caseRecord) error {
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
		return badRowf("product %q was chosen but not offered", c.ids.id(k.chosen))
	case k.count == 0:
		c.report.Dropped[noCount] += k.rows
		return nil
	}
	sum, err := c.sumOf(k)
	if err != nil {
		return err
	}
	if sum.chosen[place] += k.count; sum.chosen[place] > tally.MaxSum {
		return errors.New("the counts are too large to sum")
	}
	c.report.keep(c.ids.id(k.category), 0, k.rows)
	return nil
}

func (c *choices) sumOf(k caseRecord) (*choiceSum, error) {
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
	if c.offers += len(k.offered); c.offers > maxOffers {
		return nil, fmt.Errorf("the distinct assortments hold more than the limit of %d products in all", maxOffers)
	}
	if len(c.products[k.category]) > MaxProducts {
		return nil, errProducts
	}
	c.index[string(c.key)] = len(c.sums)
	c.sums = append(c.sums, choiceSum{k.category, k.test, slices.Clone(k.offered), make([]int64, len(k.offered))})
	return &c.sums[len(c.sums)-1], nil
}

var errProducts = fmt.Errorf("a category has more than the limit of %d products", MaxProducts)

func (c *choices) finish() []Assortment {
	assortments := make([]Assortment, len(c.sums))
	lacking := 0
	for i, sum := range c.sums {
		assortments[i] = Assortment{Category: c.ids.id(sum.category), Test: sum.test}
		for j, product := range sum.offered {
			assortments[i].Offers = append(assortments[i].Offers, Offer{c.ids.id(product), c.labels[product], sum.chosen[j]})
		}
		if c.products[sum.category][c.noPurchase] && !slices.Contains(sum.offered, c.noPurchase) {
			lacking++
		}
	}
	if lacking > 0 && c.listedOutside {
		c.warn("%d distinct assortments do not list the outside option, which counts as offered in every one", lacking)
	}
	if c.outside != c.noPurchase && !c.listedOutside && !c.choseOutside {
		c.warn("the outside option %q is not among the products", c.ids.id(c.outside))
	}
	return assortments
}

// count reads how many times a row's choice was made.
func (c *choices) count(row *table.Row, place int) (int64, error) {
	if place < 0 {
		return One, nil
	}
	n, err := c.amount(row, place)
	if err == nil && n < 0 {
		return 0, c.wrong(row, place, errors.New("want a count that is not negative"))
	}
	return n, err
}
