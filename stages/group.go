package stages

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
)

// groupAssortments sums the store-weeks that share a week and an assortment, writes them,
// and fills in what assorted says of the whole table. Store-weeks without a transaction are left out.
func groupAssortments(source storeWeeks, assorted Assorted, output string) (Assorted, error) {
	g := grouper{
		ids: productIDs(assorted.Products), byKey: map[string]*assortment{},
		weeks: newIntColumn("week"), tests: newFlagColumn("test"), numbers: newIntColumn("assortment"),
		products: newTextColumn("product"), transactions: newFloatColumn("transactions"),
	}
	var err error
	if g.table, err = createTable(output, assortmentsFormat, g.weeks, g.tests, g.numbers, g.products, g.transactions); err != nil {
		return Assorted{}, err
	}
	if err := cmp.Or(source(g.add), g.endWeek(), g.table.close()); err != nil || len(g.all) == 0 {
		return Assorted{Unmatched: assorted.Unmatched}, err
	}

	whole, err := choice.NewTable(g.ids...)
	if err != nil {
		return Assorted{}, err
	}
	totals := make([]int64, len(g.ids))
	for _, a := range g.all {
		for _, o := range a.inWindow {
			totals[o.column] += o.chosen
		}
		if err := addOffers(whole, a.inWindow); err != nil {
			return Assorted{}, err
		}
	}
	for j, total := range totals {
		assorted.Products[j].Transactions = float64(total) / input.One
	}
	assorted.Assortments, assorted.Transactions, assorted.FloorLoss = whole.Len(), float64(g.total)/input.One, whole.FloorLoss()
	return assorted, nil
}

// grouper holds one week's sums at a time.
type grouper struct {
	ids     []string
	byKey   map[string]*assortment
	all     []*assortment // by number
	current []*assortment // those of this week
	week    int
	test    bool
	key     []byte
	total   int64

	table          *tableWriter
	weeks, numbers *numberColumn[int32]
	tests          *numberColumn[bool]
	products       *textColumn
	transactions   *numberColumn[float64]
}

type assortment struct {
	key      string // its columns
	number   int32  // from 1, or 0 until its first week ends
	inWindow []offer
	inWeek   []int64 // in the order of inWindow
	current  bool
}

func (g *grouper) add(s storeWeek) error {
	if s.week != g.week || s.test != g.test {
		if err := g.endWeek(); err != nil {
			return err
		}
		g.week, g.test = s.week, s.test
	}
	before := g.total
	g.key = g.key[:0]
	for _, o := range s.offers {
		g.key = binary.BigEndian.AppendUint16(g.key, uint16(o.column))
		g.total += o.chosen
	}
	if g.total == before {
		return nil
	}
	a := g.byKey[string(g.key)]
	if a == nil {
		a = &assortment{key: string(g.key), inWindow: make([]offer, len(s.offers)), inWeek: make([]int64, len(s.offers))}
		g.byKey[a.key] = a
	}
	if !a.current {
		a.current, g.current = true, append(g.current, a)
	}
	for i, o := range s.offers {
		a.inWeek[i] += o.chosen
		a.inWindow[i] = offer{o.column, a.inWindow[i].chosen + o.chosen}
	}
	return nil
}

// endWeek writes the week's assortments in an order that does not depend on that of the stores.
func (g *grouper) endWeek() error {
	slices.SortFunc(g.current, func(a, b *assortment) int { return strings.Compare(a.key, b.key) })
	id := func(column uint64) string { return g.ids[column] }
	for _, a := range g.current {
		if a.number == 0 {
			g.all = append(g.all, a)
			a.number = int32(len(g.all))
		}
		for i, o := range a.inWindow {
			g.weeks.add(int32(g.week))
			g.tests.add(g.test)
			g.numbers.add(a.number)
			g.products.addCode(uint64(o.column), id)
			g.transactions.add(float64(a.inWeek[i]) / input.One)
		}
		clear(a.inWeek)
		a.current = false
		if err := g.table.added(len(a.inWeek)); err != nil {
			return err
		}
	}
	g.current = g.current[:0]
	return nil
}
