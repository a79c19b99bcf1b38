package columns

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// A wide table has a row for each case. Its products are known from its availability columns, from --alternatives,
// and from its attributes: sets of columns such as price.red and price.blue, whose ends match the choices.

// Product is a product of a wide table, with the places of its columns.
type Product struct {
	ID                            string
	Code                          string // as the choice column has it
	Available, Price, Cost, Count int
	Features                      []int // as Options.Features; -1 where the product has none of its own
	// Unseen tells that only the header has the product: nobody chose it, and nothing says that it was available.
	Unseen bool
}

// attribute is the columns that share a name, by the key of their product.
type attribute map[string]attributeColumn

type attributeColumn struct {
	place    int
	product  string // as the header spells it
	distinct bool   // a separator or the start of a number shows where the name ends
	rival    int    // the place of another column that could be meant, or -1
}

// productKey is the same for the spellings that a header may give a product: Red Bus and red_bus, or 01 and 1.
func productKey(id string) string {
	key := cells.Fold(id)
	if n, isNumber := cells.Digits([]byte(key)); isNumber {
		return strconv.FormatUint(n, 10)
	}
	return key
}

// attributes cuts the names of the columns without a role in every way that could give a name and a product.
// The result has them by that name, folded. Most of the cuts mean nothing, and match no product.
func (l *Layout) attributes() map[string]attribute {
	const longestName = 100
	all := map[string]attribute{}
	add := func(name, product string, place int, distinct bool) {
		name, key := cells.Fold(name), productKey(product)
		if name == "" || key == "" {
			return
		}
		if all[name] == nil {
			all[name] = attribute{}
		}
		column, seen := all[name][key]
		switch {
		case !seen || distinct && !column.distinct:
			column = attributeColumn{place, product, distinct, -1}
		case column.place != place && distinct == column.distinct:
			column.rival = place
		}
		all[name][key] = column
	}
	inWord := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	taken := l.rolePlaces()
	for place, name := range l.names {
		if slices.Contains(taken, place) || len(name) > longestName {
			continue
		}
		previous := rune(0)
		for i, r := range name {
			switch {
			case i == 0 || !inWord(r):
			case !inWord(previous):
				add(name[:i], name[i:], place, true)
				add(name[i:], strings.TrimRightFunc(name[:i], func(r rune) bool { return !inWord(r) }), place, true)
			case !unicode.IsDigit(r) || !unicode.IsDigit(previous):
				add(name[:i], name[i:], place, unicode.IsDigit(r))
			}
			previous = r
		}
	}
	return all
}

// column returns a product's column, which may bear its name or its code.
func (a attribute) column(p Product) (attributeColumn, bool) {
	if column, has := a[productKey(p.ID)]; has {
		return column, true
	}
	column, has := a[productKey(p.Code)]
	return column, has
}

func (a attribute) covers(products []Product) (n int) {
	for _, p := range products {
		if _, has := a.column(p); has {
			n++
		}
	}
	return n
}

// findFirstProducts finds the products as far as the first rows show them.
func (l *Layout) findFirstProducts() {
	if l.head == nil {
		return
	}
	var choices []string
	for _, row := range l.head() {
		if at := l.At(input.Chosen); at >= 0 {
			if id, err := cells.CleanID(row.Cells[at], true); err == nil && !slices.Contains(choices, id) {
				choices = append(choices, id)
			}
		}
	}
	// A long table's choices are flags, and the 1 among them must not make products of x1 and x2.
	if slices.Sort(choices); slices.Equal(choices, []string{"0", "1"}) && len(l.offers)+len(l.opts.Alternatives) == 0 &&
		l.opts.Outside != "0" && !slices.ContainsFunc(l.names, func(name string) bool { return strings.HasSuffix(name, "0") }) {
		return
	}
	l.FindProducts(choices)
}

// FindProducts sets a wide table's Products, given the ids in its choice column, the commonest first. It may set the Problem.
func (l *Layout) FindProducts(choices []string) {
	alternatives, _ := l.opts.AlternativeList() // Validate has checked them
	var products []Product
	for _, a := range alternatives {
		products = append(products, Product{ID: a.Name, Code: a.Code, Available: -1})
	}
	products = l.addOffered(products, choices)
	attributes := l.attributes()
	if len(alternatives) == 0 {
		products = l.addDescribed(products, choices, attributes)
	}
	if len(products) > input.MaxProducts {
		l.fail("the file has more than the limit of %d products", input.MaxProducts)
		return
	}
	price := attributes[l.attributeName(input.Price)]
	cost := attributes[l.attributeName(input.Cost)]
	if price.covers(products) == 0 && !l.isGiven(input.Cost) {
		cost = nil // it is what the shopper pays
	}
	for role, a := range map[input.Role]attribute{input.Price: price, input.Cost: cost} {
		if name := l.opts.Columns[string(role)]; name != "" && a.covers(products) == 0 {
			l.fail("no product has a column such as %s.PRODUCT for --column %s (the columns are %s)", name, role, l.list())
		}
	}
	for i := range products {
		p := &products[i]
		p.Price, p.Cost, p.Count = l.placeOf(price, *p), l.placeOf(cost, *p), -1
		if !l.Has(input.Chosen) {
			p.Count = l.placeOf(attributes[l.attributeName(input.Count)], *p)
		}
		for _, name := range l.opts.Features {
			p.Features = append(p.Features, l.placeOf(attributes[l.attributeName(input.Role(name))], *p))
		}
	}
	l.Products = products
}

// attributeName returns the folded name that --column gives a price or a cost. Any other name stands for itself.
func (l *Layout) attributeName(role input.Role) string {
	if (role == input.Price || role == input.Cost) && l.isGiven(role) {
		return cells.Fold(l.opts.Columns[string(role)])
	}
	return cells.Fold(string(role))
}

func (l *Layout) placeOf(a attribute, p Product) int {
	column, has := a.column(p)
	if !has {
		return -1
	}
	if column.rival >= 0 {
		l.fail("columns %q and %q say the same thing of product %q: rename one of them",
			l.names[column.place], l.names[column.rival], p.ID)
	}
	return column.place
}

// addOffered gives the availability columns their products. Headers come in any case and spacing,
// so a product is spelled as the choice column spells it: CAR_AV offers car.
func (l *Layout) addOffered(products []Product, choices []string) []Product {
	listed := len(products)
	outside, _ := cells.CleanID([]byte(l.opts.Outside), false)
	spellings := slices.Concat([]string{choice.NoPurchase, outside}, choices)
	var written []string
	for _, offer := range l.offers {
		id, err := cells.CleanID([]byte(offer.product), false)
		if err != nil {
			l.fail("column %q names the product %q, %w", l.names[offer.place], offer.product, err)
		}
		written = append(written, id)
	}
	for i, id := range written {
		key := productKey(id)
		if !slices.Contains(spellings, id) {
			alike := slices.IndexFunc(spellings, func(s string) bool { return productKey(s) == key })
			if alike >= 0 && key != "" && !slices.Contains(written, spellings[alike]) {
				id = spellings[alike]
			}
		}
		at := slices.IndexFunc(products[:listed], func(p Product) bool { return productKey(p.ID) == key || productKey(p.Code) == key })
		if at < 0 {
			at = slices.IndexFunc(products, func(p Product) bool { return p.ID == id })
		}
		switch {
		case at < 0 && listed > 0 && id != outside && id != choice.NoPurchase:
			l.fail("column %q offers the product %q, which --alternatives does not list", l.names[l.offers[i].place], id)
		case at < 0:
			products = append(products, Product{ID: id, Code: id, Available: l.offers[i].place})
		case products[at].Available >= 0:
			l.fail("product %q has two availability columns", products[at].ID)
		default:
			products[at].Available = l.offers[i].place
		}
	}
	return products
}

// addDescribed adds the products that have attributes but no availability column, and so are always offered.
func (l *Layout) addDescribed(products []Product, choices []string, attributes map[string]attribute) []Product {
	// Of two spellings that match the same columns, the commoner is the product and the other a slip.
	candidates, known := slices.Clone(products), map[string]bool{}
	for _, p := range products {
		known[productKey(p.ID)] = true
	}
	for _, id := range choices {
		if !known[productKey(id)] {
			known[productKey(id)], candidates = true, append(candidates, Product{ID: id, Code: id, Available: -1})
		}
	}
	var matching []attribute
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		a := attributes[name]
		isCounts := !l.Has(input.Chosen) && name == l.attributeName(input.Count)
		if len(a) > 1 && (isCounts || len(candidates) > 0 && a.covers(candidates) >= min(2, len(candidates))) {
			matching = append(matching, a)
		}
	}
	for _, p := range candidates[len(products):] {
		if slices.ContainsFunc(matching, func(a attribute) bool { _, has := a.column(p); return has }) {
			products = append(products, p)
		}
	}
	if len(l.offers) > 0 {
		return products
	}

	// A product that nobody chose has a column in every attribute that all the others have.
	full := slices.DeleteFunc(matching, func(a attribute) bool { return a.covers(products) < len(products) })
	if len(full) == 0 {
		return products
	}
	byPlace := func(a, b attributeColumn) int { return a.place - b.place }
	for _, column := range slices.SortedFunc(maps.Values(full[0]), byPlace) {
		id, err := cells.CleanID([]byte(column.product), false)
		p := Product{ID: id, Code: id, Available: -1, Unseen: l.Has(input.Chosen)}
		lacking := slices.ContainsFunc(full, func(a attribute) bool { _, has := a.column(p); return !has })
		if err == nil && !known[productKey(id)] && !lacking && (column.distinct || len(full) > 1) {
			products = append(products, p)
		}
	}
	return products
}

// hasOutcome reports whether a wide table says what was chosen: by a choice column, or by a count for each product.
func (l *Layout) hasOutcome() bool {
	return l.Has(input.Chosen) || len(l.Products) > 0 && !slices.ContainsFunc(l.Products, func(p Product) bool { return p.Count < 0 })
}

func (l *Layout) hasForEachProduct(feature string) bool {
	i := slices.Index(l.opts.Features, feature)
	return len(l.head()) == 0 || slices.ContainsFunc(l.Products, func(p Product) bool { return p.Features[i] >= 0 })
}
