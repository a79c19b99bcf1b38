package estimate

import (
	"context"
	"fmt"
	"math/bits"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
	"gonum.org/v1/gonum/floats"
)

// Nearly all of a fit's time goes to sums over its data, so this is where it uses spare cores. Floating-point addition
// depends on its order. So a sum is cut into chunks that depend only on its size, each chunk is added up apart by
// whichever core is free, and the chunks' totals are added in order. One core or many then give the same digits.

type coresKey struct{}

// WithCores returns a context whose fits may borrow from cores.
func WithCores(ctx context.Context, cores *semaphore.Weighted) context.Context {
	return context.WithValue(ctx, coresKey{}, cores)
}

func coresOf(ctx context.Context) *semaphore.Weighted {
	cores, _ := ctx.Value(coresKey{}).(*semaphore.Weighted)
	return cores
}

// A Summand returns one item's part of a function's value at x, and adds its part of a vector, such as the gradient,
// to total. It may keep working space of its own, since only one goroutine calls it at a time.
type Summand[Item any] func(item Item, x, total []float64) float64

// A Sum returns the value of all the items, and writes their vector to total.
type Sum func(x, total []float64) float64

// NewSum returns the sum over that many items, which together take that much work: about one unit for each number that a
// plain logit would read. It borrows the cores that the layout may, and calls newSummand once for each that it uses.
func NewSum(l *Layout, items, work int, newSummand func() Summand[int]) Sum {
	return newSum(l.cores, items, work, newSummand)
}

// Sum is NewSum over the blocks, for a model that takes effort times the work of a plain logit.
// The sum over a count table is one chunk, since such a table is small.
func (l *Layout) Sum(effort int, newSummand func() Summand[*Block]) Sum {
	work := effort * l.columns() * l.Design.blockRows() * Bit(l.Design.HasFeatures())
	return newSum(l.cores, len(l.Blocks), work, func() Summand[int] {
		add := newSummand()
		return func(i int, x, total []float64) float64 { return add(&l.Blocks[i], x, total) }
	})
}

func newSum(cores *semaphore.Weighted, items, work int, newSummand func() Summand[int]) Sum {
	const leastWork, workPerEntry, mostChunks = 1 << 17, 64, 64 // a chunk must be worth waking a core for, and its own total
	const cacheLine = 16
	summands := []Summand[int]{newSummand()}
	var values, totals []float64
	return func(x, total []float64) float64 {
		size := len(total)
		chunks := 1 << (bits.Len(uint(max(1, min(items, mostChunks, work/max(leastWork, workPerEntry*size))))) - 1)
		if chunks == 1 {
			return sumOf(summands[0], 0, items, x, total)
		}
		stride := size + cacheLine // so that two cores never write to one line
		if len(totals) != chunks*stride {
			values, totals = make([]float64, chunks), make([]float64, chunks*stride)
		}
		helpers := 0
		for cores != nil && helpers < chunks-1 && cores.TryAcquire(1) {
			helpers++
			defer cores.Release(1)
		}
		for len(summands) <= helpers {
			summands = append(summands, newSummand())
		}
		var taken atomic.Int64
		together(helpers, func(worker int) {
			for c := int(taken.Add(1)) - 1; c < chunks; c = int(taken.Add(1)) - 1 {
				values[c] = sumOf(summands[worker], c*items/chunks, (c+1)*items/chunks, x, totals[c*stride:][:size])
			}
		})
		clear(total)
		value := 0.0
		for c := range chunks {
			value += values[c]
			floats.Add(total, totals[c*stride:][:size])
		}
		return value
	}
}

func sumOf(add Summand[int], from, to int, x, total []float64) (value float64) {
	clear(total)
	for i := from; i < to; i++ {
		value += add(i, x, total)
	}
	return value
}

// together runs work(0) on this goroutine, and work(1) to work(helpers) on others. Their panics become its own.
func together(helpers int, work func(worker int)) {
	var group sync.WaitGroup
	var cause atomic.Pointer[string]
	defer func() {
		if group.Wait(); cause.Load() != nil {
			panic(*cause.Load())
		}
	}()
	for worker := 1; worker <= helpers; worker++ {
		group.Go(func() {
			defer func() {
				if r := recover(); r != nil {
					cause.Store(new(fmt.Sprintf("%v\n%s", r, debug.Stack())))
				}
			}()
			work(worker)
		})
	}
	work(0)
}
