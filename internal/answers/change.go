package answers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/internal/suggest"
)

// needFeatures explains why the fit cannot answer a question about features, if it cannot.
func (s *Selection) needFeatures() error {
	switch {
	case s.run.Option("features") == "":
		return fmt.Errorf("experiment %q has no features: run it with --features, such as `--features price`", s.run.Experiment)
	case len(s.fit.Features()) == 0:
		return fmt.Errorf("%s ignores features: pick another with --model, such as mnl", s.Model)
	}
	return nil
}

// parseChange reads FEATURE:PRODUCT=VALUE or FEATURE:PRODUCT=±N%. Without a product, it is a change to them all.
// Names may hold colons and equals signs themselves, so the feature is the longest that fits, and the value
// follows the last equals sign.
func (s *Selection) parseChange(text string) (c demand.Change, err error) {
	if err := s.needFeatures(); err != nil {
		return c, err
	}
	equals := strings.LastIndex(text, "=")
	if equals < 0 {
		return c, errors.New("want FEATURE:PRODUCT=VALUE or FEATURE:PRODUCT=±N%, such as price:4=-10%")
	}
	target, value := text[:equals], strings.TrimSpace(text[equals+1:])

	var columns []string
	for _, f := range s.fit.Features() {
		columns = append(columns, f.Column)
		head := target[:min(len(f.Column), len(target))]
		fits := strings.EqualFold(head, f.Column) && (head == target || target[len(head)] == ':')
		if fits && (len(head) > len(c.Column) || head == f.Column && len(head) == len(c.Column)) {
			c.Column = f.Column
		}
	}
	if c.Column == "" {
		feature, _, _ := strings.Cut(target, ":")
		return c, fmt.Errorf("%w\nOnly a column that the run's --features named can be changed",
			suggest.Unknown("feature", feature, slices.Compact(columns)))
	}
	c.Product = demand.Every
	if product, named := strings.CutPrefix(target[len(c.Column):], ":"); named {
		if c.Product, err = s.findProduct(product); err != nil {
			return c, err
		}
	}

	if levels := s.levels(c.Column); len(levels) > 0 {
		c.Kind, c.Level = demand.SetLevel, value
		if !slices.Contains(levels, value) {
			s.Tell("note: %q is none of %s, so it is taken for the one value of %s that has no coefficient",
				value, spell.List(levels), c.Column)
		}
		return c, nil
	}
	c.Kind, c.Number, err = parseAmount(value)
	return c, err
}

// levels returns the values of a text column that have an indicator.
func (s *Selection) levels(column string) (levels []string) {
	for _, f := range s.fit.Features() {
		if level, is := demand.Level(f); is && f.Column == column {
			levels = append(levels, level)
		}
	}
	return levels
}

func parseAmount(text string) (demand.Kind, float64, error) {
	digits, percent := strings.CutSuffix(strings.Replace(text, "−", "-", 1), "%")
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	switch {
	case err != nil || math.IsNaN(number) || math.IsInf(number, 0):
		return 0, 0, fmt.Errorf("%q is neither a number, such as 2.49, nor a percentage, such as -10%%", text)
	case !percent:
		return demand.Set, number, nil
	case digits[0] != '+' && digits[0] != '-':
		return 0, 0, fmt.Errorf("write +%s for a rise, or -%[1]s for a cut", text)
	case number < -100:
		return 0, 0, errors.New("nothing falls by more than 100%")
	}
	return demand.Multiply, 1 + number/100, nil
}
