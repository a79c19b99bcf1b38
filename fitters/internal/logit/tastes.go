package logit

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/internal/suggest"
)

// tastes says which coefficients of a mixed logit are random, and turns draws of ξ into them.
type tastes struct {
	design  *estimate.Design
	random  []randomTerm
	entries []entry // of L, in the order of a solution
	draws   int
	weights []float64 // of each draw in a mean, and zero for those that pad them
}

// A randomTerm is a random coefficient, or a random constant.
type randomTerm struct {
	estimate.Term     // its Feature is −1 for a constant
	place         int // of its mean in a solution
	lognormal     bool
}

type entry struct{ row, column int }

// namesSetting declares a list of features, which is checked once the data is known.
func namesSetting(name, summary, initial string) estimate.Setting {
	return estimate.Setting{Name: name, Summary: summary, Initial: initial, Parse: func(value string) (string, error) {
		names := strings.Split(value, ",")
		for i := range names {
			names[i] = strings.TrimSpace(names[i])
		}
		if slices.Contains(names, "") {
			return "", errors.New("all, none, or names with commas between them")
		}
		return strings.Join(names, ","), nil
	}}
}

// namedBy returns the test of whether a list names a feature: by its own name, or by its column's. "all" leaves out the
// shopper features, which describe how shoppers differ already. The list may also hold the words in extra.
func namedBy(list string, d *estimate.Design, extra ...string) (func(choice.Feature) bool, error) {
	names, known := strings.Split(list, ","), append([]string{"all", "none"}, extra...)
	for _, f := range d.Features {
		known = append(known, f.Name, f.Column)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, suggest.Unknown("feature", name, slices.Compact(known))
		}
	}
	return func(f choice.Feature) bool {
		return slices.Contains(names, f.Name) || slices.Contains(names, f.Column) || slices.Contains(names, "all") && !f.Shopper
	}, nil
}

func newTastes(d *estimate.Design, c estimate.Config) (*tastes, error) {
	const mostRandom = 100
	if !d.HasFeatures() {
		return nil, estimate.Skip("mixed-logit needs features: name some with --features")
	}
	isRandom, err := namedBy(c["random"], d, "constants")
	if err != nil {
		return nil, fmt.Errorf("mixed-logit.random: %w", err)
	}
	isLognormal, err := namedBy(c["lognormal"], d)
	if err != nil {
		return nil, fmt.Errorf("mixed-logit.lognormal: %w", err)
	}
	t := &tastes{design: d}
	for _, term := range d.Terms() {
		f, _ := d.Feature(term.Feature)
		if isLognormal(f) && f.Shopper {
			return nil, fmt.Errorf("mixed-logit.lognormal: %s is a shopper feature, whose coefficients have no sign of their own",
				f.Name)
		}
		if isRandom(f) || isLognormal(f) {
			place := len(d.Products) + d.Coefficient(term.Feature, term.Product)
			t.random = append(t.random, randomTerm{term, place, isLognormal(f)})
		}
	}
	if slices.Contains(strings.Split(c["random"], ","), "constants") {
		if !d.HasConstants() {
			return nil, errors.New("mixed-logit.random names the constants, and constants is off")
		}
		for j := range d.Products {
			if j != d.Reference {
				t.random = append(t.random, randomTerm{estimate.Term{Feature: -1, Product: j}, j, false})
			}
		}
	}
	if len(t.random) == 0 || len(t.random) > mostRandom {
		return nil, estimate.Skip("mixed-logit takes 1 to %d random coefficients, and has %d: name them with the setting random",
			mostRandom, len(t.random))
	}
	for row := range t.random {
		for column := range row + 1 {
			if column == row || c.On("correlated") {
				t.entries = append(t.entries, entry{row, column})
			}
		}
	}
	return t.withDraws(c.Whole("draws")), nil
}

func (t tastes) withDraws(draws int) *tastes {
	t.draws, t.weights = draws, make([]float64, kernels.Padded(draws))
	estimate.Fill(t.weights[:draws], 1/float64(draws))
	return &t
}

func (t *tastes) size() int { return linearSize(t.design) + len(t.entries) }

// spreads returns the entries of L in a solution.
func (t *tastes) spreads(x []float64) []float64 { return x[linearSize(t.design):] }

// exposure returns what a unit of a random coefficient adds to product j's utility. It is not centred: a shopper who
// minds prices more than others do also minds that a product is always dear.
func (t *tastes) exposure(term randomTerm, inputs []float64, j int) float64 {
	switch {
	case term.Product >= 0 && term.Product != j:
		return 0
	case term.Feature < 0:
		return 1
	}
	return inputs[t.design.Input(term.Feature, j)] + t.design.Offset(term.Feature, j)
}

// boundedExp keeps a lognormal coefficient finite at any parameters, and its products with others too.
func boundedExp(v float64) float64 { return math.Exp(min(v, maxExponent)) }

const maxExponent = 100

// fixedPart writes α and β at ξ = 0.
func (t *tastes) fixedPart(dst, x []float64) {
	copy(dst, x)
	for _, term := range t.random {
		if term.lognormal {
			dst[term.place] = -boundedExp(x[term.place])
		}
	}
}

// deviate writes how far each random coefficient is from its fixed part, for the draws xi.
func (t *tastes) deviate(deviations kernels.Matrix, x []float64, xi kernels.Matrix) {
	clear(deviations.Data)
	for e, spread := range t.spreads(x) {
		kernels.AddScaled(deviations.Row(t.entries[e].row), spread, xi.Row(t.entries[e].column))
	}
	for k, term := range t.random {
		if row := deviations.Row(k); term.lognormal {
			for r, v := range row {
				row[r] = min(v, maxExponent)
			}
			kernels.Exp(row, row)
			floats.AddConst(-1, row)
			floats.Scale(-boundedExp(x[term.place]), row)
		}
	}
}

// addGradient takes a gradient in the deviations back to L, using it up. It then turns grad's entries for the fixed
// part into those for the solution.
func (t *tastes) addGradient(grad, fixed []float64, slopes, deviations, xi kernels.Matrix) {
	for k, term := range t.random {
		if row := slopes.Row(k); term.lognormal {
			median := fixed[term.place]
			grad[term.place] = grad[term.place]*median + kernels.Dot(row, deviations.Row(k))
			floats.AddConst(median, deviations.Row(k))
			kernels.Mul(row, row, deviations.Row(k))
		}
	}
	for e, entry := range t.entries {
		t.spreads(grad)[e] += kernels.Dot(slopes.Row(entry.row), xi.Row(entry.column))
	}
}

// start gives each coefficient the MNL's value and a spread of about half that. At no spread, the loss is level.
func (t *tastes) start(mnl []float64) []float64 {
	x := append(slices.Clone(mnl), make([]float64, len(t.entries))...)
	for e, entry := range t.entries {
		switch term := t.random[entry.row]; {
		case entry.row != entry.column:
		case term.lognormal:
			x[term.place], t.spreads(x)[e] = math.Log(max(-mnl[term.place], 0.01)), 0.5
		case term.Feature < 0:
			t.spreads(x)[e] = 1
		default:
			t.spreads(x)[e] = 0.1 + math.Abs(mnl[term.place])/2
		}
	}
	return x
}

// makeSpreadsPositive negates the columns of L that have a negative diagonal, and reports whether there were any.
func (t *tastes) makeSpreadsPositive(x []float64) bool {
	negative := make([]bool, len(t.random))
	for e, entry := range t.entries { // the diagonal comes first in its column
		if entry.row == entry.column {
			negative[entry.column] = t.spreads(x)[e] < 0
		}
		if negative[entry.column] {
			t.spreads(x)[e] *= -1
		}
	}
	return slices.Contains(negative, true)
}

// parameters gives the constants, each coefficient's mean and standard deviation, and their correlations.
// A lognormal one also has those of the logarithm of its negative, to which its correlations refer.
func (t *tastes) parameters(x []float64) []estimate.Parameter {
	d, factor, fixed := t.design, kernels.NewMatrix(len(t.random), len(t.random)), make([]float64, linearSize(t.design))
	for e, entry := range t.entries {
		factor.Row(entry.row)[entry.column] = t.spreads(x)[e]
	}
	row := func(prefix string, term randomTerm, scaled float64) estimate.Parameter {
		if term.Feature < 0 {
			return estimate.Parameter{Name: prefix + ":constants", Product: d.Products[term.Product], Value: scaled}
		}
		return d.TermParameter(prefix, term.Term, scaled)
	}
	t.fixedPart(fixed, x)
	rows := newLinearPart(d, fixed).rows("alpha", "beta")
	var logs, correlations []estimate.Parameter
	for k, term := range t.random {
		spread := floats.Norm(factor.Row(k), 2)
		sd := row("sd", term, spread)
		if term.lognormal {
			median := row("beta", term, fixed[term.place])
			mean := &rows[slices.Index(rows, median)].Value
			*mean *= boundedExp(spread * spread / 2)
			sd.Value = -*mean * math.Sqrt(boundedExp(spread*spread)-1)
			logMean, logSD := row("log-mean", term, 0), row("log-sd", term, 0)
			logMean.Value, logSD.Value = math.Log(-median.Value), spread
			logs = append(logs, logMean, logSD)
		}
		rows = append(rows, sd)
		for l := 0; l < k && len(t.entries) > len(t.random); l++ {
			pair, other := row("corr", t.random[l], 0), row("", term, 0)
			pair.Name, pair.Other = pair.Name+other.Name, other.Product
			pair.Value = floats.Dot(factor.Row(k), factor.Row(l)) / max(spread*floats.Norm(factor.Row(l), 2), 1e-300)
			correlations = append(correlations, pair)
		}
	}
	return slices.Concat(rows, logs, correlations)
}
