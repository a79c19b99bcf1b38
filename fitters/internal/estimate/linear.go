package estimate

import (
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// This file is the linear term βᵀx, which every model that reads features adds to its utilities. Its coefficients
// follow the order of the inputs: one for each shared feature, and then one per product for each other feature.
// Without features there are none, and every function here does nothing.

// Coefficients returns the number of coefficients.
func (d *Design) Coefficients() int { return d.shared + (d.perProduct+d.shopper)*len(d.Products) }

// Coefficient returns the place of the coefficient by which the f-th feature acts on product j.
func (d *Design) Coefficient(f, j int) int {
	if f < d.shared {
		return f
	}
	return d.shared + (f-d.shared)*len(d.Products) + j
}

// Input returns the place among the inputs of product j's f-th feature.
func (d *Design) Input(f, j int) int {
	if f >= d.ProductFeatures() {
		return d.ShelfInputs() + f - d.ProductFeatures()
	}
	return (1+f)*len(d.Products) + j
}

// AddTerm adds the linear term to the utilities of one occasion.
func (d *Design) AddTerm(u, inputs, beta []float64) {
	for f := range d.Features {
		switch x, own := inputs[d.Input(f, 0):], beta[d.Coefficient(f, 0):]; {
		case f < d.shared:
			kernels.AddScaled(u, own[0], x[:len(u)])
		case f < d.ProductFeatures():
			kernels.AddMul(u, own[:len(u)], x[:len(u)])
		default:
			kernels.AddScaled(u, x[0], own[:len(u)])
		}
	}
}

// AddGradient adds to the coefficients' gradient what a gradient r in one occasion's utilities gives them.
func (d *Design) AddGradient(grad, inputs, r []float64) {
	for f := range d.Features {
		switch x, own := inputs[d.Input(f, 0):], grad[d.Coefficient(f, 0):]; {
		case f < d.shared:
			own[0] += kernels.Dot(r, x[:len(r)])
		case f < d.ProductFeatures():
			kernels.AddMul(own[:len(r)], r, x[:len(r)])
		default:
			kernels.AddScaled(own[:len(r)], x[0], r)
		}
	}
}

// ownCoefficients returns the coefficients of the features that have one per product, with a row for each feature.
func (d *Design) ownCoefficients(beta []float64) (perProduct, shopper kernels.Matrix) {
	perProduct = kernels.View(beta[d.shared:], d.perProduct, len(d.Products))
	return perProduct, kernels.View(beta[d.shared+len(perProduct.Data):], d.shopper, len(d.Products))
}

// AddBlockTerm is AddTerm for the occasions of a block.
func (d *Design) AddBlockTerm(u kernels.Matrix, b *Block, beta []float64) {
	perProduct, shopper := d.ownCoefficients(beta)
	if d.shared > 0 {
		kernels.MulAdd(kernels.View(u.Data, 1, len(u.Data)), kernels.View(beta, 1, d.shared), b.FirstFeatures(d.shared))
	}
	for f := range d.perProduct {
		for j, coefficient := range perProduct.Row(f) {
			kernels.AddScaled(u.Row(j), coefficient, b.Inputs.Row(d.Input(d.shared+f, j)))
		}
	}
	if d.shopper > 0 {
		kernels.MulAddTA(u, shopper, b.Shopper)
	}
}

// AddBlockGradient is AddGradient for the occasions of a block.
func (d *Design) AddBlockGradient(grad []float64, b *Block, r kernels.Matrix) {
	perProduct, shopper := d.ownCoefficients(grad)
	for f := range d.shared {
		grad[f] += kernels.Dot(r.Data, b.Feature(f).Data)
	}
	for f := range d.perProduct {
		for j := range r.Rows {
			perProduct.Row(f)[j] += kernels.Dot(r.Row(j), b.Inputs.Row(d.Input(d.shared+f, j)))
		}
	}
	if d.shopper > 0 {
		kernels.MulAddTB(shopper, b.Shopper, r)
	}
}

// BlockScores is AddBlockGradient without the sum over occasions: it writes a row for each coefficient to scores.
func (d *Design) BlockScores(scores []float64, b *Block, r kernels.Matrix) {
	rowsOf := func(f int) kernels.Matrix { return b.View(scores[d.Coefficient(f, 0)*r.Cols:], r.Rows) }
	shared := b.Zeros(scores, d.shared)
	for f := range d.Features {
		switch {
		case f < d.shared:
			kernels.AddColumnDots(shared.Row(f), r, b.Feature(f))
		case f < d.ProductFeatures():
			kernels.Mul(rowsOf(f).Data, r.Data, b.Feature(f).Data)
		default:
			kernels.ScaleColumns(rowsOf(f), r, b.Inputs.Row(d.Input(f, 0)))
		}
	}
}

// CoefficientRidge returns the weak ridge on the coefficients, and adds its gradient to grad.
func CoefficientRidge(penalty float64, beta, grad []float64) float64 {
	return Ridge(min(penalty, WeakRidge), beta, grad)
}

// CoefficientCurvature guesses the diagonal of the loss's Hessian in the coefficients: Σ n P x², with each
// product's usual share for its P.
func (l *Layout) CoefficientCurvature() []float64 {
	d := l.Design
	if l.coefficientCurvature != nil || !d.HasFeatures() {
		return l.coefficientCurvature
	}
	sums, weighted := make([]float64, d.Coefficients()), l.Scratch(1)
	for i := range l.Blocks {
		b := &l.Blocks[i]
		for f := range d.Features {
			for j, chosen := range l.Chosen {
				x := b.Inputs.Row(d.Input(f, j))
				kernels.Mul(weighted[:len(x)], x, b.Totals)
				sums[d.Coefficient(f, j)] += (chosen + 1) / (l.Exposed[j] + 1) * kernels.Dot(weighted[:len(x)], x)
			}
		}
	}
	l.coefficientCurvature = sums
	return sums
}

// CoefficientSolve returns the solve for that diagonal and the weak ridge.
func (l *Layout) CoefficientSolve(penalty float64) func(v []float64) {
	return DiagonalCurvature(l.CoefficientCurvature(), 2*min(penalty, WeakRidge)+1e-4*l.Transactions)
}

// A Term is a coefficient as users see it.
type Term struct {
	Feature int // in the order of the inputs
	Product int // −1 for a coefficient that all share
}

// Terms lists the coefficients in the order of the user's features. It leaves out those that cannot act:
// no-purchase's, whose features are zero, and the reference product's of a shopper feature.
func (d *Design) Terms() (terms []Term) {
	for k, feature := range d.Features {
		f := slices.Index(d.order, k)
		if f < d.shared {
			terms = append(terms, Term{f, -1})
			continue
		}
		for j, id := range d.Products {
			if id != choice.NoPurchase && (!feature.Shopper || j != d.Reference) {
				terms = append(terms, Term{f, j})
			}
		}
	}
	return terms
}

// TermParameter names a term's parameter PREFIX:FEATURE, and turns a scaled value into the user's units.
func (d *Design) TermParameter(prefix string, t Term, scaled float64) Parameter {
	feature, scale := d.Feature(t.Feature)
	row := Parameter{Name: prefix + ":" + feature.Name, Value: scaled / scale}
	if t.Product >= 0 {
		row.Product = d.Products[t.Product]
	}
	return row
}

// effect returns the coefficient by which the f-th feature acts on product j, less the reference's for a shopper's.
func (d *Design) effect(beta []float64, f, j int) float64 {
	if f >= d.ProductFeatures() {
		return beta[d.Coefficient(f, j)] - beta[d.Coefficient(f, d.Reference)]
	}
	return beta[d.Coefficient(f, j)]
}

// CoefficientParameters returns the rows PREFIX:FEATURE, in the order of Terms.
func (d *Design) CoefficientParameters(prefix string, beta []float64) (rows []Parameter) {
	for _, t := range d.Terms() {
		rows = append(rows, d.TermParameter(prefix, t, d.effect(beta, t.Feature, t.Product)))
	}
	return rows
}

// Constants turns the utilities at the mean features into those at features of zero, as users expect them.
func (d *Design) Constants(alpha, beta []float64) []float64 {
	constants := slices.Clone(alpha)
	for f := range d.Features {
		for j := range constants {
			constants[j] -= d.effect(beta, f, j) * d.Offset(f, j)
		}
	}
	return constants
}
