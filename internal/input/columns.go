package input

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// columns is what a table's header says.
type columns struct {
	kind   Kind
	names  []string
	place  map[role]int
	offers []offerColumn // of a wide choice table
	// problem says why the header will not do. Near tells that it was clearly meant to.
	problem error
	near    bool

	folded map[string][]int
}

type offerColumn struct {
	product string
	place   int
}

// findColumns tells a table's kind from its header, and gives its columns their roles.
func findColumns(names []string, opts Options) columns {
	blank := columns{names: names, folded: map[string][]int{}}
	for i, name := range names {
		key := fold(name)
		blank.folded[key] = append(blank.folded[key], i)
	}
	if c := blank.assign(Panel, nil, panelNames, tradeNames); c.hasAll(panelNames, tradeNames) {
		return c
	}
	if c := blank.assign(IRI, nil, upcNames, tradeNames, promoNames); c.hasAll(upcNames, tradeNames) && blank.folded["category"] == nil {
		return c
	}
	if c := blank.assign(Stub, nil, upcNames, stubNames); c.hasAll(upcNames, stubNames) && blank.folded["week"] == nil {
		return c
	}
	if len(names) == 1 {
		blank.fail("there is neither a header line nor a JSON object: the file starts with %s", blank.list())
	}
	choices, sales := blank.asChoices(opts), blank.asSales(opts)
	if choices.problem == nil || sales.problem != nil && (choices.near && !sales.near || choices.has(chosen)) {
		return choices
	}
	return sales
}

func (c columns) asSales(opts Options) columns {
	// A column that the user names rules out the others that would serve in its stead.
	given := maps.Clone(opts.Columns)
	for named, other := range map[role]role{week: date, date: week, upc: opts.product()} {
		if _, both := given[string(other)]; opts.Columns[string(named)] != "" && !both {
			given[string(other)] = ""
		}
	}
	unwanted := map[role][]role{vendor: {item, itemName, brand}, item: {vendorName, brand}, brand: {vendor, vendorName, item, itemName, upc}}
	names := slices.DeleteFunc(slices.Clone(salesNames), func(n naming) bool { return slices.Contains(unwanted[opts.product()], n.role) })
	if c = c.assign(Sales, given, names); !c.has(week) && !c.has(date) {
		c.find(timeNames, given)
	}

	hints := map[role]string{vendor: " (or count other products with --product item or brand)"}
	hasProduct := c.has(opts.product()) || c.has(upc)
	missing := c.require(c.has(store), store, "") + c.require(c.has(week) || c.has(date), week, "") +
		c.require(hasProduct, opts.product(), hints[opts.product()])
	c.near = missing <= 1
	return c
}

var offerName = regexp.MustCompile(`(?i)^(?:av(?:ail|ailable)?[ _.](.+)|(.+?)[ _.]av(?:ail|ailable)?)$`)

func (c columns) asChoices(opts Options) columns {
	long := c.assign(Choices, opts.Columns, choiceNames)
	wide := c.assign(Choices, opts.Columns, slices.DeleteFunc(slices.Clone(choiceNames), func(n naming) bool {
		return n.role == choiceCase || n.role == alternative || n.role == available
	}))
	for i, name := range c.names {
		if m := offerName.FindStringSubmatch(name); m != nil && !slices.Contains(long.used(), i) {
			wide.offers = append(wide.offers, offerColumn{m[1] + m[2], i})
		}
	}
	if len(wide.offers) > 1 || len(wide.offers) == 1 && !long.has(alternative) {
		wide.near = wide.require(wide.has(chosen), chosen, "") == 0 || len(wide.offers) > 1
		return wide
	}
	const hint = " (or add a PRODUCT_av column for each product, if each row is a whole case)"
	long.near = long.require(long.has(chosen), chosen, "")+long.require(long.has(alternative), alternative, hint)+
		long.require(long.has(choiceCase), choiceCase, "") <= 1 && (long.has(chosen) || c.folded["alt"] != nil)
	return long
}

// assign finds the columns of some roles. The given names come before the usual ones.
func (c columns) assign(kind Kind, given map[string]string, namings ...[]naming) columns {
	c.kind, c.place = kind, map[role]int{}
	for _, n := range slices.Concat(namings...) {
		c.find(n, given)
	}
	return c
}

func (c *columns) find(n naming, given map[string]string) {
	var places []int
	name, isGiven := given[string(n.role)]
	if isGiven && name != "" {
		if places = c.folded[fold(name)]; places == nil {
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
			places = slices.DeleteFunc(places, func(i int) bool { return taken != "" && fold(c.names[i]) == fold(taken) })
		}
	}
	if len(places) > 1 {
		c.fail("columns %q and %q could both be the %s: choose with --column %[3]s=NAME", c.names[places[0]], c.names[places[1]], n.role)
	}
	if len(places) > 0 {
		c.place[n.role] = places[0]
	}
}

// require returns 1 if a column is missing, and 0 if not.
func (c *columns) require(present bool, r role, hint string) int {
	if present {
		return 0
	}
	c.fail("no %s column among %s: name it with --column %[1]s=NAME%[3]s", r, c.list(), hint)
	return 1
}

func (c *columns) fail(format string, args ...any) {
	c.problem = cmp.Or(c.problem, fmt.Errorf(format, args...))
}

func (c *columns) list() string {
	const most = 40
	var quoted []string
	for _, name := range c.names[:min(most, len(c.names))] {
		quoted = append(quoted, quote([]byte(name)))
	}
	if len(c.names) > most {
		quoted = append(quoted, strconv.Itoa(len(c.names)-most)+" more")
	}
	return strings.Join(quoted, ", ")
}

func (c *columns) has(r role) bool { return c.at(r) >= 0 }

func (c *columns) hasAll(namings ...[]naming) bool {
	return !slices.ContainsFunc(slices.Concat(namings...), func(n naming) bool { return !c.has(n.role) })
}

// at returns the place of a role's column, or -1.
func (c *columns) at(r role) int {
	if i, has := c.place[r]; has {
		return i
	}
	return -1
}

func (c *columns) used() []int {
	places := slices.Collect(maps.Values(c.place))
	for _, offer := range c.offers {
		places = append(places, offer.place)
	}
	return places
}

// quote shows a cell in a message.
func quote(cell []byte) string {
	const most = 60
	if len(cell) > most {
		return strconv.Quote(strings.ToValidUTF8(string(cell[:most]), "") + "…")
	}
	return strconv.Quote(string(cell))
}

// few lists examples in a message.
func few(examples []string) string {
	const most = 3
	if len(examples) > most {
		return fmt.Sprintf("%s; and %d more", strings.Join(examples[:most], "; "), len(examples)-most)
	}
	return strings.Join(examples, "; ")
}
