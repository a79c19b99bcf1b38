package stages

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
)

// storeWeeks streams the job's rows as store-weeks over the given products. All others count as no-purchase,
// which is offered in every store-week if there is one. One goroutine reads while another visits.
func (t *ingestedTables) storeWeeks(ctx context.Context, products []string) storeWeeks {
	outside := slices.Index(products, choice.NoPurchase)
	return func(visit func(storeWeek) error) error {
		p := newPooler(t.job, products, outside)
		complete := make(chan *period, 2)
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() error {
			defer close(complete)
			for _, b := range t.blocks {
				if err := p.release(ctx, b.firstWeek, complete); err != nil {
					return err
				}
				if err := p.load(b); err != nil {
					return err
				}
			}
			return p.release(ctx, math.MaxInt, complete)
		})
		group.Go(func() error {
			row := newSparseRow(len(products))
			for period := range complete {
				if err := period.visit(row, outside, visit); err != nil {
					return err
				}
			}
			return nil
		})
		return group.Wait()
	}
}

// period is the rows of one week, or of one part of a given split, chained by store.
type period struct {
	week   int
	test   bool
	stores map[string]*periodStore
	rows   []periodRow
}

type periodStore struct {
	last int32 // its last row, or -1
	open bool  // it has sales of its own, without which a panel's purchases there are unmatched
}

type periodRow struct {
	column, previous int32
	chosen           int64
}

func (p *period) store(id string) *periodStore {
	store := p.stores[id]
	if store == nil {
		store = &periodStore{last: -1}
		p.stores[id] = store
	}
	return store
}

// add ignores a product without a column, which can occur only where none of a panel's purchases count.
func (p *period) add(store *periodStore, column int32, chosen int64) {
	if column >= 0 {
		p.rows = append(p.rows, periodRow{column, store.last, chosen})
		store.last = int32(len(p.rows) - 1)
	}
}

func (p *period) visit(row *sparseRow, outside int, visit func(storeWeek) error) error {
	var offers []offer
	for id, store := range p.stores {
		if !store.open {
			continue
		}
		if outside >= 0 {
			row.add(offer{column: outside})
		}
		for i := store.last; i >= 0; i = p.rows[i].previous {
			row.add(offer{int(p.rows[i].column), p.rows[i].chosen})
		}
		offers = row.drain(offers[:0])
		if err := visit(storeWeek{id, p.week, p.test, offers}); err != nil {
			return err
		}
	}
	return nil
}

// pooler holds each week's rows until no later block can add to them.
type pooler struct {
	job      AssortJob
	pending  map[int]*period // by twice the week, plus one for a test part
	storeIDs []string        // by their codes in the current page
	// The size of the last period that was released, as a guess at the next one's.
	usualStores, usualRows int

	wanted, stores, columns  codePage
	weeks, rows, assortments numberPage[int32]
	amounts                  numberPage[int64]
	tests                    numberPage[bool]
}

func newPooler(job AssortJob, products []string, outside int) *pooler {
	p := &pooler{job: job, pending: map[int]*period{}}
	p.wanted.code = func(category []byte) int32 {
		if string(category) == job.Category {
			return 1
		}
		return 0
	}
	p.stores.code = func(id []byte) int32 {
		p.storeIDs = append(p.storeIDs, string(id))
		return int32(len(p.storeIDs) - 1)
	}
	columns := map[string]int32{}
	for j, id := range products {
		columns[id] = int32(j)
	}
	p.columns.code = func(product []byte) int32 {
		if column, kept := columns[string(product)]; kept {
			return column
		}
		return int32(outside)
	}
	return p
}

func (p *pooler) period(week int, test bool) *period {
	key := 2 * week
	if test {
		key++
	}
	if p.pending[key] == nil {
		p.pending[key] = &period{week, test, make(map[string]*periodStore, p.usualStores), make([]periodRow, 0, p.usualRows*9/8)}
	}
	return p.pending[key]
}

// release sends on the periods before a week.
func (p *pooler) release(ctx context.Context, week int, complete chan<- *period) error {
	for _, key := range slices.Sorted(maps.Keys(p.pending)) {
		period := p.pending[key]
		if period.week >= week {
			break
		}
		delete(p.pending, key)
		p.usualStores, p.usualRows = len(period.stores), len(period.rows)
		select {
		case complete <- period:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (p *pooler) load(b block) error {
	if b.kind == input.Choices {
		return p.loadChoices(b)
	}
	columns := map[string]pageReader{"category": &p.wanted, "store": &p.stores, "week": &p.weeks, "product": &p.columns}
	chosen := func(int) int64 { return 0 }
	switch {
	case b.kind == input.Sales && len(p.job.Purchases) > 0: // beside a panel, sales only show what was offered
	case p.job.Count == "units":
		columns["units"], chosen = &p.amounts, func(i int) int64 { return p.amounts[i] }
	default:
		columns["rows"], chosen = &p.rows, func(i int) int64 { return int64(p.rows[i]) * input.One }
	}
	isSales := b.kind == input.Sales
	return b.eachPage(columns, func(rows int) {
		var period *period
		var store *periodStore
		var storeCode int32
		for i := range rows {
			week := int(p.weeks[i])
			if week < p.job.Window.First || week > p.job.Window.Last || p.wanted.codes[i] == 0 {
				continue
			}
			if period == nil || period.week != week {
				period, store = p.period(week, false), nil
			}
			if store == nil || storeCode != p.stores.codes[i] {
				storeCode = p.stores.codes[i]
				store = period.store(p.storeIDs[storeCode])
				store.open = store.open || isSales
			}
			period.add(store, p.columns.codes[i], chosen(i))
		}
		p.storeIDs = p.storeIDs[:0]
	})
}

// loadChoices lets each of a file's assortments stand in for a store, in week 0.
func (p *pooler) loadChoices(b block) error {
	columns := map[string]pageReader{"category": &p.wanted, "test": &p.tests, "assortment": &p.assortments, "product": &p.columns, "transactions": &p.amounts}
	return b.eachPage(columns, func(rows int) {
		for i := range rows {
			if p.wanted.codes[i] == 1 {
				period := p.period(0, p.tests[i])
				store := period.store(fmt.Sprint(b.file, p.assortments[i]))
				store.open = true
				period.add(store, p.columns.codes[i], p.amounts[i])
			}
		}
	})
}
