package logit

import (
	"context"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// MixedLogit is the logit whose coefficients differ among shoppers (McFadden & Train, 2000):
//
//	P(i | S) = E softmax_S(α + βᵀx)_i,  β = b + L ξ,  ξ ~ N(0, I).
//
// L is diagonal, or lower triangular if the coefficients are correlated. A lognormal coefficient is −exp of its entry,
// and constants may be random too. The expectation is the mean over Halton draws of ξ, and a shopper keeps her draw for
// all her choices. The fit minimises the summed loss plus a ridge on everything. A solution is α, b, and the rows of L.
func MixedLogit() estimate.Model {
	return estimate.Model{
		Name:        "mixed-logit",
		Summary:     "Logit in which each shopper draws her own coefficients from a normal distribution",
		Features:    true,
		MaxProducts: 256,
		Cost:        100,
		Complexity:  5,
		Settings: []estimate.Setting{
			estimate.PenaltySetting("ridge on the constants, the means and the spreads", 0.01),
			namesSetting("random", "the features whose coefficients vary, such as price,constants", "all"),
			namesSetting("lognormal", "the features whose coefficients vary and stay negative", "none"),
			estimate.SwitchSetting("correlated", "whether the whole covariance is fitted", "off"),
			estimate.WholeSetting("draws", "Halton draws for each shopper", 100_000, 500),
			estimate.PanelSetting(),
			estimate.ConstantsSetting(),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				return fitMixedLogit(ctx, t, a)
			}
		},
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			t, err := newTastes(d, c)
			if err != nil {
				return nil, err
			}
			if err := s.CheckSize(t.size()); err != nil {
				return nil, err
			}
			return newMixedLogit(t, s.X), nil
		},
	}
}

// fitMixedLogit goes most of the way with an eighth of the draws, which also shape the steps of the rest.
func fitMixedLogit(ctx context.Context, t *estimate.Task, a estimate.Attempt) (s estimate.Solution, err error) {
	const fewer, fewest, roughTolerance, finalTolerance = 8, 32, 1e-3, 1e-6 // simulation itself errs by more
	f, err := newSimulatedLoss(t, a.Config)
	if err != nil {
		return s, err
	}
	mnl, err := Start(ctx, f.layout, a.Penalty())
	if err != nil {
		return s, err
	}
	x, rough := f.start(mnl), f.withDraws(min(f.draws, max(fewest, f.draws/fewer)))
	problem := descent.Problem{Objective: rough.objective, Curvature: rough.curvature}
	if _, err := descent.Minimize(ctx, problem, x, roughTolerance*f.layout.Transactions); err != nil {
		return s, err
	}
	// A spread and its negative are one model, but draws are never quite symmetric. Published fits take it positive.
	f.makeSpreadsPositive(x)
	problem.Objective = f.objective
	tolerance := f.layout.Tolerance(a, finalTolerance)
	result, err := descent.Minimize(ctx, problem, x, tolerance)
	if err != nil {
		return s, err
	}
	if flipped := slices.Clone(x); a.Final && f.makeSpreadsPositive(flipped) {
		again, err := descent.Minimize(ctx, problem, flipped, tolerance)
		if err != nil {
			return s, err
		}
		if again.Value < result.Value {
			x, result = flipped, again
		}
	}
	s = estimate.Solution{X: x, Status: result.Status}
	if !a.Final {
		return s, nil
	}
	if t.FollowsShoppers(a.Config) {
		s.HistoryLoss = (result.Value - f.penalty*kernels.Dot(x, x)) / f.layout.Transactions
	}
	g, err := diagnose(ctx, f.layout, mnl)
	if err != nil {
		return s, err
	}
	for _, entry := range f.entries { // a spread means nothing where the mean does not
		mean := f.random[entry.row].place
		g.free, g.unknown = append(g.free, g.free[mean]), append(g.unknown, g.unknown[mean])
	}
	scores := func() kernels.Matrix { return f.clusterScores(t, x) }
	if len(x) <= mostWithErrors && f.hasExactInformation() {
		g.setErrors(&s, f.information(x, g.free), scores(), f.parameters)
	} else {
		err = g.setNumericErrors(ctx, &s, f.loss, estimate.Forward, scores, f.parameters)
	}
	return s, err
}

// mixedLogit predicts with the first shopper's draws.
type mixedLogit struct {
	*tastes
	x          []float64
	fixed      linearPart
	deviations kernels.Matrix // of each random coefficient from its fixed part, with a column per draw
}

func newMixedLogit(t *tastes, x []float64) mixedLogit {
	fixed, deviations := make([]float64, linearSize(t.design)), kernels.NewMatrix(len(t.random), len(t.weights))
	t.fixedPart(fixed, x)
	t.deviate(deviations, x, normalDraws(len(t.random), t.draws, 1)[0])
	return mixedLogit{t, x, newLinearPart(t.design, fixed), deviations}
}

func (l mixedLogit) Predict(offered []bool, values, p, scratch []float64) {
	m, draws := len(p), len(l.weights)
	u, mask := kernels.View(scratch, m, draws), kernels.View(scratch[m*draws:], m, draws)
	exposure := kernels.View(scratch[2*m*draws:], m, len(l.random))
	inputs := l.design.Inputs(scratch[2*m*draws+len(exposure.Data):], offered, values)
	l.fixed.utilities(p, inputs)
	kernels.Spread(u, p)
	for j := range p {
		for k, term := range l.random {
			exposure.Row(j)[k] = l.exposure(term, inputs, j)
		}
	}
	kernels.MulAdd(u, exposure, l.deviations)
	kernels.Spread(mask, inputs[:m])
	kernels.Softmax(u, mask)
	for j := range p {
		p[j] = kernels.Dot(u.Row(j), l.weights)
	}
}

func (l mixedLogit) ScratchSize() int {
	return len(l.design.Products)*(2*len(l.weights)+len(l.random)) + l.design.AllInputs()
}

func (l mixedLogit) Parameters([]string) []estimate.Parameter { return l.parameters(l.x) }
