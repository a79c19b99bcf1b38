package columns

import (
	"bytes"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// Source is where a feature's values come from.
type Source int

// The sources.
const (
	OwnColumn   Source = iota
	EachProduct        // a column for each product of a wide table
	UnitPrice          // the price column, or else dollars over units
	Advertised         // IRI's F is not NONE
	Displayed          // IRI's D is above 0
	Reduced            // IRI's PR
)

// Feature is one of Options.Features, as the table has it.
type Feature struct {
	Name   string
	Source Source
	Place  int // of its own column
}

var promotionFeatures = map[string]Source{"feature": Advertised, "display": Displayed, "discount": Reduced}

func (l *Layout) isFeature(name string) bool { return Index(l.opts.Features, name) >= 0 }

// findFeatures finds the columns of the features and the market. A panel takes those from its stores.
func (l *Layout) findFeatures() {
	if l.Kind == input.Panel || l.Kind == input.Stub {
		return
	}
	for _, name := range l.opts.Features {
		l.Features = append(l.Features, l.findFeature(name))
	}
	if l.Kind == input.Sales && l.opts.ByItem() && l.opts.ProductRole() != input.Item {
		l.Items = l.finestID()
	}
	switch {
	case l.opts.Market == "":
	case l.Kind == input.Choices:
		l.fail("--market is for sales: a choice file states who bought nothing, under the product that --outside names")
	default:
		if l.Market = l.named(l.opts.Market); l.Market < 0 {
			l.fail("there is no column %q for --market (the columns are %s): name one, or give a multiple such as 2x",
				l.opts.Market, l.list())
		}
	}
}

func (l *Layout) findFeature(name string) Feature {
	key, sells := cells.Fold(name), l.Kind != input.Choices
	switch source, isPromotion := promotionFeatures[key]; {
	case l.Wide && l.hasForEachProduct(name):
		return Feature{name, EachProduct, -1}
	case sells && key == "price" && (l.Has(input.Price) || l.Has(input.Dollars)):
		return Feature{name, UnitPrice, -1}
	case isPromotion && l.HasPromotions():
		return Feature{name, source, -1}
	}
	place := l.named(name)
	if role := input.Role(key); (role == input.Price || role == input.Cost) && l.Has(role) {
		place = l.At(role)
	}
	if place < 0 {
		l.fail("there is no column for the feature %q among %s%s", name, l.list(), l.featureAdvice(name))
		return Feature{name, OwnColumn, place}
	}
	outcomes := []int{l.At(input.Units), l.At(input.Dollars), l.At(input.Chosen), l.At(input.Count)}
	for _, role := range l.RowTotals {
		outcomes = append(outcomes, l.At(role))
	}
	if slices.Contains(outcomes, place) || sells && isAmong(name, outcomeNames) || l.followsOutcome(place) {
		l.warn("the feature %q looks like the outcome: a model that sees what sold predicts it well, and shows nothing", name)
	}
	return Feature{name, OwnColumn, place}
}

// followsOutcome reports whether, in the first rows, a column grows in step with an item's units, or repeats the choice.
func (l *Layout) followsOutcome(place int) bool {
	const fewestRows = 20 // in fewer, a promotion may match the choices by chance
	if l.Has(input.Units) {
		return l.scaling(place) == growsWithUnits
	}
	return l.Has(input.Chosen) && len(l.head()) >= fewestRows && !slices.ContainsFunc(l.head(), func(row table.Row) bool {
		return !bytes.Equal(row.Cells[place], row.Cells[l.At(input.Chosen)])
	})
}

func (l *Layout) featureAdvice(name string) string {
	switch {
	case strings.Contains(name, "("):
		return ": the only function is log(NAME), and --sql can work out any other"
	case l.Kind == input.IRI:
		return ": IRI's features are price, feature, display and discount"
	case l.Wide:
		return ": a wide file has NAME.PRODUCT, NAME_PRODUCT, NAMEPRODUCT or PRODUCT_NAME for each product, or NAME for the shopper"
	case cells.Fold(name) == "price" && l.Kind == input.Sales:
		return ": name the price with --column price=NAME, or the row's revenue with --column dollars=NAME"
	}
	return ""
}
