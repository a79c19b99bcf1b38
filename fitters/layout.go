package fitters

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/kernels"
)

// A layout is a count table cut into blocks that fit the processor's nearest cache.
type layout struct {
	products     int
	width        int // of the widest block
	blocks       []block
	transactions float64
	chosen       []float64 // per product: the transactions that chose it
	exposed      []float64 // per product: the transactions that were offered it
}

// A block holds some assortments, with a row per product and a column per assortment. The columns
// are a multiple of kernels.Lanes; those that pad it repeat an assortment and have no transactions.
type block struct {
	offered kernels.Matrix // 0 or 1
	counts  kernels.Matrix
	totals  []float64 // transactions per assortment
}

// view shapes scratch as a matrix with a column for each of the block's.
func (b *block) view(scratch []float64, rows int) kernels.Matrix {
	return kernels.View(scratch, rows, b.offered.Cols)
}

// zeros is view, cleared.
func (b *block) zeros(scratch []float64, rows int) kernels.Matrix {
	v := b.view(scratch, rows)
	clear(v.Data)
	return v
}

func newLayout(t *choice.Table) *layout {
	rows := make([]int, t.Len())
	for i := range rows {
		rows[i] = i
	}
	return layOut(t, rows)
}

// layOut puts the rows of t into blocks, in the given order.
func layOut(t *choice.Table, rows []int) *layout {
	m, width := len(t.Products()), 64
	if m > 64 {
		width = 32
	}
	l := &layout{products: m, width: min(width, kernels.Padded(len(rows))), chosen: make([]float64, m), exposed: make([]float64, m)}
	storage := make([]float64, (2*m+1)*kernels.Padded(len(rows)))
	for ; len(rows) > 0; rows = rows[min(width, len(rows)):] {
		cols := min(width, kernels.Padded(len(rows)))
		b := block{kernels.View(storage, m, cols), kernels.View(storage[m*cols:], m, cols), storage[2*m*cols:][:cols]}
		storage = storage[(2*m+1)*cols:]
		for s := range cols {
			offered, counts := t.Row(rows[min(s, len(rows)-1)])
			for j, on := range offered {
				b.offered.Data[j*cols+s] = float64(bit(on))
			}
			if s < len(rows) {
				for j, count := range counts {
					b.counts.Data[j*cols+s] = count
				}
			}
		}
		for j := range m {
			kernels.AddScaled(b.totals, 1, b.counts.Row(j))
		}
		l.transactions += floats.Sum(b.totals)
		kernels.AddRowSums(l.chosen, b.counts)
		kernels.MulAddTB(kernels.View(l.exposed, 1, m), b.view(b.totals, 1), b.offered)
		l.blocks = append(l.blocks, b)
	}
	return l
}

// scratch returns room for that many rows of any block.
func (l *layout) scratch(rows int) []float64 { return make([]float64, rows*l.width) }

// alikeTogether returns the rows of t in dictionary order of their assortments, the products offered
// most often being the first letters. Neighbours then tend to lack the same products.
func alikeTogether(t *choice.Table) []int {
	frequency := make([]float64, len(t.Products()))
	for i := range t.Len() {
		offered, _ := t.Row(i)
		for j, on := range offered {
			frequency[j] += float64(bit(on))
		}
	}
	const rowBits = 32
	letters := rising(frequency)
	letters = letters[max(0, len(letters)-(64-rowBits)):]
	keys := make([]uint64, t.Len())
	for i := range keys {
		offered, _ := t.Row(i)
		keys[i] = uint64(i)
		for place, j := range letters {
			keys[i] |= uint64(bit(offered[j])) << (rowBits + place)
		}
	}
	slices.Sort(keys)
	rows := make([]int, len(keys))
	for i, key := range keys {
		rows[i] = int(uint32(key))
	}
	return rows
}

// rising returns the indices of values from the least to the greatest, ties in their own order.
func rising(values []float64) []int {
	order := make([]int, len(values))
	floats.ArgsortStable(slices.Clone(values), order)
	return order
}

// bit compiles to no branch. Whether a product is offered is too irregular for one to be predicted.
func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}
