package columns

import (
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
)

func (l Layout) asSales() Layout {
	// A column that the user names rules out the others that would serve in its stead.
	product, given := l.opts.ProductRole(), map[string]string{}
	maps.Copy(given, l.opts.Columns)
	for named, other := range map[input.Role]input.Role{input.Week: input.Date, input.Date: input.Week, input.UPC: product} {
		if l.opts.Columns[string(named)] != "" && !l.isGiven(other) {
			given[string(other)] = ""
		}
	}
	// In Dominick's files MOVE is what sold, and QTY is how many units the price is for.
	if units := given[string(input.Units)]; l.folded["move"] != nil && l.folded["qty"] != nil &&
		(!l.isGiven(input.Units) || cells.Fold(units) == "move") {
		if given[string(input.Units)] = l.names[l.folded["move"][0]]; !l.isGiven(input.Bundle) {
			given[string(input.Bundle)] = l.names[l.folded["qty"][0]]
		}
	}
	if l = l.assign(input.Sales, given, salesNames, productNames[product]); !l.Has(input.Week) && !l.Has(input.Date) {
		l.find(timeNames, given)
	}
	if l.Has(product) {
		delete(l.places, input.UPC)
	}

	hasTime, hasProduct := l.Has(input.Week) || l.Has(input.Date), l.Has(product) || l.Has(input.UPC)
	var productAdvice, otherwise string
	if !hasProduct && l.otherProducts() != "" {
		productAdvice = " (or count other products with " + l.otherProducts() + ")"
	}
	if !hasTime || !hasProduct {
		otherwise = "; --sql can join tables, or turn columns into rows"
	}
	if !hasTime && !hasProduct && !l.Has(input.Store) {
		otherwise += "; and a file of choices needs --column choice=NAME, and if it has a row for each alternative, " +
			"--column case=NAME and --column alt=NAME"
	}
	l.Near = 1 >= l.require(otherwise,
		need{input.Store, l.Has(input.Store) || l.opts.Declined(input.Store),
			" (for a single shop, --column store= says that there is none)"},
		need{input.Week, hasTime, " or --column date=NAME"},
		need{product, hasProduct, productAdvice})
	return l
}

// otherProducts returns the flags for the other kinds of product that the table has a column for, or "".
func (l *Layout) otherProducts() string {
	var flags []string
	for _, n := range []naming{vendorNames, itemNames, brandNames} {
		if n.role != l.opts.ProductRole() && slices.ContainsFunc(slices.Concat(l.candidates(n, nil)...), l.isFilled) {
			flags = append(flags, "--product "+string(n.role))
		}
	}
	return strings.Join(flags, " or ")
}

// finestID returns the columns that tell items apart, which may be finer than the products, or nil.
func (l *Layout) finestID() []int {
	if l.Has(input.Item) {
		return l.places[input.Item]
	}
	finer := l.assign(l.Kind, l.opts.Columns, []naming{itemNames, upcNames})
	for _, role := range []input.Role{input.Item, input.UPC} {
		if finer.Has(role) && l.isFilled(finer.At(role)) {
			return finer.places[role]
		}
	}
	return nil
}
