package answers

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
)

// findProduct returns a product's place. It goes by its id, or else by its name in any case, or else by the
// number that a spreadsheet made of its id.
func (s *Selection) findProduct(name string) (int, error) {
	trimmed := strings.TrimSpace(name)
	number, notNumber := strconv.ParseUint(strings.TrimSuffix(trimmed, ".0"), 10, 64)
	for _, matches := range []func(record.Product) bool{
		func(p record.Product) bool { return p.ID == name },
		func(p record.Product) bool { return p.Label != "" && p.Label == name },
		func(p record.Product) bool {
			return strings.EqualFold(p.ID, trimmed) || p.Label != "" && strings.EqualFold(p.Label, trimmed)
		},
		func(p record.Product) bool {
			id, err := strconv.ParseUint(p.ID, 10, 64)
			return notNumber == nil && err == nil && id == number
		},
	} {
		var ids []string
		for _, p := range s.dataset.Products {
			if matches(p) {
				ids = append(ids, p.ID)
			}
		}
		if len(ids) > 1 {
			return 0, fmt.Errorf("%q could be any of the products %s: give the id", name, spell.List(ids))
		} else if len(ids) == 1 {
			return slices.IndexFunc(s.dataset.Products, matches), nil
		}
	}
	return 0, unknownProduct{s.suggestProduct(name)}
}

// unknownProduct is a name that matches none of a dataset's products.
type unknownProduct struct{ error }

func (s *Selection) suggestProduct(name string) error {
	known := s.dataset.ProductIDs()
	for _, p := range s.dataset.Products {
		if p.Label != "" {
			known = append(known, p.Label)
		}
	}
	return suggest.Unknown("product", name, known)
}

// mark returns which products a list of ids or names holds.
func (s *Selection) mark(names []string) ([]bool, error) {
	marked := make([]bool, len(s.dataset.Products))
	for _, name := range names {
		j, err := s.findProduct(name)
		if err != nil {
			return nil, err
		}
		marked[j] = true
	}
	return marked, nil
}

// markFlag is mark for the value of a flag.
func (s *Selection) markFlag(flag, list string) ([]bool, error) {
	names, err := spell.ParseList(list)
	if err != nil {
		return nil, usagef("--%s: %w", flag, err)
	}
	marked, err := s.mark(names)
	if err != nil {
		return nil, usagef("--%s: %w", flag, err)
	}
	return marked, nil
}

// withoutUnusedLabels removes the column of the products' names, if the data has none.
func (s *Selection) withoutUnusedLabels(rows record.Rows) record.Rows {
	at := slices.Index(rows.Columns, "label")
	if at < 0 || slices.ContainsFunc(s.dataset.Products, func(p record.Product) bool { return p.Label != "" }) {
		return rows
	}
	for i, cells := range rows.Cells {
		rows.Cells[i] = slices.Delete(cells, at, at+1)
	}
	rows.Columns = slices.Delete(rows.Columns, at, at+1)
	return rows
}

// ids lists the marked products, without no-purchase.
func (s *Selection) ids(marked []bool) string {
	return s.list(marked, func(p record.Product) string { return p.ID })
}

// names is ids with each product's name, where it has one.
func (s *Selection) names(marked []bool) string { return s.list(marked, productName) }

func productName(p record.Product) string { return cmp.Or(p.Label, p.ID) }

func (s *Selection) list(marked []bool, word func(record.Product) string) string {
	var words []string
	for j, p := range s.dataset.Products {
		if marked[j] && p.ID != choice.NoPurchase {
			words = append(words, word(p))
		}
	}
	return spell.List(words)
}

// inWords lists names for a sentence.
func inWords(names []string) string { return strings.Join(names, ", ") }

func (s *Selection) everyProduct() []bool {
	return slices.Repeat([]bool{true}, len(s.dataset.Products))
}

// outside returns the place of no-purchase, or -1.
func (s *Selection) outside() int { return slices.Index(s.dataset.ProductIDs(), choice.NoPurchase) }

// pooled returns the place of the product that stands for all the small ones, or -1. Only --market makes one.
func (s *Selection) pooled() int {
	return slices.IndexFunc(s.dataset.Products, func(p record.Product) bool { return p.Pooled && p.ID != choice.NoPurchase })
}

// without returns the products that are marked in a and not in b.
func without(a, b []bool) []bool {
	left := make([]bool, len(a))
	for j := range a {
		left[j] = a[j] && !b[j]
	}
	return left
}
