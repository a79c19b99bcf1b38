package network

import (
	"math"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// Activation is the function that a layer applies to each of its units.
type Activation int

// The activations.
const (
	Identity Activation = iota
	ReLU                // max(t, 0)
	ELU                 // t where it is positive, else exp(t) − 1
)

// apply replaces t by f(t) and, unless f is the identity, writes f′(t) to slope.
// It selects by the sign bit, as a branch on the sign could not be predicted.
func (f Activation) apply(t, slope []float64) {
	slope = slope[:len(t)]
	switch f {
	case Identity:
	case ReLU:
		for i, v := range t {
			slope[i] = math.Float64frombits(math.Float64bits(1) &^ negative(v))
		}
		kernels.Mul(t, t, slope)
	case ELU:
		kernels.ELU(t, slope)
	}
}

// negative returns all ones if v is negative, and else zero.
func negative(v float64) uint64 { return uint64(int64(math.Float64bits(v)) >> 63) }
