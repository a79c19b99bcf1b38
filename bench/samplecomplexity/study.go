package main

import (
	"context"
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/fitters"
)

type study struct {
	sizes      []int // numbers of products, rising
	replicates int
	target     float64 // nats
	seed       uint64
}

// A curve is what one model needs.
type curve struct {
	model  string
	sizes  []int
	needed [][]float64 // transactions, per size and replicate
}

func (c curve) typical(size int) float64 { return stat.GeometricMean(c.needed[size], nil) }

// measure fits the model as users do, with every setting tuned. All models meet the same truths and choices.
func (s study) measure(ctx context.Context, model string, progress io.Writer) (curve, error) {
	c := curve{model, s.sizes, make([][]float64, len(s.sizes))}
	guess := 500.0
	for i, m := range s.sizes {
		if i > 0 { // halfway between the two theories; a guess only saves fits
			guess = c.typical(i-1) * math.Pow(float64(m)/float64(s.sizes[i-1]), 1.5)
		}
		for replicate := range s.replicates {
			t := newTruth(m, s.seed<<32^uint64(m)<<16^uint64(replicate))
			needed, err := crossing(s.target, guess, func(n int) (float64, error) {
				table, err := t.sample(n)
				if err != nil {
					return 0, err
				}
				fit, err := fitters.Fit(ctx, model, table, fitters.Options{Seed: t.seed})
				if err != nil {
					return 0, err
				}
				return t.divergence(fit), nil
			})
			if err != nil {
				return curve{}, fmt.Errorf("%s with %d products: %w", model, m, err)
			}
			c.needed[i] = append(c.needed[i], needed)
			guess = c.typical(i)
		}
		fmt.Fprintf(progress, "%s, %d products: %.0f transactions\n", model, m, c.typical(i))
	}
	return c, nil
}

// crossing returns the number of transactions at which the divergence falls to the target. It steps from
// the guess by factors of √2 until two steps lie on either side, and interpolates between their logarithms.
func crossing(target, guess float64, divergence func(n int) (float64, error)) (float64, error) {
	const fewest, most = 10, 1e6
	var last, lastExcess float64
	for n := math.Round(guess); n >= fewest && n <= most; {
		d, err := divergence(int(n))
		if err != nil {
			return 0, err
		}
		excess := math.Log(d / target)
		if last > 0 && (excess > 0) != (lastExcess > 0) {
			return last * math.Pow(n/last, lastExcess/(lastExcess-excess)), nil
		}
		last, lastExcess = n, excess
		if excess > 0 {
			n = math.Round(n * math.Sqrt2)
		} else {
			n = math.Round(n / math.Sqrt2)
		}
	}
	return 0, fmt.Errorf("the divergence does not cross %g between %d and %.0f transactions: choose another -divergence",
		target, fewest, most)
}

// A powerLaw is transactions = factor · products^slope. margin is half the slope's 95% interval.
type powerLaw struct{ factor, slope, margin float64 }

func (p powerLaw) String() string { return fmt.Sprintf("%.2f ± %.2f", p.slope, p.margin) }

// fit is least squares on the logarithms of every replicate.
func (c curve) fit() powerLaw {
	var x, y []float64
	for i, m := range c.sizes {
		for _, n := range c.needed[i] {
			x, y = append(x, math.Log(float64(m))), append(y, math.Log(n))
		}
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	freedom := float64(len(x) - 2)
	unexplained := max(stat.Variance(y, nil)/stat.Variance(x, nil)-slope*slope, 0)
	margin := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975) * math.Sqrt(unexplained/freedom)
	return powerLaw{math.Exp(intercept), slope, margin}
}
