package columns

import (
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// The uses of a column that are not roles.
const (
	asFeature   = "feature"
	asQueried   = "sql"
	asMarket    = "market"
	asPromotion = "promotion"
)

// eachUse visits the columns that are read, with what each is read as.
func (l *Layout) eachUse(visit func(place int, use string)) {
	note := func(place int, use string) {
		if place >= 0 {
			visit(place, use)
		}
	}
	for place := 0; place < len(l.names) && l.Kind == input.Table; place++ {
		note(place, asQueried)
	}
	for _, role := range input.Roles {
		for _, place := range l.places[role] {
			note(place, string(role))
		}
	}
	note(l.At(input.System), "upc")
	note(l.At(input.Generation), "upc")
	for _, n := range promotionNames {
		note(l.At(n.role), asPromotion)
	}
	for _, place := range l.Items {
		note(place, string(input.Item))
	}
	for _, feature := range l.Features {
		note(feature.Place, asFeature)
	}
	note(l.Market, asMarket)
	for _, p := range l.Products {
		note(p.Available, string(input.Available))
		note(p.Price, string(input.Price))
		note(p.Cost, string(input.Cost))
		note(p.Count, string(input.Count))
		for _, place := range p.Features {
			note(place, asFeature)
		}
	}
}

// Used returns the places of the columns that are read.
func (l *Layout) Used() []int {
	places := l.rolePlaces()
	l.eachUse(func(place int, _ string) { places = append(places, place) })
	slices.Sort(places)
	return slices.Compact(places)
}

// Uses says what each column is read as, in the header's order. A column may have several uses.
func (l *Layout) Uses() (uses []record.ColumnUse) {
	byPlace := make([][]string, len(l.names))
	l.eachUse(func(place int, use string) {
		if !slices.Contains(byPlace[place], use) {
			byPlace[place] = append(byPlace[place], use)
		}
	})
	for place, name := range l.names {
		if byPlace[place] == nil && name != "" {
			byPlace[place] = []string{record.Unused}
		}
		for _, use := range byPlace[place] {
			uses = append(uses, record.ColumnUse{Column: name, Role: use})
		}
	}
	return uses
}

// Advice says what to do about a column in which most cells are bad, or "" if it has no role.
func (l *Layout) Advice(place int) string {
	i := slices.IndexFunc(input.Roles, func(role input.Role) bool { return slices.Contains(l.places[role], place) })
	if i < 0 || l.Kind != input.Sales && l.Kind != input.Choices {
		return ""
	}
	role := input.Roles[i]
	advice := fmt.Sprintf("if %q is not the %s, name the right column with --column %[2]s=NAME", l.names[place], role)
	switch role {
	case input.Vendor, input.Item, input.Brand, input.UPC:
		if others := l.otherProducts(); others != "" {
			return "count other products with " + others + "; or " + advice
		}
	case input.Store, input.Year, input.Category, input.Units, input.Dollars, input.Available, input.Count:
		return fmt.Sprintf("%s, or say that there is none with --column %s=", advice, role)
	case input.Chosen:
		if !l.Wide {
			return fmt.Sprintf("if it holds counts, say so with %s; or %s", spell.Shell("--column", "count="+l.names[place]), advice)
		}
	}
	return advice
}

// NumberPlaces returns the columns of units, dollars and counts, and apart from them the others that may hold numbers.
func (l *Layout) NumberPlaces() (main, extras []int) {
	l.eachUse(func(place int, use string) {
		switch input.Role(use) {
		case input.Units, input.Dollars, input.Count:
			main = append(main, place)
		case input.Price, input.Cost, asFeature, asMarket:
			extras = append(extras, place)
		}
	})
	return main, extras
}
