package neural

import (
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// DeepHalo (Zhang, Wang, Gao & Li, NeurIPS 2025), in its form without features, which join its input here.
// For the 0/1 vector a of the assortment,
//
//	z₀ = A a,  z_k = z_{k−1} + W_k (z_{k−1} ∘ z_{k−1}) for k = 1 … depth,  P(· | S) = softmax_S(C z_depth)
//
// so utilities are polynomials in a, of degree 2^depth. Beside its width free coordinates, z has
// one per product that carries a_i through untouched, and that C turns into α_i. They are stored as
// the last layer's bias, and let the penalty shrink the model toward the MNL.
func DeepHalo() estimate.Model {
	return estimate.Model{
		Name:        "deep-halo",
		Summary:     "DeepHalo: utilities are polynomials in the assortment, built by residual layers of squares",
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        55,
		Complexity:  14,
		Settings: []estimate.Setting{
			networkPenalty(),
			estimate.WholeSetting("width", "coordinates of z", 256, 8, 4, 8, 16),
			estimate.WholeSetting("depth", "layers of squares, each of which doubles the order of the interactions", 4, 1, 1, 2),
		},
		Prepare: deepHalo().prepare,
		Restore: deepHalo().restore,
	}
}

func deepHalo() architecture {
	return architecture{
		layers: func(products int, c estimate.Config) []network.Layer {
			width := c.Whole("width")
			return slices.Concat(
				[]network.Layer{{Units: width, NoBias: true}},
				slices.Repeat([]network.Layer{{Units: width, Squares: true, Residual: true, NoBias: true}}, c.Whole("depth")),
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
