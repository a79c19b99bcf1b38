package columns

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// A column's name may mislead: `amount` can be money or a pack's size, and `price` can be that of a whole row.
// The functions here hold the roles that names gave against the table's first rows.

// weighEvidence checks the roles that names gave a sales table's columns against their first values.
func (l *Layout) weighEvidence() {
	if !l.Has(input.Price) {
		delete(l.places, input.Bundle)
	}
	if !l.Has(input.Units) {
		if !l.opts.Declined(input.Units) {
			l.lookForUnits()
		}
		return
	}
	if !l.isGiven(input.Units) {
		l.doubtUnits()
	}
	if at := l.At(input.Dollars); l.isVague(input.Dollars) && l.scaling(at) == sameForAnyUnits {
		l.warn("%q stays the same when the units change, so it is not read as dollars "+
			"(%s says that it is, and %s that it is the price of a unit)",
			l.names[at], l.flag(input.Dollars, at), l.flag(input.Price, at))
		delete(l.places, input.Dollars)
	}
	for _, role := range []input.Role{input.Price, input.Cost} {
		switch at := l.At(role); {
		case at < 0:
		case isAmong(l.names[at], rowCostNames):
			l.RowTotals = append(l.RowTotals, role)
		case !l.Has(input.Bundle) && l.scaling(at) == growsWithUnits:
			l.RowTotals = append(l.RowTotals, role)
			l.warn("%q grows in step with the units, so it is read as the %s of the whole row, not of one unit", l.names[at], role)
		}
	}
}

// isVague reports whether a role went to a column for a name that could mean something else.
func (l *Layout) isVague(role input.Role) bool {
	return l.Has(role) && !l.isGiven(role) && isAmong(l.names[l.At(role)], vagueNames)
}

// lookForUnits warns that a table has no units, and says which of its columns may hold them.
func (l *Layout) lookForUnits() {
	onePerProduct, maybe := l.OneRowForEachProduct(), -1
	for place, name := range l.names {
		free := l.isFree(place)
		if isAmong(name, unitsLikeNames) && free && l.holdsCounts(place) {
			maybe = place
			break
		}
		// Where a product has one row a day, something must say how much of it sold.
		if maybe < 0 && free && onePerProduct && !idName.MatchString(name) && !l.isFeature(name) && l.holdsCounts(place) {
			maybe = place
		}
	}
	const noUnits = "there is no units column, so each row is one unit"
	if maybe < 0 {
		l.warn(noUnits + " (--column units=NAME names one)")
		return
	}
	l.MaybeUnits = l.names[maybe]
	if maybe == l.At(input.Dollars) {
		l.warn(noUnits+", and %q is read as dollars, though it has only whole numbers: if those are units, say so with %s",
			l.MaybeUnits, l.flag(input.Units, maybe))
	} else {
		l.warn(noUnits+": if %q holds them, say so with %s", l.MaybeUnits, l.flag(input.Units, maybe))
	}
}

// doubtUnits warns of a column that may hold what sold, where that of the units may be the size of a pack.
func (l *Layout) doubtUnits() {
	at := l.At(input.Units)
	for place, name := range l.names {
		if !isAmong(name, unitsLikeNames) || !l.isFree(place) || !l.holdsCounts(place) {
			continue
		}
		if isAmong(name, soldNames) || l.OneRowForEachProduct() && !l.changesForAnItem(at) && l.changesForAnItem(place) {
			l.warn("%q is read as the units that sold, but %q may hold them: if so, say %s",
				l.names[at], name, l.flag(input.Units, place))
			return
		}
	}
}

// isFree reports whether a column has no role, or has one only for its vague name.
func (l *Layout) isFree(place int) bool {
	return !slices.Contains(l.rolePlaces(), place) || l.isVague(input.Dollars) && place == l.At(input.Dollars)
}

// changesForAnItem reports whether, in the first rows, some item has two values in a column.
func (l *Layout) changesForAnItem(place int) bool {
	last, items := map[string]string{}, l.finestID()
	for _, row := range l.head() {
		key, cell := l.itemKey(row, items), string(row.Cells[place])
		if before, seen := last[key]; seen && before != cell {
			return true
		}
		last[key] = cell
	}
	return false
}

// itemKey joins a row's vendor, brand and finest id.
func (l *Layout) itemKey(row table.Row, items []int) string {
	return joinCells(row, slices.Concat(l.places[input.Vendor], l.places[input.Brand], items))
}

var idName = regexp.MustCompile(`(?i)(?:^|id|no|code|key|number|receipt|order|transaction|basket|year|month|week|day|hour)$`)

// holdsCounts reports whether a column starts with whole numbers, some of them above 1.
func (l *Layout) holdsCounts(place int) bool {
	largest := 0.0
	for _, row := range l.head() {
		value, ok := cells.Guess(row.Cells[place])
		if !cells.IsMissing(row.Cells[place]) && (!ok || value != math.Trunc(value)) {
			return false
		}
		largest = max(largest, value)
	}
	return largest > 1
}

// OneRowForEachProduct reports whether the first rows of a sales table look like totals of a day or week:
// none has a shopper or a time of day, and no two have the same store, time and product.
func (l *Layout) OneRowForEachProduct() bool {
	seen := map[string]bool{}
	for _, row := range l.head() {
		key := l.key(row, input.Category, input.Store, input.Date, input.Year, input.Week,
			input.Vendor, input.Item, input.Brand, input.UPC)
		if _, clock, _ := strings.Cut(l.key(row, input.Date), ":"); seen[key] || len(clock) >= 2 && clock[:2] != "00" {
			return false
		}
		seen[key] = true
	}
	return !l.Has(input.Shopper)
}

// key joins a row's cells in some roles.
func (l *Layout) key(row table.Row, roles ...input.Role) string {
	var places []int
	for _, role := range roles {
		places = append(places, l.places[role]...)
	}
	return joinCells(row, places)
}

func joinCells(row table.Row, places []int) string {
	var key []byte
	for _, place := range places {
		key = append(append(key, row.Cells[place]...), 0)
	}
	return string(key)
}

// scaling is how a column moves with the units.
type scaling int

const (
	unclear scaling = iota
	sameForAnyUnits
	growsWithUnits
)

// scaling compares each of the first rows with the last one of its item that had other units.
// A verdict needs nine pairs in ten, and three at least.
func (l *Layout) scaling(place int) scaling {
	type sale struct{ units, value float64 }
	last, items := map[string]sale{}, l.finestID()
	var pairs, same, growing int
	for _, row := range l.head() {
		units, _ := cells.Guess(row.Cells[l.At(input.Units)])
		value, _ := cells.Guess(row.Cells[place])
		if units <= 0 || value <= 0 {
			continue
		}
		key := l.itemKey(row, items)
		if before, seen := last[key]; seen && before.units != units {
			growth, change := math.Log(units/before.units), math.Log(value/before.value)
			if pairs++; change == 0 {
				same++
			} else if math.Abs(change-growth) < math.Abs(change) {
				growing++
			}
		}
		last[key] = sale{units, value}
	}
	switch {
	case same >= 3 && 10*same >= 9*pairs:
		return sameForAnyUnits
	case growing >= 3 && 10*growing >= 9*pairs:
		return growsWithUnits
	}
	return unclear
}

// FirstTimes returns the distinct dates or weeks in the first rows of a sales table, and whether they could be
// the weeks of a year that the table does not give.
func (l *Layout) FirstTimes() (times []string, lacksYear bool) {
	if l.Kind != input.Sales {
		return nil, false
	}
	lacksYear = !l.Has(input.Date) && !l.Has(input.Year) && !l.isGiven(input.Year)
	for _, row := range l.head() {
		times = append(times, l.key(row, input.Date, input.Year, input.Week))
		if lacksYear {
			week, isNumber := cells.Digits(row.Cells[l.At(input.Week)])
			lacksYear = isNumber && week >= 1 && week <= 53
		}
	}
	slices.Sort(times)
	return slices.Clone(slices.Compact(times)), lacksYear
}
