package find

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
)

// A table often comes in many files: one for each day or month, or the parts that Spark, pandas and DuckDB write.
// Their names differ only in a date or a part's number. Names that differ in anything else are of different tables.

var (
	// partName is that of a part, which takes its table's name from its folder.
	partName = regexp.MustCompile(`(?i)^(?:(?:part|data|chunk|shard)[-_. ]?(?:[mr]-)?\d+(?:[-_.].*)?|\d{6}_\d+|` +
		`(?:data_)?[0-9a-f-]{32,36}(?:[-_]\d+)?)$`)
	// period is a date, a month, a week, a quarter, a year or a numbered part within a name.
	period = strings.Join([]string{
		`\b(?:\d\d?[ ]){1,2}` + year + `\b`,
		`\b` + year + `(?:\d\d){0,2}(?: ?t? ?\d{6}z?| [wqm]?\d\d?(?: \d\d?)?|[wqm] ?\d\d?)?\b`,
		`\b(?:\d\d? ?)?` + month + `(?: ?\d\d?)?\b`,
		`\b(?:week|wk|kw|w|month|day|part|chunk|page|batch) ?\d{1,5}\b`,
		`\bq ?[1-4]\b`, `\bfy ?(?:\d\d){1,2}\b`,
	}, "|")
	span = regexp.MustCompile(`(?i)(?:` + period + `)(?: (?:to|thru|through) (?:` + period + `))?`)
	// numberedExport is a name that says only that the file has data, and numbers it.
	numberedExport  = regexp.MustCompile(`(?i)^(sales|orders|orders[ _]export|transactions|export|file|choices)[-_. (]*\d+\)?$`)
	numberedPart    = regexp.MustCompile(`(?i)(?:part|chunk|page|batch)[-_. ]?\d`)
	lettersThenYear = regexp.MustCompile(`(\pL{2})(` + year + `)`)
)

const (
	year  = `(?:19[5-9]\d|20\d\d)`
	month = `(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|` +
		`aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)`
)

// withoutPeriods returns what a name shares with the other files of its table: sales for sales_2021_01.
func withoutPeriods(name string) string {
	if m := numberedExport.FindStringSubmatch(name); m != nil {
		return m[1]
	}
	// Periods are matched in a copy that has spaces between its words, and the same length.
	const separators = "-_. "
	name = lettersThenYear.ReplaceAllString(name, "$1 $2")
	spaced := strings.NewReplacer("-", " ", "_", " ", ".", " ").Replace(name)
	for _, at := range slices.Backward(span.FindAllStringIndex(spaced, -1)) {
		name = strings.TrimRight(name[:at[0]], separators) + name[at[1]:]
	}
	return strings.Trim(name, separators)
}

// tableName returns the name of the table that a file would be a part of. Where the file's own name is only
// a date or a number, that is the name of the nearest folder that says more.
func (f *found) tableName() string {
	names := strings.Split(path.Dir(f.SlashedName()), "/")
	isNumber := func(name string) bool { return len(name) <= 2 && strings.Trim(name, "0123456789") == "" }
	// A day or a month is a bare number only below a year.
	isPeriod := func(name string) bool { return name != "" && withoutPeriods(name) == "" }
	dated := slices.ContainsFunc(names[max(0, len(names)-3):], isPeriod)
	if stem := f.Stem(); !partName.MatchString(stem) && withoutPeriods(stem) != "" && (!dated || !isNumber(stem)) {
		return withoutPeriods(stem)
	}
	for _, name := range slices.Backward(names) {
		folder := input.File{Path: strings.TrimSuffix(name, ".zip")}.Stem()
		if name != "" && !strings.Contains(name, "=") && withoutPeriods(folder) != "" && (!dated || !isNumber(name)) {
			return folder
		}
	}
	return f.Stem()
}

// canBePart leaves out IRI's files, whose names say what they are, and hotel JSON.
func (f *found) canBePart() bool {
	return f.Kind == input.Table || f.Kind == input.Sales || f.Kind == input.Choices && f.columns != nil
}

// joinParts gives the files that are one table its name as their category. A file that is alone keeps its own,
// unless that is only the number of a part.
func joinParts(files []found) {
	tables := map[string][]*found{}
	for i := range files {
		if f := &files[i]; f.Ignored == "" && f.canBePart() {
			key := string(f.Kind) + "/" + strings.ToLower(f.tableName())
			tables[key] = append(tables[key], f)
		}
	}
	for _, parts := range tables {
		first := parts[0]
		if len(parts) == 1 && (first.named || !partName.MatchString(first.Stem())) {
			continue
		}
		takeYearsFromNames(parts)
		if a, b := firstOverlap(parts); a != nil {
			if !a.hasCategory && a.folderCategory == "" {
				a.Warning = fmt.Sprintf("it is named as another period than %s, but starts with the same dates or weeks, "+
					"so each is a category of its own (--one-category NAME joins them)", b.Base())
			}
			continue
		}
		// Files of one name, in several folders, keep it whole.
		name := first.Category
		if partName.MatchString(name) || slices.ContainsFunc(parts, func(f *found) bool { return f.Category != name }) {
			name = first.tableName()
		}
		for _, f := range parts {
			f.Category, f.Part = name, len(parts) > 1
		}
		warnOfNamedFolders(parts)
	}
}

var yearInName = regexp.MustCompile(`(?:^|\D)(` + year + `)(?:\D|$)`)

// takeYearsFromNames gives a year column to files that are named for their years, and each start again at week 1.
func takeYearsFromNames(parts []*found) {
	years, firstYear := make([]string, len(parts)), map[string]string{} // by week
	restarts := false
	for i, f := range parts {
		m := yearInName.FindStringSubmatch(f.Stem())
		if m == nil {
			m = yearInName.FindStringSubmatch(path.Base(path.Dir(f.SlashedName())))
		}
		if m == nil || !f.lacksYear {
			return
		}
		years[i] = m[1]
		for _, week := range f.times {
			firstYear[week] = cmp.Or(firstYear[week], years[i])
			restarts = restarts || firstYear[week] != years[i]
		}
	}
	for i := 0; restarts && i < len(parts); i++ {
		parts[i].Folders = path.Join(parts[i].Folders, "year="+years[i])
	}
}

// firstOverlap returns two files whose names differ in what seems a period, though most of their first dates do not.
// Such numbers are more likely codes, as in dept_2010 and dept_2020.
func firstOverlap(parts []*found) (later, earlier *found) {
	owners := map[string]*found{}
	for _, f := range parts {
		if stem := f.Stem(); partName.MatchString(stem) || numberedExport.MatchString(stem) || numberedPart.MatchString(stem) {
			continue
		}
		shared := 0
		for _, time := range f.times {
			key := f.Folders + "/" + f.folderCategory + "/" + time
			if owners[key] = cmp.Or(owners[key], f); owners[key].Stem() != f.Stem() {
				shared, earlier = shared+1, owners[key]
			}
		}
		if shared > 1 && 2*shared > len(f.times) { // the files of a week's days share its one number
			return f, earlier
		}
	}
	return nil, nil
}

// readFolders takes columns from the folders named KEY=VALUE above a file: those within the input that it lies under,
// and those right above that. A category is taken from any height.
func (f *found) readFolders(root string) {
	names := strings.Split(path.Dir(f.SlashedName()), "/")
	first := min(len(names), strings.Count(filepath.ToSlash(filepath.Clean(root)), "/"))
	for first > 0 && strings.Contains(names[first-1], "=") {
		first--
	}
	for i, name := range names {
		switch keys, values := (input.File{Folders: name}).FolderColumns(); {
		case !strings.Contains(name, "=") || keys == nil:
		case strings.EqualFold(keys[0], string(input.Category)):
			f.folderCategory = cmp.Or(values[0], input.UnknownCategory)
		case i >= first:
			f.Folders = path.Join(f.Folders, name)
		}
	}
}
