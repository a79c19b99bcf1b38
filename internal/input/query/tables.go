package query

import (
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
)

// Table is what a query sees under one name.
type Table struct {
	Name  string
	Files []input.File
	// Distinct tells that the files repeat each other's rows, as IRI's side tables do from year to year.
	Distinct bool
	// Part tells that its rows are also in a table of more files.
	Part bool
}

// allIRI is the table of all of IRI's store files.
const allIRI = "iri"

// Tables gives each file's rows the file's name, and also any name that it shares with others.
// Files of one name, in whatever case, are one table.
func Tables(files []input.File) (tables []Table) {
	places := map[string]int{}
	for _, f := range files {
		if f.Ignored != "" {
			continue
		}
		names := []string{f.Stem(), f.Category}
		switch f.Kind {
		case input.IRI:
			names = []string{f.Stem(), f.Category + "_" + input.ParseIRIName(f.Base()).Outlet, f.Category, allIRI}
		case input.Panel:
			names[1] += "_panel"
		case input.Stub:
			names[1] = "prod_" + f.Category
		}
		names = slices.CompactFunc(names, strings.EqualFold)
		for i, name := range names {
			key := strings.ToLower(name)
			if _, seen := places[key]; !seen {
				places[key], tables = len(tables), append(tables, Table{Name: name, Part: i < len(names)-1 && name != f.Category})
			}
			t := &tables[places[key]]
			t.Files = append(t.Files, f)
			t.Distinct = len(t.Files) > 1 && (f.Kind == input.Stub || key == "delivery_stores")
		}
	}
	return tables
}

// token matches the parts of a query: a comment or a string, which names no table, or a name with or without quotes.
var token = regexp.MustCompile(`(?s)--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"((?:[^"]|"")*)"|([\pL\pN_$]+)`)

// Named returns the tables whose names are in a query. No others need be read.
func Named(sql string, tables []Table) []Table {
	names := map[string]bool{}
	for _, m := range token.FindAllStringSubmatch(sql, -1) {
		names[strings.ToLower(strings.ReplaceAll(m[1], `""`, `"`)+m[2])] = true
	}
	return slices.DeleteFunc(slices.Clone(tables), func(t Table) bool { return !names[strings.ToLower(t.Name)] })
}

// Category returns the category of a result that has no column for it: that of the largest table's files.
func Category(named []Table) (category string) {
	largest := int64(-1)
	for _, t := range named {
		var size int64
		for _, f := range t.Files {
			size += f.Size
			if f.Kind == input.IRI {
				return f.Category // though its stub may be larger
			}
		}
		if size > largest {
			largest, category = size, t.Name
		}
	}
	return category
}

// asTable returns a file as the reader must see it. IRI's store files get their category as a column.
func asTable(f input.File) input.File {
	if f.Kind == input.IRI {
		f.Folders = path.Join(f.Folders, "category="+url.PathEscape(f.Category))
	}
	f.Kind = input.Table
	return f
}
