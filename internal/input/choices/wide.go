package choices

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/columns"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// wideReader reads a row for each case.
type wideReader struct {
	*caseReader
	categories *reader.CategoryColumn
	choices    *reader.IDColumn // nil where each product has a count
	shopper    func(*table.Row) (uint64, error)
	features   []*reader.FeatureColumn
	products   []wideProduct
	raw        rawCase
}

type wideProduct struct {
	columns.Product
	code          uint64
	prices, costs *reader.MoneyColumn
	values        []float64
}

func (c *caseReader) readWide() (err error) {
	w := &wideReader{caseReader: c, categories: c.CategoryColumn(), choices: c.IDColumn(input.Chosen), shopper: c.Shoppers()}
	if err := w.findProducts(); err != nil {
		return err
	}
	if w.features, err = c.startFeatures(w.featurePlaces); err != nil {
		return err
	}
	return c.EachRow(w.readCase)
}

// findProducts settles the products from all the choices in the file, and which categories have an outside option.
func (w *wideReader) findProducts() error {
	if w.choices != nil {
		var codes []uint64
		cases := map[uint64]int{}
		err := w.Survey(func(row *table.Row) error {
			category, categoryErr := w.categories.Code(row)
			code, err := w.choice(row)
			if err != nil || categoryErr != nil {
				return nil //nolint:nilerr // readCase reports it
			}
			if w.product(code) == w.noPurchase {
				w.withOutside[category] = true
			}
			if cases[code] > 0 || len(codes) <= input.MaxProducts {
				if cases[code]++; cases[code] == 1 {
					codes = append(codes, code)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		slices.SortStableFunc(codes, func(a, b uint64) int { return cases[b] - cases[a] })
		var ids []string
		for _, code := range codes {
			ids = append(ids, w.IDs.ID(code))
		}
		if w.Columns.FindProducts(ids); w.Columns.Problem != nil {
			return input.AtLine(w.Table.HeaderLine, w.Columns.Problem)
		}
	}
	var unseen, always []string
	for _, p := range w.Columns.Products {
		code, err := w.IDs.Code(p.Code)
		if err != nil {
			return err
		}
		code = w.product(code)
		w.products = append(w.products, wideProduct{
			Product: p, code: code, prices: w.MoneyColumn(p.Price), costs: w.MoneyColumn(p.Cost),
			values: make([]float64, len(p.Features)),
		})
		if p.Unseen {
			unseen = append(unseen, strconv.Quote(p.ID))
		}
		if p.Available < 0 && code != w.noPurchase {
			always = append(always, strconv.Quote(p.ID))
		}
		w.listedOutside = w.listedOutside || code == w.noPurchase
	}
	if len(unseen) > 0 {
		w.Warn("%s: never chosen, but taken for a product from the header (--alternatives lists the products)", input.Examples(unseen))
	}
	if len(always) > 0 && slices.ContainsFunc(w.products, func(p wideProduct) bool { return p.Available >= 0 }) {
		w.Warn("%s: no availability column, and so offered in every case", input.Examples(always))
	}
	return nil
}

// featurePlaces returns a feature's columns, and warns of the products that have none.
func (w *wideReader) featurePlaces(i int) (places []int) {
	feature := w.Columns.Features[i]
	if feature.Source != columns.EachProduct {
		return []int{feature.Place}
	}
	var lacking []string
	for _, p := range w.products {
		if p.code == w.noPurchase {
			continue
		}
		if places = append(places, p.Features[i]); p.Features[i] < 0 {
			lacking = append(lacking, strconv.Quote(p.ID))
		}
	}
	if len(lacking) > 0 {
		w.Warn("the feature %q has no column for %s, where it is taken as 0", feature.Name, input.Examples(lacking))
	}
	return places
}

// choice reads the id in a row's choice column. An empty one is the outside option, if the user has named that.
func (w *wideReader) choice(row *table.Row) (uint64, error) {
	at := w.Columns.At(input.Chosen)
	switch {
	case len(row.Cells[at]) > 0:
		return w.choices.Code(row)
	case w.outside != w.noPurchase:
		return w.noPurchase, nil
	}
	bad := w.BadCell(row, at, errors.New("want an id"))
	bad.Cure = outsideCure
	return 0, bad
}

func (w *wideReader) readCase(row *table.Row) error {
	k := &w.raw
	*k = rawCase{rows: 1, offers: k.offers[:0]}
	var categoryErr, shopperErr error
	k.category, categoryErr = w.categories.Code(row)
	k.shopper, shopperErr = w.shopper(row)
	if err := cmp.Or(categoryErr, shopperErr); err != nil {
		return err
	}
	if w.listedOutside {
		w.withOutside[k.category] = true
	}
	for i := range w.products {
		if err := w.readOffer(row, &w.products[i]); err != nil {
			return err
		}
	}
	if w.choices != nil {
		if err := w.readChoice(row); err != nil {
			return err
		}
	}
	return w.add(k)
}

// readOffer adds a product to the case, if it was on offer.
func (w *wideReader) readOffer(row *table.Row, p *wideProduct) (err error) {
	offer, offered := rawOffer{product: p.code, values: p.values}, true
	if p.Available >= 0 {
		if offered, err = w.Flag(row, p.Available); err != nil {
			return err
		}
	}
	if p.Count >= 0 && (offered || !cells.IsMissing(row.Cells[p.Count])) {
		if offer.chosen, err = w.count(row, p.Count); err != nil {
			return err
		}
	}
	switch {
	case !offered && offer.chosen > 0:
		return w.notOffered(p.code)
	case !offered:
		return nil
	}
	offer.price, offer.cost = p.prices.Value(row), p.costs.Value(row)
	for i := 0; i < len(w.features) && p.code != w.noPurchase; i++ {
		switch place := max(p.Features[i], w.Columns.Features[i].Place); {
		case place >= 0:
			p.values[i], err = w.value(w.features[i], row, place)
		case w.features[i].Text:
			err = fmt.Errorf("the feature %q is text, and product %q has no column for it: add one with --sql",
				w.features[i].Name, p.ID)
		}
		if err != nil {
			return err
		}
	}
	w.raw.offers = append(w.raw.offers, offer)
	return nil
}

func (w *wideReader) readChoice(row *table.Row) error {
	at := w.Columns.At(input.Chosen)
	code, choiceErr := w.choice(row)
	count, countErr := w.count(row, w.Columns.At(input.Count))
	if err := cmp.Or(choiceErr, countErr); err != nil {
		return err
	}
	product := w.product(code)
	if len(row.Cells[at]) == 0 {
		w.blank++
	}
	if product == w.noPurchase || slices.ContainsFunc(w.products, func(p wideProduct) bool { return p.code == product }) {
		return w.choose(&w.raw, product, count)
	}

	var codes, form []string
	for _, p := range w.products {
		codes, form = append(codes, p.Code), append(form, "CODE="+p.ID)
	}
	bad := w.BadCell(row, at, fmt.Errorf("want one of the products (%s), or the one that --outside names", input.Examples(codes)))
	hasNames := slices.ContainsFunc(w.products, func(p wideProduct) bool {
		return p.code >= cells.FirstTextCode && p.code != w.noPurchase
	})
	if code < cells.FirstTextCode && hasNames && len(w.Options.Alternatives) == 0 {
		bad.Cure = "if the choices are codes, give each product its own with --alternatives " +
			strings.Join(form[:min(10, len(form))], ",")
	}
	return bad
}
