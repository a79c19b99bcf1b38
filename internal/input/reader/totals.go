package reader

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// Reports and pivot tables have rows that total the others. But Total is also a cereal, and Colgate Total a
// toothpaste. So a name that could be either is a total only if its numbers add up.

// totalKind is how much a cell looks like the name of a total.
type totalKind int

const (
	noTotal     totalKind = iota
	partlyTotal           // Acme Total, All stores
	justTotal
	surelyTotal
)

var (
	sureTotals = strings.Fields("grandtotal subtotal subtotals " +
		"totals gesamtergebnis zwischensumme totalgénéral soustotal totalgeneral")
	totalWords = strings.Fields("total totals subtotal all sum overall gesamt summe ergebnis totaal totale 合計 合计")
)

func totalWord(cell []byte) totalKind {
	isSeparator := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	words := strings.FieldsFunc(strings.ToLower(cells.CleanText(cell)), isSeparator)
	switch {
	case len(words) == 0:
		return noTotal
	case slices.Contains(sureTotals, strings.Join(words, "")):
		return surelyTotal
	case len(words) == 1 && slices.Contains(totalWords, words[0]):
		return justTotal
	case slices.Contains(totalWords, words[0]) || slices.Contains(totalWords, words[len(words)-1]) ||
		slices.Contains(words, "total") || slices.Contains(words, "subtotal"):
		return partlyTotal
	}
	return noTotal
}

// Totals spots the rows that total others.
type Totals struct {
	reader        *Reader
	keys          []int // the columns that say what a row is of
	time, amount  int
	kinds         map[string]totalKind // by spelling
	addsUp        map[totalName]bool   // nil until the file has been surveyed
	leftOut, kept []string             // names
}

type totalName struct {
	key  int
	name string
}

// Totals watches the columns of some roles, and checks sums in the first of the amounts that the table has.
func (r *Reader) Totals(keys, amounts []input.Role) *Totals {
	t := &Totals{reader: r, time: r.Columns.At(input.Date), amount: -1, kinds: map[string]totalKind{}}
	if t.time < 0 {
		t.time = r.Columns.At(input.Week)
	}
	for _, role := range keys {
		t.keys = append(t.keys, r.Columns.Places(role)...)
	}
	if i := slices.IndexFunc(amounts, r.Columns.Has); i >= 0 {
		t.amount = r.Columns.At(amounts[i])
	}
	r.finishers = append(r.finishers, func() error {
		if len(t.leftOut) > 0 {
			r.Warn("rows that total the others were left out: %s", input.Examples(t.leftOut))
		}
		if len(t.kept) > 0 {
			r.Warn("%s is read as an id, since its rows are not the sums of others: if they are totals, filter them out with --sql",
				input.Examples(t.kept))
		}
		return nil
	})
	return t
}

// Drop reports whether a row is a total, and if so counts it as dropped. Call it once the row's ids have been read,
// with any error that they gave.
func (t *Totals) Drop(row *table.Row, fault error) (bool, error) {
	r := t.reader
	if !r.sawTotalLike && fault == nil {
		return false, nil
	}
	r.sawTotalLike = false
	hasGap := slices.ContainsFunc(t.keys, func(place int) bool {
		return len(row.Cells[place]) == 0 && place != r.Columns.At(input.Category)
	})
	for key, place := range t.keys {
		kind := t.kind(row.Cells[place])
		if kind == noTotal {
			continue
		}
		isTotal := kind == surelyTotal || place == t.time || kind == justTotal && hasGap
		if !isTotal && t.addsUp == nil {
			if err := t.survey(); err != nil {
				return false, err
			}
		}
		if isTotal || t.addsUp[totalName{key, string(row.Cells[place])}] {
			r.Report.Dropped[input.TotalRow]++
			t.leftOut = noteName(t.leftOut, row.Cells[place])
			return true, nil
		}
		if kind == justTotal && !bytes.EqualFold(row.Cells[place], []byte("all")) {
			t.kept = noteName(t.kept, row.Cells[place])
		}
	}
	return false, nil
}

func noteName(names []string, cell []byte) []string {
	const most = 1000
	if name := input.Quote(cell); len(names) < most && !slices.Contains(names, name) {
		return append(names, name)
	}
	return names
}

func (t *Totals) kind(cell []byte) totalKind {
	if _, isNumber := cells.Digits(cell); isNumber || len(cell) > cells.MaxIDBytes {
		return noTotal
	}
	kind, known := t.kinds[string(cell)]
	if !known {
		if kind = totalWord(cell); len(t.kinds) < maxSpellings {
			t.kinds[string(cell)] = kind
		}
	}
	return kind
}

// runningSum adds up some rows.
type runningSum struct {
	amount float64
	rows   int
}

func (s *runningSum) add(amount float64) { s.amount, s.rows = s.amount+amount, s.rows+1 }

func (s runningSum) equals(amount float64) bool {
	return math.Abs(s.amount-amount) <= 1e-4*math.Abs(amount)
}

// totalEvidence is what the rows of one name show.
type totalEvidence struct {
	runningSum
	// Of its rows that follow others, how many equal their sum, how many do not, and whether any sum was of several.
	matches, misses int
	several         bool
}

// rowsAbove sums the rows that a total could be of.
type rowsAbove struct {
	sinceTotal runningSum
	runs       []runningSum // for each key, the last rows that differ only in it
	previous   []string
}

func (a *rowsAbove) add(row *table.Row, keys []int, amount float64) {
	for key, place := range keys {
		if a.previous[key] != string(row.Cells[place]) {
			kept := a.runs[key]
			clear(a.runs)
			a.previous[key], a.runs[key] = string(row.Cells[place]), kept
		}
	}
	for key := range a.runs {
		a.runs[key].add(amount)
	}
	a.sinceTotal.add(amount)
}

// explain returns how many rows above add up to an amount, or 0.
func (a *rowsAbove) explain(key int, amount float64) int {
	for _, sum := range []runningSum{a.sinceTotal, a.runs[key]} {
		if sum.equals(amount) {
			return sum.rows
		}
	}
	return 0
}

// survey finds the names whose rows add up: each to the rows just above it, or all together to all the others.
func (t *Totals) survey() error {
	t.addsUp = map[totalName]bool{}
	if t.amount < 0 {
		return nil
	}
	var ordinary runningSum
	above := rowsAbove{runs: make([]runningSum, len(t.keys)), previous: make([]string, len(t.keys))}
	evidence := map[totalName]*totalEvidence{}
	families := make([]runningSum, len(t.keys)) // of the names such as "Acme Total" and "Bolt Total"
	err := t.reader.Survey(func(row *table.Row) error {
		amount, _ := cells.Guess(row.Cells[t.amount])
		key := slices.IndexFunc(t.keys, func(place int) bool { return t.kind(row.Cells[place]) != noTotal })
		if key < 0 {
			ordinary.add(amount)
			above.add(row, t.keys, amount)
			return nil
		}
		name, inFamily := totalName{key, string(row.Cells[t.keys[key]])}, t.kind(row.Cells[t.keys[key]]) == partlyTotal
		if evidence[name] == nil {
			evidence[name] = &totalEvidence{}
		}
		e, summed := evidence[name], above.explain(key, amount)
		if e.add(amount); inFamily {
			families[key].add(amount)
		}
		if summed > 0 {
			e.matches, e.several = e.matches+1, e.several || summed > 1
		} else if above.sinceTotal.rows > 0 {
			e.misses++
		}
		if summed == 0 && inFamily { // it may be a product, and so part of the next total
			above.add(row, t.keys, amount)
		} else {
			above.sinceTotal = runningSum{}
			clear(above.runs)
		}
		return nil
	})
	coversAll := func(s runningSum, more float64) bool { return ordinary.rows > s.rows && s.equals(ordinary.amount+more) }
	for name, e := range evidence {
		family := families[name.key]
		if t.kind([]byte(name.name)) == partlyTotal {
			t.addsUp[name] = coversAll(family, 0)
		} else {
			t.addsUp[name] = coversAll(e.runningSum, family.amount)
		}
		t.addsUp[name] = t.addsUp[name] || coversAll(e.runningSum, 0) || e.several && e.matches >= 4*e.misses
	}
	return err
}
