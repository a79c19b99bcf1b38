package input

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/table"
)

// readWide reads a row per case, with the chosen product's id and an availability column per product.
func (c *choices) readWide() error {
	categories, choices, countAt := c.categoryColumn(), c.idColumn(chosen), c.columns.at(count)
	products, err := c.wideProducts(choices)
	if err != nil {
		return err
	}
	var offered []uint64
	return c.eachRow(func(row *table.Row) error {
		offered = offered[:0]
		for i, offer := range c.columns.offers {
			on, err := c.flag(row, offer.place)
			if err != nil {
				return err
			}
			if on {
				offered = append(offered, products[i])
			}
		}
		category, categoryErr := categories.code(row)
		product, choiceErr := choices.code(row)
		n, countErr := c.count(row, countAt)
		if err := cmp.Or(categoryErr, choiceErr, countErr); err != nil {
			return err
		}
		if product != c.outside && product != c.noPurchase && !slices.Contains(products, product) {
			var ids []string
			for _, code := range products {
				ids = append(ids, c.ids.id(code))
			}
			return c.wrong(row, choices.place, fmt.Errorf("want a product that has an availability column (%s), or the one that --outside names", few(ids)))
		}
		return c.add(caseRecord{category: category, offered: offered, chosen: product, count: n, rows: 1})
	})
}

// wideProducts returns the product of each availability column. Headers come in any case and spacing,
// so a product is spelled as the choice column spells it: CAR_AV offers car.
func (c *choices) wideProducts(choices *idColumn) ([]uint64, error) {
	if len(c.columns.offers) > MaxProducts {
		return nil, errProducts
	}
	spellings := map[string][]uint64{fold(choice.NoPurchase): {c.noPurchase}}
	seen := map[uint64]bool{c.noPurchase: true}
	note := func(code uint64) {
		if !seen[code] && len(seen) < maxIDs {
			key := fold(c.ids.id(code))
			seen[code], spellings[key] = true, append(spellings[key], code)
		}
	}
	note(c.outside)
	err := c.survey(func(row *table.Row) error {
		if code, err := choices.code(row); err == nil {
			note(code)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	products := make([]uint64, len(c.columns.offers))
	for i, offer := range c.columns.offers {
		id, err := cleanID([]byte(offer.product), false)
		if err == nil {
			products[i], err = c.ids.code(id)
		}
		if err != nil {
			return nil, atLine(c.table.HeaderLine, fmt.Errorf("column %q names the product %q, %w", c.table.Header[offer.place], offer.product, err))
		}
	}
	asWritten := slices.Clone(products)
	for i, product := range asWritten {
		if alike := spellings[fold(c.ids.id(product))]; !seen[product] && len(alike) > 0 && !slices.Contains(asWritten, alike[0]) {
			products[i] = alike[0]
		}
		if slices.Contains(products[:i], products[i]) {
			return nil, atLine(c.table.HeaderLine, fmt.Errorf("product %q has two availability columns", c.ids.id(products[i])))
		}
	}
	return products, nil
}
