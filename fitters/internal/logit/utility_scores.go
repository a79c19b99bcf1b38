package logit

import (
	"math"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Clustered errors need the gradient of each cluster's loss, and so a visit to every occasion. Without features that would
// take several times as long as the fit. So all that depends only on the assortment is worked out once for each.

// An offer is one product of an assortment, at the fitted utilities.
type offer struct {
	product      int
	chance, term float64 // its probability, and whatever else its model needs
}

// A utilityScorer gives the gradient of one occasion's loss.
type utilityScorer interface {
	// appendOffers appends an assortment's offers.
	appendOffers(offers []offer, offered []bool) []offer
	// addScore adds to grad. counts follows the products, and has that total.
	addScore(grad []float64, offers []offer, counts []float64, total float64)
}

// utilityScores is estimate.Task.ClusterScores for a model with one utility per product.
func utilityScores(t *estimate.Task, scorer utilityScorer) kernels.Matrix {
	clusterOf, clusters := t.Clusters()
	if clusters == 0 {
		return kernels.Matrix{}
	}
	o, m := t.Observations, len(t.Design.Products)
	assortmentOf, assortments := o.Groups(choice.ByAssortment)
	offers := make([][]offer, assortments)
	// Occasions are visited in their own order, which is much the quickest, and again for each batch of clusters.
	const batchNumbers = 1 << 22
	batch := min(clusters, batchNumbers/m)
	sum, grads, counts, room := estimate.NewOuterSum(m), kernels.NewMatrix(batch, m), make([]float64, m), make([]offer, m)
	for first := 0; first < clusters; first += batch {
		clear(grads.Data)
		for i, a := range assortmentOf {
			if clusterOf[i] < first || clusterOf[i] >= first+batch {
				continue
			}
			if offers[a] == nil {
				offers[a] = slices.Clone(scorer.appendOffers(room[:0], o.Occasion(i).Offered))
			}
			clear(counts)
			total := 0.0
			for _, chosen := range o.Occasion(i).Chosen {
				counts[chosen.Product], total = chosen.Transactions, total+chosen.Transactions
			}
			scorer.addScore(grads.Row(clusterOf[i]-first), offers[a], counts, total)
		}
		for k := range min(batch, clusters-first) {
			copy(sum.Group(first+k), grads.Row(k))
		}
	}
	return sum.Total()
}

type mnlScorer struct {
	alpha Utilities
	p     []float64
}

func newMNLScorer(alpha []float64) utilityScorer { return mnlScorer{alpha, slices.Clone(alpha)} }

func (s mnlScorer) appendOffers(offers []offer, offered []bool) []offer {
	s.alpha.Predict(offered, nil, s.p, nil)
	for j, on := range offered {
		if on {
			offers = append(offers, offer{product: j, chance: s.p[j]})
		}
	}
	return offers
}

func (mnlScorer) addScore(grad []float64, offers []offer, counts []float64, total float64) {
	for _, o := range offers {
		grad[o.product] += total*o.chance - counts[o.product]
	}
}

// An exponomialScorer lists offers from the best down, each with the G of P_i = G_i − Σ_{k<i} G_k / (n − k).
type exponomialScorer struct {
	exponomial
	p, scratch []float64
}

func newExponomialScorer(u []float64) utilityScorer {
	return exponomialScorer{exponomial{u, estimate.Argsort(u)}, slices.Clone(u), slices.Clone(u)}
}

func (s exponomialScorer) appendOffers(offers []offer, offered []bool) []offer {
	s.Predict(offered, nil, s.p, s.scratch)
	first, below := len(offers), 0.0 // the chances of the products below this one
	for _, j := range s.order {
		if offered[j] { // Predict leaves in scratch how many are offered from each product up
			offers, below = append(offers, offer{j, s.p[j], s.p[j] + below/s.scratch[j]}), below+s.p[j]
		}
	}
	slices.Reverse(offers[first:])
	return offers
}

// addScore uses that ln G_k rises with u_k once for each better product, and falls with each of their utilities.
// The loss's slope in ln G_k is −t_k, where t_k = G_k (w_k − the mean of w over the better products) and w = counts / P.
// A product's gradient is so the sum of t over those below it, less its own t for each one above.
func (exponomialScorer) addScore(grad []float64, offers []offer, counts []float64, total float64) {
	above, passed := 0.0, 0.0 // Σ w and Σ t, from the best down. All the t together come to the total.
	for better, o := range offers {
		w := counts[o.product] / max(o.chance, math.SmallestNonzeroFloat64)
		t := o.term * (w - above/float64(max(1, better)))
		above, passed = above+w, passed+t
		grad[o.product] += total - passed - t*float64(better)
	}
}
