package choice

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

// oneByOne is the count below which it is quickest to draw each transaction by itself.
const oneByOne = 25

// draw returns how many of count transactions are picked, each with probability share.
// The fraction of a count that is not whole moves as one more transaction.
func draw(count, share float64, random *rand.Rand) float64 {
	if share >= 1 {
		return count
	}
	whole, fraction := math.Modf(count)
	picked := 0.0
	if whole < oneByOne {
		for range int(whole) {
			if random.Float64() < share {
				picked++
			}
		}
	} else {
		picked = distuv.Binomial{N: whole, P: share, Src: random}.Rand()
	}
	if fraction > 0 && random.Float64() < share {
		picked += fraction
	}
	return picked
}

// drawFromUrn takes count transactions out of an urn that has total, of which some are marked, and returns how many
// of those taken are marked. Whatever their fractions, draws that empty the urn add up to all that were marked.
func drawFromUrn(total, marked, count float64, random *rand.Rand) float64 {
	whole, fraction := math.Modf(count)
	picked := 0.0
	if whole < oneByOne {
		for taken := range int(whole) {
			if random.Float64()*(total-float64(taken)) < marked-picked {
				picked++
			}
		}
	} else {
		all := max(whole, math.Round(total))
		picked = hypergeometric(all, min(all, max(0, math.Round(marked))), whole, random)
	}
	if fraction > 0 && random.Float64()*(total-whole) < marked-picked {
		picked += fraction
	}
	// Fractions leave rounding errors in the urn, which must not become transactions of their own.
	switch picked = min(max(picked, marked-(total-count)), marked); {
	case picked < 1e-9*count:
		return 0
	case picked > count*(1-1e-9):
		return count
	}
	return picked
}

// hypergeometric is drawFromUrn for whole numbers. It inverts the distribution from its mode outward,
// which takes about as many steps as its standard deviation.
func hypergeometric(total, marked, count float64, random *rand.Rand) float64 {
	least, most := max(0, count-(total-marked)), min(count, marked)
	if least == most {
		return least
	}
	// ratio returns P(k+1) / P(k).
	ratio := func(k float64) float64 {
		return (marked - k) * (count - k) / ((k + 1) * (total - marked - count + k + 1))
	}
	mode := min(most, max(least, math.Floor((count+1)*(marked+1)/(total+2))))
	atMode := math.Exp(combin.LogGeneralizedBinomial(marked, mode) + combin.LogGeneralizedBinomial(total-marked, count-mode) -
		combin.LogGeneralizedBinomial(total, count))
	left := random.Float64() - atMode
	low, high, atLow, atHigh := mode, mode, atMode, atMode
	for left > 0 && atLow+atHigh > 1e-18 {
		if high, atHigh = high+1, atHigh*ratio(high); high > most {
			atHigh = 0
		}
		if left -= atHigh; left <= 0 {
			return high
		}
		if low, atLow = low-1, atLow/ratio(low-1); low < least {
			atLow = 0
		}
		if left -= atLow; left <= 0 {
			return low
		}
	}
	return mode
}
