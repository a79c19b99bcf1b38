package logit

import (
	"encoding/csv"
	"errors"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
)

// nestsSetting declares the nests of the nested logit: lists of ids as in CSV, with semicolons between them.
func nestsSetting() estimate.Setting {
	return estimate.Setting{
		Name:    "nests",
		Summary: "nests such as a,b;c,d. Unlisted products share one more nest, except no-purchase, which stays alone",
		Initial: choice.NoPurchase,
		Parse: func(value string) (string, error) {
			nests, err := parseNests(value)
			return spellNests(nests), err
		},
	}
}

func parseNests(value string) (nests [][]string, err error) {
	quoted, seen := false, map[string]bool{}
	lines := strings.Map(func(r rune) rune {
		if r == '"' {
			quoted = !quoted
		} else if r == ';' && !quoted {
			return '\n'
		}
		return r
	}, value)
	reader := csv.NewReader(strings.NewReader(lines))
	reader.FieldsPerRecord, reader.TrimLeadingSpace = -1, true
	if nests, err = reader.ReadAll(); err != nil || len(nests) == 0 {
		return nil, errors.New(`lists of ids such as a,b;c,"d, e"`)
	}
	for _, id := range slices.Concat(nests...) {
		if id == "" || seen[id] {
			return nil, errors.New("nests in which no id is empty or listed twice")
		}
		seen[id] = true
	}
	return nests, nil
}

func spellNests(nests [][]string) string {
	lists := make([]string, len(nests))
	for k, nest := range nests {
		ids := slices.Clone(nest)
		for i, id := range ids {
			if strings.ContainsAny(id, ",;\"\r\n") || id != strings.TrimSpace(id) {
				ids[i] = `"` + strings.ReplaceAll(id, `"`, `""`) + `"`
			}
		}
		lists[k] = strings.Join(ids, ",")
	}
	return strings.Join(lists, ";")
}

// A nesting is a partition of a table's products.
type nesting struct {
	members [][]int  // of each nest
	absent  []string // listed ids that the table lacks; one setting may serve many categories
}

func newNesting(products []string, c estimate.Config) (nesting, error) {
	listed, err := parseNests(c["nests"])
	if err != nil {
		return nesting{}, err
	}
	var n nesting
	all := slices.Concat(listed...)
	rest := slices.DeleteFunc(slices.Clone(products), func(id string) bool {
		return id == choice.NoPurchase || slices.Contains(all, id)
	})
	if !slices.Contains(all, choice.NoPurchase) {
		listed = append(listed, []string{choice.NoPurchase})
	}
	for _, nest := range append(listed, rest) {
		var members []int
		for _, id := range nest {
			if j := slices.Index(products, id); j >= 0 {
				members = append(members, j)
			} else if id != choice.NoPurchase {
				n.absent = append(n.absent, id)
			}
		}
		if len(members) > 0 {
			n.members = append(n.members, members)
		}
	}
	return n, nil
}
