package logit

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// With features, mnl, exponomial and nested-logit all have the utilities u_i = α_i + βᵀx_i, and differ only in the
// link that turns those into probabilities. This file is what they share. A solution is α, then β, and then the link's
// own parameters, its shape. The fit minimises the summed loss plus penalty·‖α‖² and the weak ridge on β.

// A link gives the loss of some occasions from their utilities.
type link interface {
	// loss replaces u by the loss's gradient in it, and writes each column's gradient in the shape to scores.
	loss(b *estimate.Block, u kernels.Matrix, shape []float64, scores kernels.Matrix) float64
}

// A newLink returns a link for blocks of m products that are at most that wide.
type newLink func(m, width int) link

// splitLinear returns the parts of a solution.
func splitLinear(d *estimate.Design, x []float64) (alpha, beta, shape []float64) {
	m, end := len(d.Products), linearSize(d)
	return x[:m], x[m:end], x[end:]
}

// linearSize returns the length of α and β together.
func linearSize(d *estimate.Design) int { return len(d.Products) + d.Coefficients() }

// BlockUtilities returns α + βᵀx for a block.
func BlockUtilities(d *estimate.Design, b *estimate.Block, x, scratch []float64) kernels.Matrix {
	alpha, beta, _ := splitLinear(d, x)
	u := b.View(scratch, len(alpha))
	kernels.Spread(u, alpha)
	d.AddBlockTerm(u, b, beta)
	return u
}

// AddBlockGradient takes a gradient r in a block's utilities back to α and β. Without constants, α gets none.
func AddBlockGradient(d *estimate.Design, b *estimate.Block, r kernels.Matrix, grad []float64) {
	alpha, beta, _ := splitLinear(d, grad)
	if d.HasConstants() {
		kernels.AddRowSums(alpha, r)
	}
	d.AddBlockGradient(beta, b, r)
}

// centreConstants takes the mean off α, which changes no probability. Without constants, it sets α to zero.
func centreConstants(d *estimate.Design, x []float64) {
	if alpha := x[:len(d.Products)]; d.HasConstants() {
		estimate.Centre(alpha)
	} else {
		clear(alpha)
	}
}

type linearLoss struct {
	*estimate.Layout
	newLink newLink
	penalty float64
	loss    estimate.Sum // leaves the penalty out
}

func newLinearLoss(l *estimate.Layout, links newLink, shapes int, penalty float64) *linearLoss {
	return &linearLoss{l, links, penalty, l.Sum(1, func() estimate.Summand[*estimate.Block] {
		link, u, room := links(l.Products, l.Width), l.Scratch(l.Products), l.Scratch(shapes)
		return func(b *estimate.Block, x, grad []float64) float64 {
			r, scores := BlockUtilities(l.Design, b, x, u), b.View(room, shapes)
			loss := link.loss(b, r, x[len(x)-shapes:], scores)
			AddBlockGradient(l.Design, b, r, grad)
			kernels.AddRowSums(grad[len(x)-shapes:], scores)
			return loss
		}
	})}
}

func (f *linearLoss) objective(x, grad []float64) float64 {
	total := f.loss(x, grad)
	alpha, beta, _ := splitLinear(f.Design, x)
	gradAlpha, gradBeta, _ := splitLinear(f.Design, grad)
	return total + estimate.Ridge(f.penalty, alpha, gradAlpha) + estimate.CoefficientRidge(f.penalty, beta, gradBeta)
}

// guidedBy returns the problem whose steps are shaped by the curvature of the MNL at its own optimum.
func (f *linearLoss) guidedBy(mnl []float64) descent.Problem {
	solveLinear := logitCurvature(f.Layout, mnl, 1, f.penalty, min(f.penalty, estimate.WeakRidge))
	solve := func(v []float64) {
		solveLinear(v[:len(mnl)])
		floats.Scale(1/(0.05*f.Transactions), v[len(mnl):]) // a guess, which the first few steps correct
	}
	return descent.Problem{Objective: f.objective, Curvature: func([]float64) func([]float64) { return solve }}
}

// clusterScores returns the middle of the sandwich at x, with or without features.
func clusterScores(t *estimate.Task, links newLink, x []float64) kernels.Matrix {
	d, m := t.Design, len(t.Design.Products)
	_, _, shape := splitLinear(d, x)
	return t.ClusterScores(len(x), func(width int) func(*estimate.Block) kernels.Matrix {
		link, scores := links(m, width), make([]float64, len(x)*width)
		return func(b *estimate.Block) kernels.Matrix {
			r := BlockUtilities(d, b, x, scores)
			link.loss(b, r, shape, b.View(scores[linearSize(d)*r.Cols:], len(shape)))
			d.BlockScores(scores[len(r.Data):], b, r)
			return b.View(scores, len(x))
		}
	})
}

// addErrors gives a final solution its standard errors and its notes. freeShape marks the shape's free parameters,
// and excused names those whose lack of an error the solution's note explains already.
func (f *linearLoss) addErrors(ctx context.Context, t *estimate.Task, s *estimate.Solution, rows rowsFunc,
	freeShape []bool, excused ...string) error {
	_, isMNL := f.newLink(f.Products, f.Width).(logitLink)
	var start []float64
	if isMNL {
		start = s.X
	}
	g, err := diagnose(ctx, f.Layout, start)
	if err != nil {
		return err
	}
	g.extend(freeShape)
	g.excused = append(g.excused, excused...)
	scores := func() kernels.Matrix { return clusterScores(t, f.newLink, s.X) }
	if isMNL {
		g.setErrors(s, informationNear(f.Layout, s.X, closeForErrors), scores(), rows)
		return nil
	}
	return g.setNumericErrors(ctx, s, f.loss, estimate.Central, scores, rows)
}

// linearPart is the part of a predictor that gives α + βᵀx.
type linearPart struct {
	design      *estimate.Design
	alpha, beta []float64
}

func newLinearPart(d *estimate.Design, x []float64) linearPart {
	alpha, beta, _ := splitLinear(d, x)
	return linearPart{d, alpha, beta}
}

// utilities writes them to u, given an occasion's inputs.
func (l linearPart) utilities(u, inputs []float64) {
	copy(u, l.alpha)
	l.design.AddTerm(u, inputs, l.beta)
}

// rows returns the constants, as differences from the reference product's, and the coefficients.
func (l linearPart) rows(alphaName, betaName string) (rows []estimate.Parameter) {
	if d := l.design; d.HasConstants() {
		constants := d.Constants(l.alpha, l.beta)
		floats.AddConst(-constants[d.Reference], constants)
		rows = estimate.PerProduct(alphaName, d.Products, constants)
	}
	return append(rows, l.design.CoefficientParameters(betaName, l.beta)...)
}
