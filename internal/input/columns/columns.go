// Package columns tells a table's kind from its header, and gives its columns their roles.
package columns

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// Layout is what a table's header says.
type Layout struct {
	Kind   input.Kind
	names  []string
	Place  map[input.Role]int
	Offers []Offer // of a wide choice table
	// Problem says why the header will not do. Near tells that it was clearly meant to.
	Problem error
	Near    bool

	folded map[string][]int
}

type Offer struct {
	Product string
	Place   int
}

// Find tells a table's kind from its header, and gives its columns their roles.
func Find(names []string, opts input.Options) Layout {
	blank := Layout{names: names, folded: map[string][]int{}}
	for i, name := range names {
		key := cells.Fold(name)
		blank.folded[key] = append(blank.folded[key], i)
	}
	if c := blank.assign(input.Panel, nil, panelNames, tradeNames); c.hasAll(panelNames, tradeNames) {
		return c
	}
	if c := blank.assign(input.IRI, nil, upcNames, tradeNames, promotionNames); c.hasAll(upcNames, tradeNames) && blank.folded["category"] == nil {
		return c
	}
	if c := blank.assign(input.Stub, nil, upcNames, stubNames); c.hasAll(upcNames, stubNames) && blank.folded["week"] == nil {
		return c
	}
	if len(names) == 1 {
		blank.fail("there is neither a header line nor a JSON object: the file starts with %s", blank.list())
	}
	choices, sales := blank.asChoices(opts), blank.asSales(opts)
	if choices.Problem == nil || sales.Problem != nil && (choices.Near && !sales.Near || choices.Has(input.Chosen)) {
		return choices
	}
	return sales
}

func (c Layout) asSales(opts input.Options) Layout {
	// A column that the user names rules out the others that would serve in its stead.
	given := maps.Clone(opts.Columns)
	for named, other := range map[input.Role]input.Role{input.Week: input.Date, input.Date: input.Week, input.UPC: opts.ProductRole()} {
		if _, both := given[string(other)]; opts.Columns[string(named)] != "" && !both {
			given[string(other)] = ""
		}
	}
	unwanted := map[input.Role][]input.Role{input.Vendor: {input.Item, input.ItemName, input.Brand}, input.Item: {input.VendorName, input.Brand}, input.Brand: {input.Vendor, input.VendorName, input.Item, input.ItemName, input.UPC}}
	names := slices.DeleteFunc(slices.Clone(salesNames), func(n naming) bool { return slices.Contains(unwanted[opts.ProductRole()], n.role) })
	if c = c.assign(input.Sales, given, names); !c.Has(input.Week) && !c.Has(input.Date) {
		c.find(timeNames, given)
	}

	hints := map[input.Role]string{input.Vendor: " (or count other products with --product item or brand)"}
	hasProduct := c.Has(opts.ProductRole()) || c.Has(input.UPC)
	missing := c.require(c.Has(input.Store), input.Store, "") + c.require(c.Has(input.Week) || c.Has(input.Date), input.Week, "") +
		c.require(hasProduct, opts.ProductRole(), hints[opts.ProductRole()])
	c.Near = missing <= 1
	return c
}

var offerName = regexp.MustCompile(`(?i)^(?:av(?:ail|ailable)?[ _.](.+)|(.+?)[ _.]av(?:ail|ailable)?)$`)

func (c Layout) asChoices(opts input.Options) Layout {
	long := c.assign(input.Choices, opts.Columns, choiceNames)
	wide := c.assign(input.Choices, opts.Columns, slices.DeleteFunc(slices.Clone(choiceNames), func(n naming) bool {
		return n.role == input.Case || n.role == input.Alternative || n.role == input.Available
	}))
	for i, name := range c.names {
		if m := offerName.FindStringSubmatch(name); m != nil && !slices.Contains(long.Used(), i) {
			wide.Offers = append(wide.Offers, Offer{m[1] + m[2], i})
		}
	}
	if len(wide.Offers) > 1 || len(wide.Offers) == 1 && !long.Has(input.Alternative) {
		wide.Near = wide.require(wide.Has(input.Chosen), input.Chosen, "") == 0 || len(wide.Offers) > 1
		return wide
	}
	const hint = " (or add a PRODUCT_av column for each product, if each row is a whole case)"
	long.Near = long.require(long.Has(input.Chosen), input.Chosen, "")+long.require(long.Has(input.Alternative), input.Alternative, hint)+
		long.require(long.Has(input.Case), input.Case, "") <= 1 && (long.Has(input.Chosen) || c.folded["alt"] != nil)
	return long
}

// assign finds the columns of some roles. The given names come before the usual ones.
func (c Layout) assign(kind input.Kind, given map[string]string, namings ...[]naming) Layout {
	c.Kind, c.Place = kind, map[input.Role]int{}
	for _, n := range slices.Concat(namings...) {
		c.find(n, given)
	}
	return c
}

func (c *Layout) find(n naming, given map[string]string) {
	var places []int
	name, isGiven := given[string(n.role)]
	if isGiven && name != "" {
		if places = c.folded[cells.Fold(name)]; places == nil {
			c.fail("there is no column %q for --column %s (the columns are %s)", name, n.role, c.list())
		} else if exact := slices.Index(c.names, name); exact >= 0 && !slices.Contains(c.names[exact+1:], name) {
			places = []int{exact}
		}
	}
	for _, tier := range n.tiers {
		if isGiven || len(places) > 0 {
			break
		}
		for usual := range strings.FieldsSeq(tier) {
			places = append(places, c.folded[usual]...)
		}
		for _, taken := range given {
			places = slices.DeleteFunc(places, func(i int) bool { return taken != "" && cells.Fold(c.names[i]) == cells.Fold(taken) })
		}
	}
	if len(places) > 1 {
		c.fail("columns %q and %q could both be the %s: choose with --column %[3]s=NAME", c.names[places[0]], c.names[places[1]], n.role)
	}
	if len(places) > 0 {
		c.Place[n.role] = places[0]
	}
}

// require returns 1 if a column is missing, and 0 if not.
func (c *Layout) require(present bool, r input.Role, hint string) int {
	if present {
		return 0
	}
	c.fail("no %s column among %s: name it with --column %[1]s=NAME%[3]s", r, c.list(), hint)
	return 1
}

func (c *Layout) fail(format string, args ...any) {
	c.Problem = cmp.Or(c.Problem, fmt.Errorf(format, args...))
}

func (c *Layout) list() string {
	const most = 40
	var quoted []string
	for _, name := range c.names[:min(most, len(c.names))] {
		quoted = append(quoted, input.Quote([]byte(name)))
	}
	if len(c.names) > most {
		quoted = append(quoted, strconv.Itoa(len(c.names)-most)+" more")
	}
	return strings.Join(quoted, ", ")
}

func (c *Layout) Has(r input.Role) bool { return c.At(r) >= 0 }

func (c *Layout) hasAll(namings ...[]naming) bool {
	return !slices.ContainsFunc(slices.Concat(namings...), func(n naming) bool { return !c.Has(n.role) })
}

// At returns the place of a role's column, or -1.
func (c *Layout) At(r input.Role) int {
	if i, has := c.Place[r]; has {
		return i
	}
	return -1
}

func (c *Layout) Used() []int {
	places := slices.Collect(maps.Values(c.Place))
	for _, offer := range c.Offers {
		places = append(places, offer.Place)
	}
	return places
}

// HasPromotions reports whether the table has IRI's F, D and PR.
func (c *Layout) HasPromotions() bool { return c.hasAll(promotionNames) }
