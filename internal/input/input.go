// Package input finds the files that users bring and reads them: IRI's store, panel and stub files,
// sales tables and choice files. Every row is checked, and is then either used or counted under a reason.
// Where a file could be read in two ways, it is refused with the option that settles the matter.
package input

import (
	"fmt"
	"maps"
	"slices"

	"github.com/klauspost/compress/zip"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/suggest"
	"github.com/choicelab/choicelab/internal/table"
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
}

// Validate reports wrong usage.
func (o Options) Validate() error {
	for _, option := range []struct {
		name, value string
		known       []string
	}{
		{"product", o.Product, []string{string(vendor), string(item), string(brand)}},
		{"date order", o.DateOrder, []string{string(calendar.DayFirst), string(calendar.MonthFirst)}},
		{"decimal mark", o.Decimal, slices.Sorted(maps.Keys(decimalMarks))},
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
	if _, err := cleanID([]byte(o.Outside), false); err != nil && o.Outside != "" {
		return fmt.Errorf("the outside option is %q, %w", o.Outside, err)
	}
	if o.Encoding != "" {
		_, err := table.Encoding(o.Encoding)
		return err
	}
	return nil
}

func (o Options) product() role {
	if o.Product == "" {
		return vendor
	}
	return role(o.Product)
}

// declined reports whether the user said that there is no column in a role.
func (o Options) declined(r role) bool {
	name, given := o.Columns[string(r)]
	return given && name == ""
}

// File is one file on disk or in a zip.
type File struct {
	Path  string
	Entry string // inside the zip at Path, or ""
	Kind  Kind   // "" if it is of no known kind
	// Category is IRI's code, or else the name without extensions, which serves when there is no category column.
	Category  string
	Weeks     calendar.Range // where the name gives them
	Size      int64          // as stored; what progress adds up to
	Ignored   string         // why it is not used, or ""
	Synthetic bool           // a SYNTHETIC.json lies beside or above it

	opened *zip.File // only within Find, which would otherwise read a zip's directory once for each entry
}

// Name returns the path, followed by the entry if the file is in a zip.
func (f File) Name() string {
	if f.Entry == "" {
		return f.Path
	}
	return f.Path + "/" + f.Entry
}
