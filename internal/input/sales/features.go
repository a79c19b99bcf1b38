package sales

import (
	"errors"
	"math"

	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/columns"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// Shelf is what a row says of its item, other than in a feature's own column.
type Shelf struct {
	Price                          float64 // of one unit; NaN leaves it to dollars over units
	Advertised, Displayed, Reduced bool
}

// FeatureReader gives sales their features and their market.
type FeatureReader struct {
	NeedsPrice bool
	// NeedsRow tells that some value has a column of its own. Otherwise Read can do without a row.
	NeedsRow bool

	reader  *reader.Reader
	columns []*reader.FeatureColumn
}

func newFeatureReader(r *reader.Reader) (*FeatureReader, error) {
	f := &FeatureReader{reader: r, NeedsRow: r.Columns.Market >= 0}
	for _, feature := range r.Columns.Features {
		column, err := r.FeatureColumn(feature.Name, feature.Place)
		if err != nil {
			return nil, err
		}
		f.columns = append(f.columns, column)
		f.NeedsPrice, f.NeedsRow = f.NeedsPrice || feature.Source == columns.UnitPrice, f.NeedsRow || feature.Place >= 0
	}
	return f, nil
}

// Read sets the Values and the Market of a sale whose units and dollars are known.
func (f *FeatureReader) Read(row *table.Row, sale *Sale, shelf Shelf) (err error) {
	r := f.reader
	sale.Values = sale.Values[:0]
	for i, feature := range r.Columns.Features {
		var value float64
		switch feature.Source {
		case columns.UnitPrice:
			if value = shelf.Price; math.IsNaN(value) && sale.PricedUnits > 0 {
				value = float64(sale.Dollars) / float64(sale.PricedUnits)
			}
		case columns.Advertised:
			value = reader.Indicator(shelf.Advertised)
		case columns.Displayed:
			value = reader.Indicator(shelf.Displayed)
		case columns.Reduced:
			value = reader.Indicator(shelf.Reduced)
		default:
			if value, err = f.columns[i].Value(row, feature.Place); err != nil {
				return err
			}
		}
		sale.Values = append(sale.Values, value)
	}
	sale.Market = NoMarket
	if at := r.Columns.Market; at >= 0 && !cells.IsMissing(row.Cells[at]) {
		if sale.Market, err = r.Amount(row, at); err == nil && sale.Market < 0 {
			return r.BadCell(row, at, errors.New("want a number of shoppers that is not negative"))
		}
	}
	return err
}
