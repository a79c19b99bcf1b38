package find

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
)

// Some names leave open whether files are one table: pos_01 and pos_02 may be months or departments, and
// a/sales.csv and b/sales.csv may be regions or categories. The first rows settle it, or the user is told.

// namesItsCategory reports whether a sales file takes its category from its name.
func (f *found) namesItsCategory() bool {
	return f.Kind == input.Sales && f.Ignored == "" && !f.hasCategory && f.folderCategory == ""
}

var (
	numberedName = regexp.MustCompile(`^(.*?)[-_. ]*(\d+)$`)
	categoryWord = regexp.MustCompile(
		`(?i)(?:cat|category|dept|department|class|group|module|aisle|family|product|item|sku|brand|vendor)$`)
)

// joinNumbered joins the sales files whose names differ only in a number, if each starts at dates of its own.
// Otherwise they stay apart, with a warning.
func joinNumbered(files []found) {
	series := map[string][]*found{}
	for i := range files {
		f := &files[i]
		m := numberedName.FindStringSubmatch(f.Category)
		// Bare numbers of three digits or more are codes.
		if m != nil && f.namesItsCategory() && !f.Part && (m[1] != "" || len(m[2]) <= 2) {
			key := path.Dir(f.SlashedName()) + "/" + m[1]
			series[key] = append(series[key], f)
		}
	}
	for key, parts := range series {
		switch name := path.Base(key); {
		case len(parts) == 1 || parts[0].Warning != "" || parts[1].Warning != "":
		case startApart(parts) && !categoryWord.MatchString(name):
			for _, f := range parts {
				f.Category, f.Part = strings.TrimSuffix(name, ".zip"), true
			}
		default:
			parts[0].Warning = fmt.Sprintf("it and %s are a category each (%s)", parts[1].Base(), oneCategoryAdvice)
		}
	}
}

const oneCategoryAdvice = "if they are one table, say so with --one-category NAME"

// startApart reports whether no two files have a date or a week in common in their first rows.
func startApart(files []*found) bool {
	seen := map[string]bool{}
	for _, f := range files {
		for _, time := range f.times {
			if seen[time] {
				return false
			}
			seen[time] = true
		}
	}
	return true
}

// warnOfPeriodsAsCategories points out files that are a category each, though no two start at the same dates.
func warnOfPeriodsAsCategories(files []found) {
	byCategory := map[string]*found{}
	for i := range files {
		if f := &files[i]; f.namesItsCategory() && len(f.times) > 0 {
			if f.Part || f.Warning != "" {
				return
			}
			byCategory[f.Category] = f
		}
	}
	categories := slices.SortedFunc(maps.Values(byCategory), func(a, b *found) int {
		return strings.Compare(a.Category, b.Category)
	})
	if len(categories) > 1 && startApart(categories) {
		categories[0].Warning = fmt.Sprintf("it and %s are a category each, though they start at different dates (%s)",
			categories[1].Base(), oneCategoryAdvice)
	}
}

// warnOfNamedFolders points out parts of a table that have one name and cover the same dates, in folders named by words.
func warnOfNamedFolders(parts []*found) {
	first := map[string]*found{}
	for _, f := range parts {
		folder, other := path.Base(path.Dir(f.SlashedName())), first[f.Stem()]
		switch {
		case !f.namesItsCategory() || f.Folders != "" || withoutPeriods(folder) == "":
		case other == nil:
			first[f.Stem()] = f
		case path.Dir(other.SlashedName()) != path.Dir(f.SlashedName()) && !startApart([]*found{other, f}):
			other.Warning = fmt.Sprintf("it and %s are read as one category, %q "+
				"(if each folder is a category, name it category=NAME, or run it alone)",
				path.Join(folder, f.Base()), f.Category)
			return
		}
	}
}
