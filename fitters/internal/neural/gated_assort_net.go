package neural

import (
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/network"
)

// GatedAssortNet (Cai, Wang, Talluri & Li, "Deep Learning for Choice Modeling", 2022) is a
// perceptron on the 0/1 vector a of the assortment, whose output is gated by a:
//
//	z₀ = a,  z_k = ReLU(W_k z_{k−1} + b_k) for k = 1 … depth,  P(· | S) = softmax_S(W z_depth + b)
func GatedAssortNet() estimate.Model {
	return estimate.Model{
		Name:        "gated-assort-net",
		Summary:     "Cai et al.'s perceptron from the assortment to the utilities",
		Features:    true,
		MaxProducts: estimate.ManyProducts,
		Cost:        55,
		Complexity:  16,
		Settings: []estimate.Setting{
			networkPenalty(),
			estimate.WholeSetting("width", "units in each hidden layer", 256, 16, 8, 16, 32),
			estimate.WholeSetting("depth", "hidden layers", 8, 1, 1, 2, 3),
		},
		Prepare: gatedAssortNet().prepare,
		Restore: gatedAssortNet().restore,
	}
}

func gatedAssortNet() architecture {
	return architecture{
		layers: func(products int, c estimate.Config) []network.Layer {
			hidden := []network.Layer{{Units: c.Whole("width"), Activation: network.ReLU}}
			return append(slices.Repeat(hidden, c.Whole("depth")), network.Layer{Units: products})
		},
		start: startAtOutput,
	}
}
