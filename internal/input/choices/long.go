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

// longCases gathers the rows of a long table, which come in any order, into cases.
type longCases struct {
	*gatherer
	categories *reader.CategoryColumn
	products   *reader.IDColumn
	caseAt     int

	index map[caseKey]int32
	cases []longCase
	rows  []longRow
}

type caseKey struct {
	category uint64
	id       string
}

type longCase struct {
	category, chosen uint64
	count            int64
	line, choiceLine int64
	last             int32 // its last row, or -1
	fault            error
}

type longRow struct {
	product  uint64
	previous int32 // of the same case, or -1
	offered  bool
}

// readLong reads a row per case and alternative. A case stands or falls whole,
// since without one of its rows it would have another assortment.
func (c *gatherer) readLong() error {
	l := &longCases{gatherer: c, categories: c.CategoryColumn(), products: c.IDColumn(input.Alternative), caseAt: c.Columns.At(input.Case), index: map[caseKey]int32{}}
	places := c.Columns.Used()
	// eachCaseRow hands over each row with its case, or with the fault for which it has none.
	eachCaseRow := func(t *table.Table, visit func(*table.Row, *longCase, error) error) error {
		return reader.Scan(c.Ctx, t, func(row *table.Row) error {
			if row.Fault == nil && c.IsHeader(row, places) {
				return visit(row, nil, nil)
			}
			k, err := l.caseOf(row)
			return visit(row, k, err)
		})
	}

	err := eachCaseRow(c.Table, func(row *table.Row, k *longCase, err error) error {
		c.Report.RowsRead++
		if k == nil && err == nil {
			c.Report.Dropped[input.RepeatedHeader]++
			return nil
		}
		if err == nil {
			err = l.addRow(row, k)
		}
		if _, bad := errors.AsType[reader.BadRow](err); bad && k != nil && c.Options.SkipBadRows {
			k.fault = cmp.Or(k.fault, reader.BadRowf("line %d of this case: %w", row.Line, err))
		} else if err != nil {
			return c.Reject(row.Line, err, row.Text())
		}
		return nil
	})
	if err != nil {
		return err
	}
	if spoiled, err := l.addCases(); err != nil || !spoiled {
		return err
	}

	again, err := reader.Open(c.Ctx, c.File, c.Options, c.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.Close()
	return eachCaseRow(again.Table, func(row *table.Row, k *longCase, _ error) error {
		if k == nil || k.fault == nil {
			return nil
		}
		return c.Reject(row.Line, k.fault, row.Text())
	})
}

// caseOf finds a row's case, even for a malformed row if that still shows it.
func (l *longCases) caseOf(row *table.Row) (k *longCase, fault error) {
	if row.Fault != nil {
		if fault = (reader.BadRow{Err: row.Fault}); len(row.Cells) <= max(l.caseAt, l.Columns.At(input.Category)) {
			return nil, fault
		}
	}
	category, err := l.categories.Code(row)
	if err != nil {
		return nil, cmp.Or(fault, err)
	}
	key := caseKey{category, string(row.Cells[l.caseAt])}
	if _, plain := cells.Digits(row.Cells[l.caseAt]); !plain || key.id[0] == '0' {
		if key.id, err = cells.CleanID(row.Cells[l.caseAt], l.Table.Typed); err != nil {
			return nil, cmp.Or(fault, l.BadCell(row, l.caseAt, err))
		}
	}
	i, seen := l.index[key]
	if !seen {
		if len(l.cases) == input.MaxCases {
			return nil, fmt.Errorf("the file has more than the limit of %d cases: split it, or give equal cases a count", input.MaxCases)
		}
		i = int32(len(l.cases))
		l.index[key], l.cases = i, append(l.cases, longCase{category: category, line: row.Line, last: -1})
	}
	return &l.cases[i], fault
}

func (l *longCases) addRow(row *table.Row, k *longCase) error {
	product, productErr := l.products.Code(row)
	picked, choiceErr := l.Flag(row, l.Columns.At(input.Chosen))
	offered, offerErr := true, error(nil)
	if place := l.Columns.At(input.Available); place >= 0 {
		offered, offerErr = l.Flag(row, place)
	}
	switch err := cmp.Or(productErr, choiceErr, offerErr); {
	case err != nil:
		return err
	case len(l.rows) == input.MaxOffers:
		return fmt.Errorf("the file has more than the limit of %d rows for a long table", input.MaxOffers)
	case picked && !offered:
		return reader.BadRowf("product %q was chosen but not offered", l.IDs.ID(product))
	case picked && k.choiceLine > 0:
		return reader.BadRowf("case %s has two choices, here and on line %d", input.Quote(row.Cells[l.caseAt]), k.choiceLine)
	case picked:
		if k.count, err = l.count(row, l.Columns.At(input.Count)); err != nil {
			return err
		}
		k.chosen, k.choiceLine = product, row.Line
	}
	l.rows = append(l.rows, longRow{product, k.last, offered})
	k.last = int32(len(l.rows) - 1)
	return nil
}

// addCases sums the sound cases, and reports whether there are others.
func (l *longCases) addCases() (spoiled bool, err error) {
	var listed, offered []uint64
	for i := range l.cases {
		k := &l.cases[i]
		listed, offered = listed[:0], offered[:0]
		for j := k.last; j >= 0; j = l.rows[j].previous {
			if listed = append(listed, l.rows[j].product); l.rows[j].offered {
				offered = append(offered, l.rows[j].product)
			}
		}
		slices.Sort(listed)
		for j := 1; j < len(listed) && k.fault == nil; j++ {
			if listed[j] == listed[j-1] {
				k.fault = reader.BadRowf("the case that starts on line %d lists product %q twice", k.line, l.IDs.ID(listed[j]))
			}
		}
		if k.choiceLine == 0 && k.fault == nil {
			k.fault = reader.BadRowf("the case that starts on line %d has no choice", k.line)
		}
		switch {
		case k.fault == nil:
			if err := l.add(caseRecord{k.category, false, offered, k.chosen, k.count, int64(len(listed))}); err != nil {
				return false, input.AtLine(k.line, err)
			}
		case !l.Options.SkipBadRows:
			return false, l.Reject(k.line, k.fault, "")
		default:
			spoiled = true
		}
	}
	return spoiled, nil
}
