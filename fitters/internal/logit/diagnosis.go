package logit

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A diagnosis says which of α and β the data can identify, and why not the others.
//
// It asks the plain MNL, whose information is exact. A coefficient with no information at all belongs to a constant
// feature. One that has no standard error even when all products are equally likely is collinear with others. One whose
// standard error has grown a thousandfold by the unpenalised optimum is on its way to infinity, as happens when a feature
// separates the products chosen from the rest. A penalty hides all three, which is why the fit itself cannot tell.
type diagnosis struct {
	design  *estimate.Design
	free    []bool   // false for what is held fixed, as the reference's constant is
	unknown []bool   // true for what has no finite or no single estimate
	excused []string // the rows whose lack of a standard error is explained
	note    string
}

// diagnose may be given a start for the MNL.
func diagnose(ctx context.Context, l *estimate.Layout, start []float64) (*diagnosis, error) {
	d, m, size := l.Design, l.Products, linearSize(l.Design)
	g := &diagnosis{design: d, free: make([]bool, size), unknown: make([]bool, size)}
	if d.HasConstants() {
		linked, _ := linkedProducts(l, d.Reference)
		for j := range m {
			g.free[j], g.unknown[j] = j != d.Reference, !linked[j]
		}
	}
	for _, t := range d.Terms() {
		g.free[m+d.Coefficient(t.Feature, t.Product)] = true
	}
	plain, err := fitLogit(ctx, l, start, 0, estimate.ConvexTolerance*l.Transactions)
	if err != nil {
		return nil, err
	}
	// As a rule every coefficient is well measured, and there is no fault to look for.
	const wide = 30 // times the standard error of a feature that moves the utilities freely
	information := informationNear(l, plain.X, closeForSteps)
	for i, stdErr := range estimate.NewCovariance(information, kernels.Matrix{}, g.free).OfParameters().StdErr {
		if i >= m && g.free[i] && !(stdErr < wide/math.Sqrt(l.Transactions)) {
			g.findFaults(l, plain.X, information)
			break
		}
	}
	return g, nil
}

// findFaults takes the unpenalised optimum, and the information there.
func (g *diagnosis) findFaults(l *estimate.Layout, optimum []float64, information kernels.Matrix) {
	const blownUp, noInformation, strong = 1000, 1e-13, 5
	d, m, size := l.Design, l.Products, len(optimum)
	place := func(t estimate.Term) int { return m + d.Coefficient(t.Feature, t.Product) }
	null := logitInformation(l, make([]float64, size))
	for _, t := range d.Terms() {
		i := place(t)
		g.free[i] = null.Row(i)[i] > noInformation*max(l.Transactions, l.CoefficientCurvature()[i-m])
	}
	g.name("constant, so its effect cannot be measured", func(t estimate.Term) bool { return !g.free[place(t)] })

	before := estimate.NewCovariance(null, kernels.Matrix{}, g.free).OfParameters().StdErr
	collinear := func(i int) bool { return g.free[i] && math.IsNaN(before[i]) }
	g.name("collinear, so their effects cannot be told apart", func(t estimate.Term) bool { return collinear(place(t)) })

	after := estimate.NewCovariance(information, kernels.Matrix{}, g.free).OfParameters().StdErr
	strength := make([]float64, size) // of what each runaway coefficient does to the utilities
	for i := m; i < size; i++ {
		if g.unknown[i] = g.free[i] && !(after[i] < blownUp*before[i]); g.unknown[i] && !collinear(i) {
			strength[i] = math.Abs(optimum[i]) * math.Sqrt(null.Row(i)[i])
		}
	}
	// Once one feature decides every choice, no other can be measured either. Only the strongest are to blame.
	least := max(strong, floats.Max(strength)/2)
	g.name("separates the choices perfectly, so its effect has no finite estimate",
		func(t estimate.Term) bool { return strength[place(t)] >= least })
}

// name adds a note on the coefficients that are at fault.
func (g *diagnosis) name(fault string, atFault func(estimate.Term) bool) {
	var names []string
	for _, t := range g.design.Terms() {
		if atFault(t) {
			name := nameOf(g.design.TermParameter("beta", t, 0))
			g.excused, names = append(g.excused, name), append(names, strings.TrimPrefix(name, "beta:"))
		}
	}
	g.note = estimate.JoinNotes(g.note, estimate.ListNote(fault, names))
}

func nameOf(row estimate.Parameter) string {
	if row.Product == "" {
		return row.Name
	}
	return row.Name + " of " + row.Product
}

// extend adds the parameters that follow β.
func (g *diagnosis) extend(free []bool) {
	g.free, g.unknown = append(g.free, free...), append(g.unknown, make([]bool, len(free))...)
}

// A rowsFunc returns the logged parameters that can have a standard error, for any X of a solution.
type rowsFunc func(x []float64) []estimate.Parameter

// setErrors gives a solution its standard errors, and says in its note which are missing and why.
func (g *diagnosis) setErrors(s *estimate.Solution, information, scores kernels.Matrix, rows rowsFunc) {
	s.Errors = estimate.NewCovariance(information, scores, g.free).OfRows(rows, s.X, g.unknown)
	var names []string
	for _, row := range rows(s.X) {
		names = append(names, nameOf(row))
	}
	reference := g.design.Products[g.design.Reference]
	excused := append([]string{"alpha of " + reference, "utility of " + reference}, g.excused...)
	s.Note = estimate.JoinNotes(g.note, s.Note, unidentifiedNote(names, s.StdErr, excused...))
}

// mostWithErrors is the number of parameters above which only mnl has standard errors.
const mostWithErrors = 300

// setNumericErrors is setErrors for a loss whose Hessian is taken by differences.
func (g *diagnosis) setNumericErrors(ctx context.Context, s *estimate.Solution, loss estimate.Sum, by estimate.Differences,
	scores func() kernels.Matrix, rows rowsFunc) error {
	if len(s.X) > mostWithErrors {
		s.Note = estimate.JoinNotes(g.note, s.Note, fmt.Sprintf("no standard errors above %d parameters", mostWithErrors))
		return nil
	}
	information, err := estimate.NumericInformation(ctx, loss, s.X, g.free, by)
	if err == nil {
		g.setErrors(s, information, scores(), rows)
	}
	return err
}

// WithFeatureNotes makes the final fit of a model without standard errors say which features the data cannot identify.
func WithFeatureNotes(prepare func(*estimate.Task) estimate.Estimator) func(*estimate.Task) estimate.Estimator {
	return func(t *estimate.Task) estimate.Estimator {
		estimator := prepare(t)
		return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
			s, err := estimator(ctx, a)
			if err != nil || !a.Final || !t.Design.HasFeatures() {
				return s, err
			}
			g, err := diagnose(ctx, t.Layout(), nil)
			if err == nil {
				s.Note = estimate.JoinNotes(g.note, s.Note)
			}
			return s, err
		}
	}
}
