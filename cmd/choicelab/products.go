package main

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

// column finds a product by its id, or else by its name in any case, or else by the number that a
// spreadsheet made of its id.
func (s *selection) column(name string) (int, error) {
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

func (s *selection) suggestProduct(name string) error {
	known := s.dataset.ProductIDs()
	for _, p := range s.dataset.Products {
		if p.Label != "" {
			known = append(known, p.Label)
		}
	}
	return suggest.Unknown("product", name, known)
}

// mark returns which products a list of ids or names holds.
func (s *selection) mark(names []string) ([]bool, error) {
	marked := make([]bool, len(s.dataset.Products))
	for _, name := range names {
		j, err := s.column(name)
		if err != nil {
			return nil, err
		}
		marked[j] = true
	}
	return marked, nil
}

// markFlag is mark for the value of a flag.
func (s *selection) markFlag(flag, list string) ([]bool, error) {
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

// dropUnusedLabels removes the last column, which holds the names, if the data has none.
func (s *selection) dropUnusedLabels(rows record.Rows) record.Rows {
	if slices.ContainsFunc(s.dataset.Products, func(p record.Product) bool { return p.Label != "" }) {
		return rows
	}
	last := len(rows.Columns) - 1
	for i, cells := range rows.Cells {
		rows.Cells[i] = cells[:last]
	}
	rows.Columns = rows.Columns[:last]
	return rows
}

// spellAssortment lists an assortment's ids and its names, without no-purchase.
func (s *selection) spellAssortment(offered []bool) (ids, labels record.Cell) {
	var byID, byLabel []string
	for j, p := range s.dataset.Products {
		if offered[j] && p.ID != choice.NoPurchase {
			byID, byLabel = append(byID, p.ID), append(byLabel, cmp.Or(p.Label, p.ID))
		}
	}
	return record.Text(spell.List(byID)), record.Text(spell.List(byLabel))
}
