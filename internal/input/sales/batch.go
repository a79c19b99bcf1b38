package sales

import (
	"iter"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// batchCells keeps a batch in the core's cache while each of a table's columns takes its part.
const batchCells = 1 << 10

// Batch is some of the sums of one category and week.
type Batch struct {
	tally.Group
	Cells []tally.Cell

	sums    *Sums
	details []int64 // from the first cell's on
}

// Sales gives each cell with its details. A sale is valid only until the next.
func (b Batch) Sales() iter.Seq[*Sale] {
	return func(yield func(*Sale) bool) {
		s := b.sums
		sale := &Sale{Group: b.Group, Shopper: cells.NoCode, Market: NoMarket, Values: make([]float64, len(s.Features))}
		for i := range b.Cells {
			if sale.Cell = b.Cells[i]; s.Dollars {
				sale.PricedUnits = sale.Units
			}
			s.restore(sale, b.details[i*s.details.Words():])
			if !yield(sale) {
				return
			}
		}
	}
}

// Each visits the sums by category and week, and then returns the account of the file's rows. Call it once.
// A batch is valid only during its visit.
func (s *Sums) Each(visit func(Batch) error) (input.Report, error) {
	r := s.reader
	outside, _ := r.IDs.Code(s.outside)
	outsideSold := false
	var allRows, allUnits float64
	var mostRows int32
	err := s.tally.Sum(func(group tally.Group, sums []tally.Cell, details []int64) error {
		rows := int64(0)
		for first := 0; first < len(sums); first += batchCells {
			batch := Batch{group, sums[first:min(first+batchCells, len(sums))], s, details[first*s.details.Words():]}
			for i := range batch.Cells {
				cell := &batch.Cells[i]
				rows, allUnits, mostRows = rows+int64(cell.Rows), allUnits+float64(cell.Units), max(mostRows, cell.Rows)
				outsideSold = outsideSold || cell.Product == outside
			}
			if err := visit(batch); err != nil {
				return err
			}
		}
		allRows += float64(rows)
		r.Report.Keep(r.IDs.ID(group.Category), group.Week, rows)
		return r.Ctx.Err()
	})
	if s.outside != "" && !outsideSold {
		r.Warn("the outside option %q is not among the products", s.outside)
	}
	// The first rows suggested totals. The whole file must bear that out: a row a day at most, of several units.
	r.Report.RowsAreTotals = r.Report.RowsAreTotals && mostRows <= 7 && allUnits >= 2*cells.One*allRows
	return r.Report, input.Locate(r.File, err)
}
