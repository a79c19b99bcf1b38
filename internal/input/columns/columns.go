// Package columns tells a table's kind from its header, and gives its columns their roles.
// Where a name could mean two things, the first rows are the evidence.
package columns

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/spell"
)

// Layout is what a table's columns mean. A place is a column's number, from 0, or -1 for none.
type Layout struct {
	Kind input.Kind
	// Problem says why the header will not do. Near tells that it was clearly meant to.
	Problem  error
	Near     bool
	Warnings []string

	Features []Feature // as Options.Features
	Market   int

	// Of a sales table.
	Items      []int        // the finest id of what was sold, where that is needed and is not the product
	RowTotals  []input.Role // price or cost, where it is that of all the row's units
	MaybeUnits string       // a column that may hold the units, where none is known to

	// NamesChoice tells that a long table has, in each row, the alternative that was chosen, and not a flag.
	NamesChoice bool

	// Wide tells that a row is a whole case. Its Products are those that the first rows show.
	Wide     bool
	Products []Product
	offers   []offer

	opts   input.Options
	names  []string
	folded map[string][]int
	places map[input.Role][]int // several where they make one id
	head   func() []table.Row   // nil while a header is only being judged
}

// Find returns a table's layout. Call it before the table's first row is read.
func Find(t *table.Table, opts input.Options) Layout {
	l := classify(t.Header, t.Head, opts)
	if l.Problem == nil {
		l.Near = true
		l.findFeatures()
	}
	return l
}

// All returns the layout of a table for a query, in which every column is read and none has a role.
func All(t *table.Table) Layout {
	t.AllowSpaces(Index(t.Header, "Market_Name")) // IRI's Delivery_Stores has NEW YORK
	return Layout{Kind: input.Table, Market: -1, names: t.Header}
}

// Judge returns the judge of headers for tables that will have some more columns, from their folders.
func Judge(opts input.Options, more []string) table.Judge {
	return func(names []string) (int, bool) {
		if len(opts.Columns) == 0 && !slices.ContainsFunc(names, isUsualName) {
			return 0, false
		}
		all := slices.Clone(names)
		for _, name := range more {
			if Index(names, name) < 0 {
				all = append(all, name)
			}
		}
		l := classify(all, nil, opts)
		own := slices.DeleteFunc(l.rolePlaces(), func(place int) bool { return place >= len(names) })
		return len(own), l.Problem == nil
	}
}

// Index returns the place of a name in a header, whatever its case and punctuation.
func Index(header []string, name string) int {
	return slices.IndexFunc(header, func(other string) bool { return cells.Fold(other) == cells.Fold(name) })
}

func classify(names []string, head func() []table.Row, opts input.Options) Layout {
	blank := Layout{Market: -1, opts: opts, names: names, head: head, folded: map[string][]int{}}
	for i, name := range names {
		key := cells.Fold(name)
		blank.folded[key] = append(blank.folded[key], i)
	}
	if l := blank.assign(input.Panel, nil, panelNames, tradeNames); l.hasAll(panelNames, tradeNames) {
		return l
	}
	// Only a query puts IRI's categories in one table. A user's file with that column is a sales table,
	// and so is the result of a query whose columns the user gives roles.
	isIRI := blank.folded["category"] == nil
	if opts.SQL != "" {
		isIRI = len(opts.Columns) == 0
	}
	if l := blank.assign(input.IRI, nil, upcPartNames, tradeNames, promotionNames); l.hasAll(upcPartNames, tradeNames) && isIRI {
		l.find(naming{input.Category, []string{"category"}}, nil)
		return l
	}
	if l := blank.assign(input.Stub, nil, upcPartNames, stubNames); l.hasAll(upcPartNames, stubNames) && blank.folded["week"] == nil {
		return l
	}
	if len(names) == 1 {
		blank.fail("there is neither a header line nor a JSON object: the file starts with %s", blank.list())
	}
	sales := blank.asSales()
	choices := blank.asChoices(sales.Near)
	if choices.Problem == nil || sales.Problem != nil && (choices.Near && !sales.Near || choices.Has(input.Chosen)) {
		return choices
	}
	if sales.Problem == nil && head != nil {
		sales.weighEvidence()
	}
	return sales
}

// assign finds the columns of some roles. The given names come before the usual ones.
func (l Layout) assign(kind input.Kind, given map[string]string, namings ...[]naming) Layout {
	l.Kind, l.places = kind, map[input.Role][]int{}
	for _, n := range slices.Concat(namings...) {
		l.find(n, given)
	}
	return l
}

// extraRoles add to a table that can be read without them, so a doubt about one is only a warning.
var extraRoles = []input.Role{input.Price, input.Bundle, input.Cost, input.Shopper}

// idRoles are those in which several columns can make one id.
var idRoles = []input.Role{
	input.Category, input.Store, input.Vendor, input.Item, input.Brand, input.Case, input.Alternative, input.Shopper,
}

func (l *Layout) find(n naming, given map[string]string) {
	if n.role == input.Category && l.opts.OneCategory != "" {
		return
	}
	if name, isGiven := given[string(n.role)]; isGiven {
		if name != "" {
			l.findGiven(n.role, name)
		}
		return
	}
	tiers := l.candidates(n, given)
	if len(tiers) == 0 {
		return
	}
	best, doubt := tiers[0], "columns %q and %q could both be the %s"
	switch {
	case len(best) > 1 && slices.Contains(extraRoles, n.role):
		l.warn(doubt+", so neither is: choose with --column %[3]s=NAME", l.names[best[0]], l.names[best[1]], n.role)
		return
	case len(best) > 1:
		l.fail(doubt+": choose with --column %[3]s=NAME", l.names[best[0]], l.names[best[1]], n.role)
	case len(tiers) > 1 && (n.role == input.Units || n.role == input.Dollars || n.role == input.Price):
		l.warn(doubt+", and the first is taken (--column %[3]s=NAME settles it)", l.names[best[0]], l.names[tiers[1][0]], n.role)
	}
	l.places[n.role] = best[:1]
}

// candidates returns the columns that have a role's usual names, by tier. Of several, the empty ones do not count.
func (l *Layout) candidates(n naming, given map[string]string) (tiers [][]int) {
	for _, tier := range n.tiers {
		var places []int
		for usual := range strings.FieldsSeq(tier) {
			places = append(places, l.folded[usual]...)
		}
		for _, taken := range given {
			places = slices.DeleteFunc(places, func(i int) bool { return taken != "" && cells.Fold(l.names[i]) == cells.Fold(taken) })
		}
		tiers = append(tiers, places)
	}
	if all := slices.Concat(tiers...); len(all) > 1 && slices.ContainsFunc(all, l.isFilled) {
		for i := range tiers {
			tiers[i] = slices.DeleteFunc(tiers[i], func(place int) bool { return !l.isFilled(place) })
		}
	}
	return slices.DeleteFunc(tiers, func(places []int) bool { return len(places) == 0 })
}

func (l *Layout) findGiven(role input.Role, name string) {
	names := []string{name}
	if !slices.Contains(l.names, name) && strings.Contains(name, ",") && slices.Contains(idRoles, role) {
		names = strings.Split(name, ",")
	}
	for _, name := range names {
		place := l.named(name)
		if place < 0 {
			l.fail("there is no column %q for --column %s (the columns are %s)", name, role, l.list())
			continue
		}
		l.places[role] = append(l.places[role], place)
	}
}

// named returns the place of the column that the user means by a name.
func (l *Layout) named(name string) int {
	if exact := slices.Index(l.names, name); exact >= 0 && !slices.Contains(l.names[exact+1:], name) {
		return exact
	}
	places := l.folded[cells.Fold(name)]
	if len(places) == 0 || cells.Fold(name) == "" {
		return -1
	}
	if len(places) > 1 {
		l.fail("columns %q and %q could both be %q: rename one of them", l.names[places[0]], l.names[places[1]], name)
	}
	return places[0]
}

// isFilled reports whether a column has a value in the first rows. Without them, it is taken to have.
func (l *Layout) isFilled(place int) bool {
	return l.head == nil || slices.ContainsFunc(l.head(), func(row table.Row) bool { return len(row.Cells[place]) > 0 })
}

// need is a role that a kind of table must have, with the advice for one that lacks it.
type need struct {
	role   input.Role
	met    bool
	advice string
}

// require makes the needs that are not met the problem, all at once, and returns how many they are.
func (l *Layout) require(otherwise string, needs ...need) int {
	var roles, advice []string
	for _, n := range needs {
		if !n.met {
			roles = append(roles, "no "+string(n.role)+" column")
			advice = append(advice, fmt.Sprintf("the %s with --column %[1]s=NAME%s", n.role, n.advice))
		}
	}
	if len(roles) > 0 {
		l.fail("%s among %s: name %s%s", strings.Join(roles, " and "), l.list(), strings.Join(advice, ", and "), otherwise)
	}
	return len(roles)
}

func (l *Layout) fail(format string, args ...any) {
	l.Problem = cmp.Or(l.Problem, fmt.Errorf(format, args...))
}

func (l *Layout) warn(format string, args ...any) {
	l.Warnings = append(slices.Clip(l.Warnings), fmt.Sprintf(format, args...))
}

// flag spells the flag that gives a column a role.
func (l *Layout) flag(role input.Role, place int) string {
	return spell.Shell("--column", string(role)+"="+l.names[place])
}

func (l *Layout) list() string {
	const most = 40
	var quoted []string
	for _, name := range l.names[:min(most, len(l.names))] {
		quoted = append(quoted, input.Quote([]byte(name)))
	}
	if len(l.names) > most {
		quoted = append(quoted, strconv.Itoa(len(l.names)-most)+" more")
	}
	return strings.Join(quoted, ", ")
}

// Has reports whether some column has a role.
func (l *Layout) Has(role input.Role) bool { return len(l.places[role]) > 0 }

// HasPromotions reports whether the table has IRI's F, D and PR.
func (l *Layout) HasPromotions() bool { return l.hasAll(promotionNames) }

func (l *Layout) hasAll(namings ...[]naming) bool {
	return !slices.ContainsFunc(slices.Concat(namings...), func(n naming) bool { return !l.Has(n.role) })
}

// At returns the place of a role's column, or of the first of them.
func (l *Layout) At(role input.Role) int {
	if !l.Has(role) {
		return -1
	}
	return l.places[role][0]
}

// Places returns the places of the columns that make a role's id.
func (l *Layout) Places(role input.Role) []int { return l.places[role] }

func (l *Layout) isGiven(role input.Role) bool {
	_, given := l.opts.Columns[string(role)]
	return given
}

// rolePlaces returns the columns that have a role, in order.
func (l *Layout) rolePlaces() (places []int) {
	for _, of := range l.places {
		places = append(places, of...)
	}
	for _, offer := range l.offers {
		places = append(places, offer.place)
	}
	slices.Sort(places)
	return slices.Compact(places)
}
