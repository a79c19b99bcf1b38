package input

import (
	"cmp"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// IRICategories are the codes of IRI's 31 categories.
var IRICategories = strings.Fields(`beer blades carbbev cigets coffee coldcer deod diapers factiss fzdinent fzpizza
	hhclean hotdog laundet margbutr mayo milk mustketc paptowl peanbutr photo razors saltsnck shamp soup spagsauc
	sugarsub toitisu toothbr toothpa yogurt`)

// SyntheticMarker is the file that marks a folder's data as generated.
const SyntheticMarker = "SYNTHETIC.json"

var (
	tradeFile  = regexp.MustCompile(`^([a-z0-9]+)_(groc|drug|mass|panel_[a-z]{2})_(\d{4})_(\d{4})(?:\D|$)`)
	stubFile   = regexp.MustCompile(`^prod\d*_([a-z0-9]+)`)
	partition  = regexp.MustCompile(`(?i)(?:^|/)category=([^/]+)/`) // as Spark, pandas and DuckDB split a table by a column
	extensions = regexp.MustCompile(`(?i)(?:\.(?:csv|tsv|tab|txt|dat|prn|json|xlsx|xlsm|xls|parquet|pq|gz|gzip|zst|zstd))+$`)
	Leftover   = regexp.MustCompile(`(?i)^(?:~\$|\.[^.]|__macosx$)|(?:\.(?:old|bak|tmp|orig|part|crdownload)(?:\.gz|\.zip|\.zst)?|~)$`)
)

// IRIName is what the name of one of IRI's files says.
type IRIName struct {
	Kind     Kind // "" for any other name
	Category string
	outlet   string
	weeks    calendar.Range
}

func ParseIRIName(base string) IRIName {
	base = strings.ToLower(base)
	if m := stubFile.FindStringSubmatch(base); m != nil {
		return IRIName{Kind: Stub, Category: iriCategory(m[1])}
	}
	m := tradeFile.FindStringSubmatch(base)
	if m == nil {
		return IRIName{}
	}
	name := IRIName{Kind: IRI, Category: iriCategory(m[1]), outlet: m[2]}
	if strings.HasPrefix(name.outlet, "panel") {
		name.Kind = Panel
	}
	first, _ := strconv.Atoi(m[3])
	if last, _ := strconv.Atoi(m[4]); first <= last {
		name.weeks = calendar.Range{First: first, Last: last}
	}
	return name
}

// iriCategory undoes the renaming of a category in years 8 to 11.
func iriCategory(code string) string {
	if code == "paptowls" {
		return "paptowl"
	}
	return code
}

// SlashedName returns a file's name with forward slashes, which zips made on Windows may lack.
func (f File) SlashedName() string { return strings.ReplaceAll(f.Name(), `\`, "/") }

func (f File) Base() string { return path.Base(f.SlashedName()) }

// Stem returns the base name without extensions.
func (f File) Stem() string {
	return cells.CleanText([]byte(cmp.Or(extensions.ReplaceAllString(f.Base(), ""), f.Base())))
}

// Placed gives a file of a known kind what its name and folder say.
func (f File) Placed() File {
	name := ParseIRIName(f.Base())
	folder := iriCategory(strings.ToLower(path.Base(path.Dir(f.SlashedName()))))
	switch {
	case f.Kind == Sales || f.Kind == Choices:
		f.Category = f.Stem()
		if m := partition.FindStringSubmatch(f.SlashedName()); m != nil {
			name, _ := url.PathUnescape(m[1]) // a name that is not escaped stays as it is
			f.Category = cells.CleanText([]byte(cmp.Or(name, m[1])))
		}
	case name.Kind == f.Kind:
		f.Category, f.Weeks = name.Category, name.weeks
	case slices.Contains(IRICategories, folder):
		f.Category = folder
	default:
		f.Category = f.Stem()
	}
	return f
}
