package fitters

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/internal/network"
)

// Res-Assort-Net (Cai, Wang, Talluri & Li, "Deep Learning for Choice Modeling", 2022) adds residual
// blocks to the 0/1 vector a of the assortment:
//
//	z₀ = a,  z_k = z_{k−1} + ReLU(W_k z_{k−1} + b_k) for k = 1 … depth,  P(· | S) = softmax_S(z_depth)
func resAssortNetModel() model {
	return model{
		name:        "res-assort-net",
		summary:     "Cai et al.'s residual network from the assortment to the utilities",
		maxProducts: 256,
		cost:        50,
		complexity:  15,
		settings: []setting{
			networkPenalty(),
			wholeSetting("depth", "residual blocks", 8, 2, 1, 2, 3),
		},
		prepare: resAssortNet().prepare,
		restore: resAssortNet().restore,
	}
}

func resAssortNet() architecture {
	return architecture{
		layers: func(products int, c config) []network.Layer {
			return slices.Repeat([]network.Layer{{Units: products, Activation: network.ReLU, Residual: true}}, c.whole("depth"))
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
