package choices

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// readWide reads a row per case, with the chosen product's id and an availability column per product.
func (c *gatherer) readWide() error {
	categories, choices, countAt := c.CategoryColumn(), c.IDColumn(input.Chosen), c.Columns.At(input.Count)
	products, err := c.wideProducts(choices)
	if err != nil {
		return err
	}
	var offered []uint64
	return c.EachRow(func(row *table.Row) error {
		offered = offered[:0]
		for i, offer := range c.Columns.Offers {
			on, err := c.Flag(row, offer.Place)
			if err != nil {
				return err
			}
			if on {
				offered = append(offered, products[i])
			}
		}
		category, categoryErr := categories.Code(row)
		product, choiceErr := choices.Code(row)
		n, countErr := c.count(row, countAt)
		if err := cmp.Or(categoryErr, choiceErr, countErr); err != nil {
			return err
		}
		if product != c.outside && product != c.noPurchase && !slices.Contains(products, product) {
			var ids []string
			for _, code := range products {
				ids = append(ids, c.IDs.ID(code))
			}
			return c.BadCell(row, choices.Place, fmt.Errorf("want a product that has an availability column (%s), or the one that --outside names", input.Examples(ids)))
		}
		return c.add(caseRecord{category: category, offered: offered, chosen: product, count: n, rows: 1})
	})
}

// wideProducts returns the product of each availability column. Headers come in any case and spacing,
// so a product is spelled as the choice column spells it: CAR_AV offers car.
func (c *gatherer) wideProducts(choices *reader.IDColumn) ([]uint64, error) {
	if len(c.Columns.Offers) > input.MaxProducts {
		return nil, errProducts
	}
	spellings := map[string][]uint64{cells.Fold(choice.NoPurchase): {c.noPurchase}}
	seen := map[uint64]bool{c.noPurchase: true}
	note := func(code uint64) {
		if !seen[code] && len(seen) < cells.MaxIDs {
			key := cells.Fold(c.IDs.ID(code))
			seen[code], spellings[key] = true, append(spellings[key], code)
		}
	}
	note(c.outside)
	err := c.Survey(func(row *table.Row) error {
		if code, err := choices.Code(row); err == nil {
			note(code)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	products := make([]uint64, len(c.Columns.Offers))
	for i, offer := range c.Columns.Offers {
		id, err := cells.CleanID([]byte(offer.Product), false)
		if err == nil {
			products[i], err = c.IDs.Code(id)
		}
		if err != nil {
			return nil, input.AtLine(c.Table.HeaderLine, fmt.Errorf("column %q names the product %q, %w", c.Table.Header[offer.Place], offer.Product, err))
		}
	}
	asWritten := slices.Clone(products)
	for i, product := range asWritten {
		if alike := spellings[cells.Fold(c.IDs.ID(product))]; !seen[product] && len(alike) > 0 && !slices.Contains(asWritten, alike[0]) {
			products[i] = alike[0]
		}
		if slices.Contains(products[:i], products[i]) {
			return nil, input.AtLine(c.Table.HeaderLine, fmt.Errorf("product %q has two availability columns", c.IDs.ID(products[i])))
		}
	}
	return products, nil
}
