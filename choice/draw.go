package choice

import (
	"math"
	"math/rand/v2"
	"sync"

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
	var picked float64
	if whole < oneByOne {
		hits := 0
		for range int(whole) {
			hits += bit(random.Float64() < share)
		}
		picked = float64(hits)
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
	var picked float64
	if whole < oneByOne {
		hits := 0
		for taken := range int(whole) {
			// A hit has the chance (marked − hits) / (total − taken). Put so, no draw waits for the one before.
			hits += bit(hits < int(marked+1-random.Float64()*(total-float64(taken))))
		}
		picked = float64(hits)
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
	atMode := math.Exp(logBinomial(marked, mode) + logBinomial(total-marked, count-mode) - logBinomial(total, count))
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

// logBinomial returns the logarithm of n choose k, for whole numbers.
func logBinomial(n, k float64) float64 {
	small := smallLogFactorials()
	logFactorial := func(n float64) float64 {
		if n < float64(len(small)) {
			return small[int(n)]
		}
		return (n+0.5)*math.Log(n) - n + 0.5*(math.Ln2+lnPi) + 1/(12*n) // Stirling's series, exact to rounding here
	}
	return logFactorial(n) - logFactorial(k) - logFactorial(n-k)
}

const lnPi = 1.1447298858494002

var smallLogFactorials = sync.OnceValue(func() []float64 {
	logs := make([]float64, 1<<14)
	for n := range logs {
		logs[n], _ = math.Lgamma(float64(n + 1))
	}
	return logs
})

// bit compiles to no branch, which the toss of a coin would defeat.
func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}
