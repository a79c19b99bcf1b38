package reader

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// FeatureColumn reads one feature, from one column or from one for each product.
type FeatureColumn struct {
	*input.Feature
	reader *Reader
	levels map[string]float64 // by spelling
}

// FeatureColumn tells from the first values in some places whether a feature is numbers or text. It goes by the
// majority, so that a slip among numbers is a bad row. True and false, or yes and no, are the numbers 1 and 0.
func (r *Reader) FeatureColumn(name string, places ...int) (*FeatureColumn, error) {
	const enough = 1000
	var numbers, words, texts int
	look := func(row *table.Row) error {
		for _, place := range places {
			if place < 0 || cells.IsMissing(row.Cells[place]) {
				continue
			}
			if _, ok := cells.Guess(row.Cells[place]); ok {
				numbers++
			} else if _, ok := cells.ParseWord(row.Cells[place]); ok {
				words++
			} else {
				texts++
			}
		}
		if numbers+words+texts >= enough {
			return errSeenEnough
		}
		return nil
	}
	for i := range r.head {
		if look(&r.head[i]) != nil {
			break
		}
	}
	if numbers+words+texts == 0 && slices.ContainsFunc(places, func(place int) bool { return place >= 0 }) {
		if err := r.Survey(look); err != nil {
			return nil, err
		}
	}
	feature := &input.Feature{Name: name, Text: texts > 0 && texts+words > numbers}
	r.finishers = append(r.finishers, func() error {
		if alike := lookAlikes(feature.Levels); len(alike) > 0 {
			r.Warn("the feature %q has values that differ only in case or punctuation, and are kept apart: %s",
				name, input.Examples(alike))
		}
		return nil
	})
	return &FeatureColumn{Feature: feature, reader: r, levels: map[string]float64{}}, nil
}

// Value reads a cell, and returns NaN if it is missing.
func (c *FeatureColumn) Value(row *table.Row, place int) (float64, error) {
	cell := row.Cells[place]
	switch {
	case cells.IsMissing(cell):
		return math.NaN(), nil
	case c.Text:
		return c.level(cell)
	}
	value, err := c.reader.Float(row, place)
	if bad, isBad := errors.AsType[BadRow](err); isBad {
		if yes, ok := cells.ParseWord(cell); ok {
			return Indicator(yes), nil
		}
		if len(cell) > 2 { // too long for a code, such as the A among dunnhumby's displays
			return 0, bad
		}
		bad.Cure = "if the column holds names, make them all text with " +
			c.reader.ReplacingFlag(c.reader.Table.Header[place], "$$code $$ || ", "")
		return 0, bad
	}
	return value, err
}

func (c *FeatureColumn) level(cell []byte) (float64, error) {
	if level, known := c.levels[string(cell)]; known {
		return level, nil
	}
	text := cells.CleanText(cell)
	level := slices.Index(c.Levels, text)
	switch {
	case len(cell) > cells.MaxIDBytes:
		return 0, BadRowf("the feature %q is %s, want at most %d bytes", c.Name, input.Quote(cell), cells.MaxIDBytes)
	case level < 0 && len(c.Levels) == input.MaxLevels:
		return 0, fmt.Errorf("the feature %q is text with over %d values, such as %q and %q, and each would get a coefficient: "+
			"group them with --sql, or leave the feature out", c.Name, input.MaxLevels, c.Levels[0], text)
	case level < 0:
		level, c.Levels = len(c.Levels), append(c.Levels, text)
	}
	if len(c.levels) < maxSpellings {
		c.levels[string(cell)] = float64(level)
	}
	return float64(level), nil
}

// Indicator returns 1 or 0.
func Indicator(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
