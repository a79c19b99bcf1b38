package fitters

import (
	"slices"

	"github.com/choicelab/choicelab/internal/network"
)

// DeepHalo (Zhang, Wang, Gao & Li, NeurIPS 2025) without features. For the 0/1 vector a of the assortment,
//
//	z₀ = A a,  z_k = z_{k−1} + W_k (z_{k−1} ∘ z_{k−1}) for k = 1 … depth,  P(· | S) = softmax_S(C z_depth)
//
// so utilities are polynomials in a, of degree 2^depth. Beside its width free coordinates, z has
// one per product that carries a_i through untouched, and that C turns into α_i. They are stored as
// the last layer's bias, and let the penalty shrink the model toward the MNL.
func deepHaloModel() model {
	return model{
		name:        "deep-halo",
		summary:     "DeepHalo: utilities are polynomials in the assortment, built by residual layers of squares",
		maxProducts: manyProducts,
		cost:        55,
		complexity:  14,
		settings: []setting{
			networkPenalty(),
			wholeSetting("width", "coordinates of z", 256, 8, 4, 8, 16),
			wholeSetting("depth", "layers of squares, each of which doubles the order of the interactions", 4, 1, 1, 2),
		},
		prepare: deepHalo().prepare,
		restore: deepHalo().restore,
	}
}

func deepHalo() architecture {
	return architecture{
		layers: func(products int, c config) []network.Layer {
			width := c.whole("width")
			return slices.Concat(
				[]network.Layer{{Units: width, NoBias: true}},
				slices.Repeat([]network.Layer{{Units: width, Squares: true, Residual: true, NoBias: true}}, c.whole("depth")),
				[]network.Layer{{Units: products}},
			)
		},
		// With W = 0 the net starts as a low-rank halo model.
		start: func(net *network.Net, x, alpha []float64) {
			for k := 1; k < net.Depth()-1; k++ {
				w, _ := net.Weights(x, k)
				clear(w.Data)
			}
			startAtOutput(net, x, alpha)
		},
	}
}
