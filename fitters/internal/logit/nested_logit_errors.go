package logit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

const atABound = "at a bound, so without a standard error"

// freeDissimilarities marks the nests whose dissimilarity matters and is within its bounds, and names those at one.
func (n nested) freeDissimilarities() (free []bool, bounded []string) {
	for k, members := range n.nests {
		inside := n.lambda(k) > leastDissimilarity && n.lambda(k) < 1
		if free = append(free, len(members) > 1 && inside); len(members) > 1 && !inside {
			bounded = append(bounded, dissimilarityName(k))
		}
	}
	return free, bounded
}

// nestedErrors shifts the utilities of a fit without features so that the reference product's is zero. It returns the
// standard errors of α and of the logged dissimilarities, and a note on those that have none.
func nestedErrors(t *estimate.Task, n nested) (e estimate.Errors, note string) {
	reference, free := identifiedUtilities(t)
	free[reference] = false
	home := slices.IndexFunc(n.nests, func(members []int) bool { return slices.Contains(members, reference) })
	floats.AddConst(-n.c[home], n.c)
	floats.AddConst(-n.lambda(home)*n.beta[reference], n.c)
	freeNests, bounded := n.freeDissimilarities()
	free = append(free, freeNests...)

	x, names, logged := n.alpha(), slices.Clone(t.Design.Products), estimate.UpTo(len(n.beta))
	for k, members := range n.nests {
		if len(members) > 1 {
			names, logged = append(names, dissimilarityName(k)), append(logged, len(x))
		}
		x = append(x, n.lambda(k))
	}
	scores := clusterScores(t, nestedLinks(n.nests, func(lambda float64) (float64, float64) { return lambda, 1 }), x)
	observed := estimate.NewCovariance(n.information(t.Table, false), scores, free).OfParameters()
	// Away from the plain maximum of the likelihood, where a penalty holds the fit, the observed
	// information can curve along a direction that changes no probability. The expected one cannot.
	expected := estimate.NewCovariance(n.information(t.Table, true), kernels.Matrix{}, free).OfParameters()
	keep := func(errors []float64) (kept []float64) {
		for k := 0; k < len(logged) && errors != nil; k++ {
			if kept = append(kept, errors[logged[k]]); math.IsNaN(expected.StdErr[logged[k]]) {
				kept[k] = math.NaN()
			}
		}
		return kept
	}
	e = estimate.Errors{StdErr: keep(observed.StdErr), ClusteredSE: keep(observed.ClusteredSE)}
	return e, estimate.JoinNotes(estimate.ListNote(atABound, bounded),
		unidentifiedNote(names, e.StdErr, append(bounded, names[reference])...))
}

// information returns the Hessian of the summed loss in α and λ, or its expectation under the model.
//
// Let W_k = λ_k ln I_k, and let q and Q be the probabilities within and of nests. An assortment's loss is
//
//	Σ_k (f_k/λ_k − n_k W_k) + n ln Σ_k exp W_k,  f_k = n_k W_k − Σ_{j∈k} counts_j α_j.
//
// ∇W_k is (q, H) for the entropy H of q, and ∇²W_k is Cov_q(t)/λ_k for t_j = (unit vector j, −ln q_j).
func (n nested) information(table *choice.Table, expected bool) kernels.Matrix {
	m, size := len(n.beta), len(n.beta)+len(n.nests)
	h, q, nests, predicted := kernels.NewMatrix(size, size), make([]float64, m), make([]float64, len(n.nests)), make([]float64, m)
	gradW, mean := make([]float64, size), make([]float64, size)
	addOuter := func(weight float64, v []float64) {
		for i, entry := range v {
			if entry != 0 {
				kernels.AddScaled(h.Row(i), weight*entry, v)
			}
		}
	}
	for row := range table.Len() {
		offered, counts := table.Row(row)
		total := floats.Sum(counts)
		if expected {
			n.Predict(offered, nil, predicted, nests)
			counts = floats.ScaleTo(predicted, total, predicted)
		}
		n.levels(offered, q, nests)
		clear(mean)
		for k, members := range n.nests {
			at, lambda, bought := m+k, n.lambda(k), 0.0
			for _, j := range members {
				bought += counts[j]
			}
			weight := (bought/lambda - bought + total*nests[k]) / lambda // of Cov_q(t)
			clear(gradW)
			for _, j := range members {
				if q[j] == 0 {
					continue
				}
				surprise, excess := -math.Log(q[j]), (counts[j]-bought*q[j])/(lambda*lambda)
				gradW[j] = q[j]
				gradW[at] += q[j] * surprise
				cross := weight*q[j]*surprise + excess
				h.Row(j)[j] += weight * q[j]
				h.Row(j)[at] += cross
				h.Row(at)[j] += cross
				h.Row(at)[at] += (cross + excess) * surprise
			}
			addOuter(total*nests[k]-weight, gradW)
			kernels.AddScaled(mean, nests[k], gradW)
		}
		addOuter(-total, mean)
	}
	return h
}
