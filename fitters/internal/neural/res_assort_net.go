package neural

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// ResAssortNet (Cai, Wang, Talluri & Li, "Deep Learning for Choice Modeling", 2022) adds residual
// blocks to the 0/1 vector a of the assortment:
//
//	z₀ = a,  z_k = z_{k−1} + ReLU(W_k z_{k−1} + b_k) for k = 1 … depth,  P(· | S) = softmax_S(z_depth)
func ResAssortNet() estimate.Model {
	return estimate.Model{
		Name:        "res-assort-net",
		Summary:     "Cai et al.'s residual network from the assortment to the utilities",
		Features:    true,
		MaxProducts: 256,
		Cost:        50,
		Complexity:  15,
		Settings: []estimate.Setting{
			networkPenalty(),
			estimate.WholeSetting("depth", "residual blocks", 8, 2, 1, 2, 3),
		},
		Prepare: resAssortNet().prepare,
		Restore: resAssortNet().restore,
	}
}

func resAssortNet() architecture {
	return architecture{
		layers: func(products int, c estimate.Config) []network.Layer {
			return slices.Repeat([]network.Layer{{Units: products, Activation: network.ReLU, Residual: true}}, c.Whole("depth"))
		},
		// Every block starts small. The last carries alpha, lifted clear of ReLU's corner.
		start: func(net *network.Net, x, alpha []float64) {
			floats.Scale(0.3, x)
			startAtOutput(net, x, alpha)
			_, bias := net.Weights(x, net.Depth()-1)
			floats.AddConst(1-slices.Min(alpha), bias)
		},
	}
}
