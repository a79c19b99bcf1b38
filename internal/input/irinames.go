package input

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/calendar"
)

// IRICategories are the codes of IRI's 31 categories.
var IRICategories = strings.Fields(`beer blades carbbev cigets coffee coldcer deod diapers factiss fzdinent fzpizza
	hhclean hotdog laundet margbutr mayo milk mustketc paptowl peanbutr photo razors saltsnck shamp soup spagsauc
	sugarsub toitisu toothbr toothpa yogurt`)

// SyntheticMarker is the file that marks a folder's data as generated.
const SyntheticMarker = "SYNTHETIC.json"

var (
	tradeFile = regexp.MustCompile(`^([a-z0-9]+)_(groc|drug|mass|panel_[a-z]{2})_(\d{4})_(\d{4})(?:\D|$)`)
	stubFile  = regexp.MustCompile(`^prod\d*_([a-z0-9]+)`)
)

// IRIName is what the name of one of IRI's files says.
type IRIName struct {
	Kind     Kind // "" for any other name
	Category string
	Outlet   string
	Weeks    calendar.Range
}

// ParseIRIName reads a name such as beer_groc_1427_1478 or prod_beer.xlsx.
func ParseIRIName(base string) IRIName {
	base = strings.ToLower(base)
	if m := stubFile.FindStringSubmatch(base); m != nil {
		return IRIName{Kind: Stub, Category: IRICategory(m[1])}
	}
	m := tradeFile.FindStringSubmatch(base)
	if m == nil {
		return IRIName{}
	}
	name := IRIName{Kind: IRI, Category: IRICategory(m[1]), Outlet: m[2]}
	if strings.HasPrefix(name.Outlet, "panel") {
		name.Kind = Panel
	}
	first, _ := strconv.Atoi(m[3])
	if last, _ := strconv.Atoi(m[4]); first <= last {
		name.Weeks = calendar.Range{First: first, Last: last}
	}
	return name
}

// IRICategory undoes the renaming of a category in years 8 to 11.
func IRICategory(code string) string {
	if code == "paptowls" {
		return "paptowl"
	}
	return code
}
