package logit

import (
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// normalDraws returns each shopper's standard normal draws, with a row for each dimension and a column for each draw,
// padded with zeros. They are those of mlogit and xlogit: dimension k is the Halton sequence of the k-th prime without
// its first 100 points, of which each shopper takes the next so many.
//
// The n-th point of the sequence for a prime is n in that base, mirrored in the point: 6 = 110₂ gives 0.011₂. The points
// fill the gaps that earlier ones left, so far fewer are needed than of random ones (Train, 2009, chapter 9).
func normalDraws(dimensions, draws, shoppers int) []kernels.Matrix {
	const dropped = 100
	cols := kernels.Padded(draws)
	all, storage := make([]kernels.Matrix, shoppers), make([]float64, shoppers*dimensions*cols)
	for n := range all {
		all[n] = kernels.View(storage[n*dimensions*cols:], dimensions, cols)
	}
	for k, prime := range firstPrimes(dimensions) {
		// The last digits of n go round in a cycle, so their part of the point is looked up.
		cycle := prime
		for cycle < 256 {
			cycle *= prime
		}
		fromLast := make([]float64, cycle)
		for n := range fromLast {
			fromLast[n] = mirrored(n, prime)
		}
		turns, last := dropped/cycle, dropped%cycle
		fromFirst := mirrored(turns, prime) / float64(cycle)
		for _, own := range all {
			for r := range draws {
				own.Data[k*cols+r] = mathext.NormalQuantile(fromLast[last] + fromFirst)
				if last++; last == cycle {
					turns, last = turns+1, 0
					fromFirst = mirrored(turns, prime) / float64(cycle)
				}
			}
		}
	}
	return all
}

func mirrored(n, base int) (point float64) {
	for place := 1 / float64(base); n > 0; n, place = n/base, place/float64(base) {
		point += float64(n%base) * place
	}
	return point
}

func firstPrimes(count int) (primes []int) {
	for n := 2; len(primes) < count; n++ {
		if !slices.ContainsFunc(primes, func(p int) bool { return n%p == 0 }) {
			primes = append(primes, n)
		}
	}
	return primes
}
