// Package input describes the files that users bring and how to read them: IRI's store, panel and stub files,
// sales tables and choice files. Every row is checked, and is then either used or counted under a reason.
// Where a file could be read in two ways, it is refused with the option that settles the matter.
//
// The packages below it do the work. find lists the files, and sales, iri and choices read one kind each.
// They stand on reader, which takes bytes from unpack, rows from table, roles from columns and values from cells.
package input

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Kind is what a file holds.
type Kind string

// The kinds of file.
const (
	IRI     Kind = "iri"     // IRI's store sales
	Panel   Kind = "panel"   // IRI's household purchases
	Stub    Kind = "stub"    // IRI's product names
	Sales   Kind = "sales"   // any other sales table
	Choices Kind = "choices" // hotel JSON, and long and wide choice tables
	Table   Kind = "table"   // any table, as a query sees it
)

// Options says how to read files. The zero value decides everything from their content.
type Options struct {
	Product     string            // "vendor" (the default), "item" or "brand"
	Columns     map[string]string // column names by role; an empty name says that there is no such column
	DateOrder   string            // "dmy" or "mdy"
	Decimal     string            // "point" or "comma"
	Encoding    string
	Sheet       string
	Outside     string // the product that becomes no-purchase
	Panel       bool
	SkipBadRows bool

	Features     []string // column names, as the user wrote them
	Market       string   // the column that gives each store-week's shoppers, or ""
	KeepUnsold   bool     // a row of zero units stays, to say that its product was on offer
	Alternatives []string // of a choice file, each CODE=NAME or just NAME
	OneCategory  string   // the category of all the input, or ""
	SQL          string   // a query over the input's tables, whose result is read in their stead
}

// Validate reports wrong usage.
func (o Options) Validate() error {
	for _, option := range []struct {
		name, value string
		known       []string
	}{
		{"product", o.Product, []string{string(Vendor), string(Item), string(Brand)}},
		{"date order", o.DateOrder, []string{string(calendar.DayFirst), string(calendar.MonthFirst)}},
		{"decimal mark", o.Decimal, slices.Sorted(maps.Keys(cells.DecimalMarks))},
	} {
		if option.value != "" && !slices.Contains(option.known, option.value) {
			return suggest.Unknown(option.name, option.value, option.known)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Columns)) {
		if known := roleNames(); !slices.Contains(known, name) {
			return suggest.Unknown("column role", name, known)
		}
	}
	if _, err := cells.CleanID([]byte(o.Outside), false); err != nil && o.Outside != "" {
		return fmt.Errorf("the outside option is %q, %w", o.Outside, err)
	}
	if _, err := o.AlternativeList(); err != nil {
		return err
	}
	if o.Encoding != "" {
		_, err := table.Encoding(o.Encoding)
		return err
	}
	return nil
}

// ProductRole returns the role of the column that tells products apart.
func (o Options) ProductRole() Role {
	if o.Product == "" {
		return Vendor
	}
	return Role(o.Product)
}

// Declined reports whether the user said that there is no column in a role.
func (o Options) Declined(r Role) bool {
	name, given := o.Columns[string(r)]
	return given && name == ""
}

// One is the amount 1. Amounts are whole numbers of millionths, so that their sums are exact.
const One = cells.One

// ByItem reports whether sales must be kept apart by item, and by the values of their features and market.
func (o Options) ByItem() bool { return len(o.Features) > 0 || o.Market != "" }

// CodedAlternative is what a code in a choice file means.
type CodedAlternative struct{ Code, Name string }

// AlternativeList returns the alternatives as clean ids. One that is given by name alone is its own code.
func (o Options) AlternativeList() ([]CodedAlternative, error) {
	var list []CodedAlternative
	for _, entry := range o.Alternatives {
		code, name, coded := strings.Cut(entry, "=")
		if !coded {
			name = code
		}
		code, codeErr := cells.CleanID([]byte(code), false)
		name, nameErr := cells.CleanID([]byte(name), false)
		if codeErr != nil || nameErr != nil {
			return nil, fmt.Errorf("--alternatives has %q, want CODE=NAME, as in 1=TRAIN,2=CAR", entry)
		}
		if slices.ContainsFunc(list, func(a CodedAlternative) bool { return a.Code == code || a.Name == name }) {
			return nil, fmt.Errorf("--alternatives has %q, whose code or name is already taken", entry)
		}
		list = append(list, CodedAlternative{code, name})
	}
	return list, nil
}
