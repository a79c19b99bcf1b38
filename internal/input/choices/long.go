package choices

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// longReader gathers the rows of a long table, which come in any order, into cases.
type longReader struct {
	*caseReader
	categories                     *reader.CategoryColumn
	alternatives                   *reader.IDColumn
	choices                        *reader.IDColumn // nil unless the choice column names the alternative
	shopper                        func(*table.Row) (uint64, error)
	prices, costs                  *reader.MoneyColumn
	features                       []*reader.FeatureColumn
	totals                         *reader.Totals
	chosenAt, countAt, availableAt int

	index map[caseKey]int32
	cases []longCase
	rows  []longRow
	// numbers has for each row its features, and then its price and cost if the table has either.
	numbers []float64
	width   int
}

type caseKey struct {
	category uint64
	id       string
}

type longCase struct {
	category, shopper uint64
	line, choiceLine  int64
	last              int32 // its last row, or -1
	rows              int32 // sound or not
	namesProduct      bool  // its choice column does, so it is no no-purchase
	fault             *reader.BadRow
}

type longRow struct {
	product  uint64
	chosen   int64
	previous int32 // of the same case, or -1
	offered  bool
}

// readLong reads a row for each case and alternative. A case stands or falls whole,
// since without one of its rows it would have another assortment.
func (c *caseReader) readLong() (err error) {
	at := c.Columns.At
	l := &longReader{
		caseReader: c, categories: c.CategoryColumn(), alternatives: c.IDColumn(input.Alternative), shopper: c.Shoppers(),
		prices: c.MoneyColumn(at(input.Price)), costs: c.MoneyColumn(at(input.Cost)),
		chosenAt: at(input.Chosen), countAt: at(input.Count), availableAt: at(input.Available), index: map[caseKey]int32{},
	}
	if c.Columns.NamesChoice {
		l.choices = c.IDsAt([]int{l.chosenAt})
	}
	if l.chosenAt < 0 {
		l.totals = c.Totals([]input.Role{input.Category, input.Case, input.Alternative}, []input.Role{input.Count})
	}
	if l.features, err = c.startFeatures(func(i int) []int { return []int{c.Columns.Features[i].Place} }); err != nil {
		return err
	}
	if l.width = len(l.features); l.prices != nil || l.costs != nil {
		l.width += 2
	}
	if err := l.gather(); err != nil {
		return err
	}
	if spoiled, err := l.addCases(); err != nil || !spoiled || c.WillFail() {
		return err
	}
	return l.leaveOutSpoiled()
}

func (l *longReader) gather() error {
	places := l.Columns.Used()
	return reader.Scan(l.Ctx, l.Table, func(row *table.Row) error {
		if err := l.Count(); err != nil {
			return err
		}
		if row.Fault == nil && l.Table.IsHeader(row, places) {
			l.Report.Dropped[input.RepeatedHeader]++
			return nil
		}
		if isTotal, err := l.isTotal(row); isTotal || err != nil {
			return err
		}
		k, err := l.caseOf(row)
		if k == nil {
			return l.Reject(row.Line, err, row.Text())
		}
		if k.rows++; err == nil {
			err = l.addRow(row, k)
		}
		bad, isBad := errors.AsType[reader.BadRow](err)
		switch {
		case err != nil && !isBad:
			return err
		case k.fault != nil:
			l.NoteSpoiled()
		case isBad:
			l.NoteFault(row.Line, bad, int64(k.rows))
			k.fault = &reader.BadRow{Err: fmt.Errorf("line %d of this case: %w", row.Line, err)}
		}
		return nil
	})
}

func (l *longReader) isTotal(row *table.Row) (bool, error) {
	if l.totals == nil || row.Fault != nil {
		return false, nil //nolint:nilerr // caseOf accounts for the fault
	}
	_, fault := l.alternatives.Code(row)
	return l.totals.Drop(row, fault)
}

// leaveOutSpoiled reads the table again, for the text of the rows whose cases are bad.
func (l *longReader) leaveOutSpoiled() error {
	again, err := reader.Open(l.Ctx, l.File, l.Options, l.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.Close()
	places := l.Columns.Used()
	return reader.Scan(l.Ctx, again.Table, func(row *table.Row) error {
		if row.Fault == nil && again.Table.IsHeader(row, places) {
			return nil
		}
		// A case's rows run out before its totals, which are counted already.
		if k, _ := l.caseOf(row); k != nil && k.fault != nil && k.rows > 0 {
			k.rows--
			return l.LeaveOut(row.Line, *k.fault, row.Text())
		}
		return nil
	})
}

// caseOf finds a row's case, even for a malformed row if that still shows it.
func (l *longReader) caseOf(row *table.Row) (k *longCase, fault error) {
	places := l.Columns.Places(input.Case)
	if row.Fault != nil {
		fault = reader.BadRow{Err: row.Fault}
		if len(row.Cells) <= slices.Max(slices.Concat(places, l.Columns.Places(input.Category))) {
			return nil, fault
		}
	}
	category, categoryErr := l.categories.Code(row)
	id, idErr := l.ID(row, places)
	if err := cmp.Or(categoryErr, idErr); err != nil {
		return nil, cmp.Or(fault, err)
	}
	i, seen := l.index[caseKey{category, id}]
	if !seen {
		if len(l.cases) == input.MaxCases {
			return nil, fmt.Errorf("the file has more than the limit of %d cases: split it, or give equal cases a count",
				input.MaxCases)
		}
		i = int32(len(l.cases))
		l.index[caseKey{category, id}] = i
		l.cases = append(l.cases, longCase{category: category, shopper: cells.NoCode, line: row.Line, last: -1})
	}
	return &l.cases[i], fault
}

const compoundCure = "if several columns make up a case's id, as a respondent and a task do, name them all with --column case=A,B"

func (l *longReader) addRow(row *table.Row, k *longCase) error {
	code, productErr := l.alternatives.Code(row)
	picked, chosen, choiceErr := l.outcome(row, k, code)
	shopper, shopperErr := l.shopper(row)
	offered, offerErr := true, error(nil)
	if l.availableAt >= 0 {
		offered, offerErr = l.Flag(row, l.availableAt)
	}
	product := l.product(code)
	clash := func(format string, args ...any) error {
		id, _ := l.ID(row, l.Columns.Places(input.Case)) // caseOf has read it
		return reader.BadRow{
			Err:  fmt.Errorf("case %s has "+format, append([]any{input.Quote([]byte(id))}, args...)...),
			Cure: compoundCure,
		}
	}
	switch err := cmp.Or(productErr, choiceErr, offerErr, shopperErr); {
	case err != nil:
		return err
	case len(l.rows) == input.MaxOffers:
		return fmt.Errorf("the file has more than the limit of %d rows for a long table", input.MaxOffers)
	case picked && !offered:
		return l.notOffered(l.named(code))
	case picked && k.choiceLine > 0 && l.chosenAt >= 0:
		return clash("two choices, here and on line %d", k.choiceLine)
	case shopper != cells.NoCode && k.shopper != cells.NoCode && shopper != k.shopper:
		return clash("two shoppers, %q and %q", l.IDs.ID(k.shopper), l.IDs.ID(shopper))
	case picked:
		k.choiceLine = row.Line
	}
	if err := l.addNumbers(row, offered && product != l.noPurchase); err != nil {
		return err
	}
	k.shopper = min(k.shopper, shopper) // NoCode is the largest
	l.rows = append(l.rows, longRow{product, chosen, k.last, offered})
	k.last = int32(len(l.rows) - 1)
	return nil
}

// outcome reads whether a row's alternative was chosen, and how often. Without a choice column, each has its count.
func (l *longReader) outcome(row *table.Row, k *longCase, alternative uint64) (picked bool, count int64, err error) {
	if l.choices != nil {
		var code uint64
		code, err = l.choices.Code(row)
		picked = err == nil && l.named(code) == l.named(alternative)
		k.namesProduct = k.namesProduct || l.product(code) != l.noPurchase
	} else if l.chosenAt >= 0 {
		picked, err = l.Flag(row, l.chosenAt)
	}
	if l.chosenAt >= 0 && !picked {
		return false, 0, err
	}
	count, err = l.count(row, l.countAt)
	return picked || count > 0, count, err
}

// addNumbers keeps a row's features, price and cost. They are not read where they are not needed.
func (l *longReader) addNumbers(row *table.Row, needed bool) (err error) {
	grown := slices.Grow(l.numbers, l.width)[:len(l.numbers)+l.width]
	numbers := grown[len(l.numbers):]
	clear(numbers) // a bad row may have left some
	for i := 0; needed && i < len(l.features); i++ {
		if numbers[i], err = l.value(l.features[i], row, l.Columns.Features[i].Place); err != nil {
			return err
		}
	}
	if money := numbers[len(l.features):]; needed && len(money) > 0 {
		money[0], money[1] = l.prices.Value(row), l.costs.Value(row)
	}
	l.numbers = grown
	return nil
}

// addCases hands on the sound cases, and reports whether there are others.
func (l *longReader) addCases() (spoiled bool, err error) {
	for _, k := range l.cases {
		for j := k.last; j >= 0 && k.fault == nil; j = l.rows[j].previous {
			if l.rows[j].product == l.noPurchase && l.rows[j].offered {
				l.withOutside[k.category], l.listedOutside = true, true
			}
		}
	}
	var listed []uint64
	for i := range l.cases {
		if k := &l.cases[i]; k.fault == nil {
			listed = l.check(k, listed[:0])
		}
		spoiled = spoiled || l.cases[i].fault != nil
	}
	var raw rawCase
	for i := 0; i < len(l.cases) && !l.WillFail(); i++ {
		if k := &l.cases[i]; k.fault == nil {
			l.assemble(k, &raw)
			if err := l.add(&raw); err != nil {
				return false, input.AtLine(k.line, err)
			}
		}
	}
	return spoiled, nil
}

// check looks for the faults of a whole case. It returns its products, so that their room can be used again.
func (l *longReader) check(k *longCase, listed []uint64) []uint64 {
	for j := k.last; j >= 0; j = l.rows[j].previous {
		listed = append(listed, l.rows[j].product)
	}
	slices.Sort(listed)
	spoil := func(cure, format string, args ...any) {
		err := fmt.Errorf("the case that starts on line %d %s", k.line, fmt.Sprintf(format, args...))
		k.fault = &reader.BadRow{Err: err, Cure: cure}
		l.NoteFault(k.line, *k.fault, int64(k.rows))
	}
	for j := 1; j < len(listed); j++ {
		if listed[j] == listed[j-1] {
			spoil(compoundCure, "lists product %q twice", l.IDs.ID(listed[j]))
			return listed
		}
	}
	switch {
	case k.choiceLine > 0 || l.chosenAt < 0:
	case k.namesProduct:
		spoil("if the choices are codes, say what they mean with --alternatives CODE=NAME; "+
			"if one means that nothing was bought, name it with --outside",
			"has a choice that is none of its alternatives")
	case l.listedOutside:
		spoil("", "has no choice")
	case l.outside == l.noPurchase:
		spoil(outsideCure, "has no choice")
	case l.countAt >= 0:
		spoil("give the outside option a row of its own, with its count", "has no choice, and so no count")
	default:
		l.withOutside[k.category] = true
		l.blank++
	}
	return listed
}

// assemble puts a sound case together, with its offers in the file's order.
func (l *longReader) assemble(k *longCase, raw *rawCase) {
	*raw = rawCase{category: k.category, shopper: k.shopper, rows: int64(k.rows), offers: raw.offers[:0]}
	for j := k.last; j >= 0; j = l.rows[j].previous {
		if row := l.rows[j]; row.offered {
			offer, numbers := bareOffer(row.product), l.numbers[int(j)*l.width:][:l.width]
			offer.chosen, offer.values = row.chosen, numbers[:len(l.features)]
			if money := numbers[len(l.features):]; len(money) > 0 {
				offer.price, offer.cost = money[0], money[1]
			}
			raw.offers = append(raw.offers, offer)
		}
	}
	slices.Reverse(raw.offers)
	if k.choiceLine == 0 && l.chosenAt >= 0 {
		_ = l.choose(raw, l.noPurchase, cells.One) // which need not be offered
	}
}
