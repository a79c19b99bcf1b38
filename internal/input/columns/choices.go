package columns

import (
	"maps"
	"regexp"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// offer is a wide table's column that says whether a product was available.
type offer struct {
	product string // as the header spells it
	place   int
}

var offerName = regexp.MustCompile(`(?i)^(?:av(?:ail|ailable)?(?:[ _.](.+)|(\d+))|(.+?)[ _.]av(?:ail|ailable)?)$`)

// asChoices returns a long or a wide layout. A table that is nearly one of sales must clearly be one of them.
func (l Layout) asChoices(nearSales bool) Layout {
	given := map[string]string{}
	maps.Copy(given, l.opts.Columns)
	if !l.isGiven(input.Count) && l.isFeature("count") {
		given[string(input.Count)] = ""
	}
	long, wide := l.assign(input.Choices, given, choiceNames, longNames), l.assign(input.Choices, given, choiceNames)
	wide.Wide = true
	for i, name := range l.names {
		if m := offerName.FindStringSubmatch(name); m != nil && !slices.Contains(long.rolePlaces(), i) {
			wide.offers = append(wide.offers, offer{m[1] + m[2] + m[3], i})
		}
	}
	meant := len(l.opts.Alternatives) > 0 || slices.ContainsFunc([]input.Role{input.Case, input.Alternative, input.Chosen}, l.isGiven)
	if len(wide.offers) > 1 || len(wide.offers) == 1 && !long.Has(input.Alternative) {
		wide.findFirstProducts()
		wide.Near = wide.require("", need{input.Chosen, wide.hasOutcome(), ""}) == 0 || len(wide.offers) > 1
		return wide
	}
	// Without availability, only the columns for each product show that a row is a whole case.
	if isLong := long.Has(input.Alternative) && long.Has(input.Case); !isLong && (!nearSales || meant) {
		noEvidence := l.head == nil || len(l.head()) == 0
		if wide.findFirstProducts(); wide.hasOutcome() && (noEvidence && !long.Has(input.Alternative) || len(wide.Products) > 1) {
			wide.Near = true
			return wide
		}
	}
	return long.asLong(given, nearSales, meant)
}

func (l Layout) asLong(given map[string]string, nearSales, meant bool) Layout {
	if l.Has(input.Price) || l.isGiven(input.Cost) {
		l.find(choiceCostNames, given)
	}
	// Each alternative may have a count instead of a flag. But many tables have an id, an item and a count.
	namedSo := l.Has(input.Case) && isAmong(l.names[l.At(input.Case)], caseNames) ||
		l.Has(input.Alternative) && isAmong(l.names[l.At(input.Alternative)], alternativeNames)
	counted := !l.Has(input.Chosen) && (meant || namedSo && !nearSales)
	if counted && !l.Has(input.Count) {
		l.find(countNames, given)
	}
	if l.Has(input.Chosen) && l.Has(input.Count) && l.head != nil && l.countDescribesAlternatives() {
		name := l.names[l.At(input.Count)]
		if l.isGiven(input.Count) {
			l.warn("%q differs within a case, and the chosen row's applies (if each alternative has its count, add --column choice=)",
				name)
		} else {
			l.warn("%q differs within a case, so it is not read as how often the choice was made (%s says that it is)",
				name, l.flag(input.Count, l.At(input.Count)))
			delete(l.places, input.Count)
		}
	}
	l.NamesChoice = l.head != nil && l.Has(input.Chosen) && l.Has(input.Case) && l.choiceIsThatOfTheCase()
	otherwise := ""
	if !l.Has(input.Alternative) {
		otherwise = "; or if each row is a whole case, list the products with --alternatives A,B, or with their codes as in 1=A,2=B"
	}
	missing := l.require(otherwise,
		need{input.Chosen, l.Has(input.Chosen) || counted && l.Has(input.Count), ""},
		need{input.Alternative, l.Has(input.Alternative), ""},
		need{input.Case, l.Has(input.Case), " (A,B for several that make one id)"})
	l.Near = meant || missing <= 1 && (l.Has(input.Chosen) || l.folded["alt"] != nil)
	return l
}

// countDescribesAlternatives reports whether the rows of a case have different counts, other than zero.
// A case's weight is the same in all its rows, or is given only in the chosen one.
func (l *Layout) countDescribesAlternatives() bool {
	first := map[string]string{}
	for _, row := range l.head() {
		cell := row.Cells[l.At(input.Count)]
		if value, ok := cells.Guess(cell); ok && value == 0 || cells.IsMissing(cell) {
			continue
		}
		key := l.key(row, input.Category, input.Case)
		if other, seen := first[key]; seen && other != string(cell) {
			return true
		}
		first[key] = string(cell)
	}
	return false
}

// choiceIsThatOfTheCase reports whether the choice column is the same in all the rows of a case, of which some
// have several, and is not always a flag.
func (l *Layout) choiceIsThatOfTheCase() bool {
	first, repeats, flags := map[string]string{}, false, true
	for _, row := range l.head() {
		key, cell := l.key(row, input.Category, input.Case), row.Cells[l.At(input.Chosen)]
		other, seen := first[key]
		if seen && other != string(cell) {
			return false
		}
		value, isNumber := cells.Guess(cell)
		_, isWord := cells.ParseWord(cell)
		isFlag := isWord || len(cell) == 0 || isNumber && (value == 0 || value == 1)
		first[key], repeats, flags = string(cell), repeats || seen, flags && isFlag
	}
	return repeats && !flags
}
