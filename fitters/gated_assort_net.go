package fitters

import (
	"slices"

	"github.com/choicelab/choicelab/internal/network"
)

// Gated-Assort-Net (Cai, Wang, Talluri & Li, "Deep Learning for Choice Modeling", 2022) is a
// perceptron on the 0/1 vector a of the assortment, whose output is gated by a:
//
//	z₀ = a,  z_k = ReLU(W_k z_{k−1} + b_k) for k = 1 … depth,  P(· | S) = softmax_S(W z_depth + b)
func gatedAssortNetModel() model {
	return model{
		name:        "gated-assort-net",
		summary:     "Cai et al.'s perceptron from the assortment to the utilities",
		maxProducts: manyProducts,
		cost:        55,
		complexity:  16,
		settings: []setting{
			networkPenalty(),
			wholeSetting("width", "units in each hidden layer", 256, 16, 8, 16, 32),
			wholeSetting("depth", "hidden layers", 8, 1, 1, 2, 3),
		},
		prepare: gatedAssortNet().prepare,
		restore: gatedAssortNet().restore,
	}
}

func gatedAssortNet() architecture {
	return architecture{
		layers: func(products int, c config) []network.Layer {
			hidden := []network.Layer{{Units: c.whole("width"), Activation: network.ReLU}}
			return append(slices.Repeat(hidden, c.whole("depth")), network.Layer{Units: products})
		},
		start: startAtOutput,
	}
}
