package rankings

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// A shopperType makes one sure choice from every assortment. Its family says what the code means.
type shopperType struct {
	weight float64
	code   []int
}

// A typeMix is a distribution over shopper types, smoothed by an MNL. As a solution it is the MNL's α
// and its weight, and then each type's weight, length and code, the heaviest type first.
type typeMix struct {
	alpha     logit.Utilities
	smoothing float64
	types     []shopperType
}

func (t typeMix) encode() []float64 {
	x := append(slices.Clone(t.alpha), t.smoothing)
	heaviestFirst := func(a, b shopperType) int { return cmp.Compare(b.weight, a.weight) }
	for _, s := range slices.SortedStableFunc(slices.Values(t.types), heaviestFirst) {
		x = append(x, s.weight, float64(len(s.code)))
		for _, v := range s.code {
			x = append(x, float64(v))
		}
	}
	return x
}

// asTypeMix undoes encode. The codes are the family's to check.
func asTypeMix(x []float64, m int) (typeMix, error) {
	errShape := errors.New("the fit is not a list of shopper types")
	if len(x) <= m {
		return typeMix{}, errShape
	}
	t := typeMix{alpha: x[:m], smoothing: x[m]}
	for x = x[m+1:]; len(x) > 0; {
		if len(x) < 2 || !(x[1] >= 0 && x[1] <= float64(len(x)-2)) {
			return typeMix{}, errShape
		}
		s := shopperType{x[0], make([]int, int(x[1]))}
		for i := range s.code {
			s.code[i] = int(x[2+i])
		}
		t.types, x = append(t.types, s), x[2+len(s.code):]
	}
	return t, nil
}

// smooth sets p to the MNL's part of the probabilities. Each type then adds its weight to its pick.
func (t typeMix) smooth(offered []bool, p []float64) {
	t.alpha.Predict(offered, nil, p, nil)
	floats.Scale(t.smoothing, p)
}

func (typeMix) ScratchSize() int { return 0 }

// summary returns the parameters that every mix of types logs.
func (t typeMix) summary() []estimate.Parameter {
	return []estimate.Parameter{{Name: "types", Value: float64(len(t.types))}, {Name: "smoothing", Value: t.smoothing}}
}

// placeParameter says where the k-th type ranks a product. It logs both counting from 1.
func placeParameter(k int, product string, place int) estimate.Parameter {
	return estimate.Parameter{Name: fmt.Sprint("place", k+1), Product: product, Value: float64(place + 1)}
}

// smoothingPenalty declares the penalty of a model fitted by column generation. Tuning starts low,
// since on a small table all high penalties give the MNL itself and show no way to go.
func smoothingPenalty() estimate.Setting {
	return estimate.PenaltySetting("imagined transactions that follow the MNL",
		30, 1e7, 1e6, 1e5, 1e4, 3000, 1000, 300, 100, 30, 10, 3, 1)
}
