package estimate

import (
	"slices"

	"golang.org/x/sync/semaphore"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// A Layout is the data cut into blocks that fit the processor's nearest cache.
type Layout struct {
	Design       *Design
	Products     int
	Width        int // of the widest block
	Blocks       []Block
	Transactions float64
	Chosen       []float64 // per product: the transactions that chose it
	Exposed      []float64 // per product: the transactions that were offered it

	// LastLogit is the MNL's Hessian where it was last worked out. A fit asks for it again and again near one optimum.
	LastLogit struct {
		At      []float64
		Hessian kernels.Matrix
	}

	cores *semaphore.Weighted // nil if there are none to borrow

	// These are worked out when first asked for.
	coefficientCurvature, inputMeans, inputVariances []float64
}

// A Block has a column for each of some occasions, or assortments. The columns are a multiple of kernels.Lanes;
// those that pad it repeat the last one and have no transactions.
type Block struct {
	Inputs  kernels.Matrix // a row for each of the design's inputs
	Offered kernels.Matrix // its first rows, which are 0 or 1
	Shelf   kernels.Matrix // its rows but the shopper's
	Shopper kernels.Matrix // its last rows
	Counts  kernels.Matrix // a row per product
	Totals  []float64      // each column's transactions
	Members []int          // the occasion or the table's row in each column that is not padding
}

// blockRows returns the numbers that a column of a block takes.
func (d *Design) blockRows() int { return d.AllInputs() + len(d.Products) + 1 }

// newBlock shapes storage, which must be zero, as a block of those members.
func (d *Design) newBlock(storage []float64, members []int) Block {
	m, cols := len(d.Products), kernels.Padded(len(members))
	inputs := kernels.View(storage, d.AllInputs(), cols)
	return Block{
		Inputs: inputs, Offered: kernels.View(storage, m, cols), Shelf: kernels.View(storage, d.ShelfInputs(), cols),
		Shopper: kernels.View(storage[d.ShelfInputs()*cols:], d.shopper, cols),
		Counts:  kernels.View(storage[len(inputs.Data):], m, cols), Totals: storage[len(inputs.Data)+m*cols:][:cols],
		Members: members,
	}
}

func (b *Block) fillFromTable(d *Design, t *choice.Table) {
	for s := range b.Totals {
		offered, counts := t.Row(b.Members[min(s, len(b.Members)-1)])
		d.writeInputs(b.Inputs.Data[s:], b.Inputs.Cols, offered, nil)
		if s < len(b.Members) {
			for j, count := range counts {
				b.Counts.Data[j*b.Counts.Cols+s] = count
			}
		}
	}
	kernels.AddColumnDots(b.Totals, b.Counts, b.Offered)
}

func (b *Block) fillFromOccasions(d *Design, o *choice.Observations) {
	for s := range b.Totals {
		c := o.Occasion(b.Members[min(s, len(b.Members)-1)])
		d.writeInputs(b.Inputs.Data[s:], b.Inputs.Cols, c.Offered, c.Values)
		if s < len(b.Members) {
			for _, count := range c.Chosen {
				b.Counts.Data[count.Product*b.Counts.Cols+s] = count.Transactions
			}
		}
	}
	kernels.AddColumnDots(b.Totals, b.Counts, b.Offered)
}

// Feature returns the f-th feature of every product.
func (b *Block) Feature(f int) kernels.Matrix {
	return b.View(b.Inputs.Data[(1+f)*len(b.Offered.Data):], b.Offered.Rows)
}

// FirstFeatures returns the first n features with a row each, in which one product's columns follow another's.
func (b *Block) FirstFeatures(n int) kernels.Matrix {
	return kernels.View(b.Inputs.Data[len(b.Offered.Data):], n, len(b.Offered.Data))
}

// View shapes scratch as a matrix with a column for each of the block's.
func (b *Block) View(scratch []float64, rows int) kernels.Matrix {
	return kernels.View(scratch, rows, b.Offered.Cols)
}

// Zeros is View, cleared.
func (b *Block) Zeros(scratch []float64, rows int) kernels.Matrix {
	v := b.View(scratch, rows)
	clear(v.Data)
	return v
}

// NewLayout lays a count table out.
func NewLayout(t *choice.Table) *Layout { return tableLayout(t, UpTo(t.Len())) }

// SortedLayout is NewLayout with like assortments next to each other. It takes longer to make.
func SortedLayout(t *choice.Table) *Layout { return tableLayout(t, similarOrder(t)) }

func tableLayout(t *choice.Table, rows []int) *Layout {
	d := NewDesign(t.Products(), nil)
	return layOut(d, nil, rows, d.blockWidth(), func(b *Block) { b.fillFromTable(d, t) })
}

// OccasionLayout lays some of the task's occasions out, in the given order.
func (t *Task) OccasionLayout(order []int) *Layout {
	return t.occasionLayout(order, t.Design.blockWidth())
}

// NarrowLayout has the narrowest blocks, for a model that works on many numbers for each occasion.
func (t *Task) NarrowLayout() *Layout {
	if t.narrow == nil {
		t.narrow = t.occasionLayout(UpTo(t.Observations.Len()), kernels.Lanes)
	}
	return t.narrow
}

func (t *Task) occasionLayout(order []int, width int) *Layout {
	return layOut(t.Design, t.cores, order, width, func(b *Block) { b.fillFromOccasions(t.Design, t.Observations) })
}

func (d *Design) blockWidth() int {
	if len(d.Products) > 64 {
		return 32
	}
	return 64
}

func layOut(d *Design, cores *semaphore.Weighted, order []int, width int, fill func(*Block)) *Layout {
	m, columns := len(d.Products), kernels.Padded(len(order))
	l := &Layout{Design: d, Products: m, Width: min(width, columns), Blocks: make([]Block, 0, columns/width+1), cores: cores}
	storage := make([]float64, d.blockRows()*columns)
	for members := range slices.Chunk(order, width) {
		l.Blocks = append(l.Blocks, d.newBlock(storage, members))
		storage = storage[d.blockRows()*kernels.Padded(len(members)):]
	}
	sums := make([]float64, 2*m)
	l.Chosen, l.Exposed = sums[:m:m], sums[m:]
	l.Transactions = l.Sum(4, func() Summand[*Block] {
		return func(b *Block, _, sums []float64) float64 {
			fill(b)
			kernels.AddRowSums(sums[:m], b.Counts)
			kernels.MulAddTB(kernels.View(sums[m:], 1, m), b.View(b.Totals, 1), b.Offered)
			return floats.Sum(b.Totals)
		}
	})(nil, sums)
	return l
}

// Sample returns the layout of every n-th block. It keeps the whole's Chosen and Exposed, scaled down.
func (l *Layout) Sample(n int) *Layout {
	part := &Layout{Design: l.Design, Products: l.Products, Width: l.Width, cores: l.cores}
	for i := 0; i < len(l.Blocks); i += n {
		part.Blocks, part.Transactions = append(part.Blocks, l.Blocks[i]), part.Transactions+floats.Sum(l.Blocks[i].Totals)
	}
	part.Chosen = floats.ScaleTo(make([]float64, l.Products), part.Transactions/l.Transactions, l.Chosen)
	part.Exposed = floats.ScaleTo(make([]float64, l.Products), part.Transactions/l.Transactions, l.Exposed)
	return part
}

// InputMoments returns the mean and the variance of each input over the transactions. Features count as centred.
func (l *Layout) InputMoments() (mean, variance []float64) {
	if l.inputMeans != nil {
		return l.inputMeans, l.inputVariances
	}
	m, inputs := l.Products, l.Design.AllInputs()
	mean, variance = make([]float64, inputs), make([]float64, inputs)
	l.inputMeans, l.inputVariances = mean, variance
	for j, exposed := range l.Exposed {
		mean[j] = exposed / l.Transactions
		variance[j] = mean[j] * (1 - mean[j])
	}
	squares := l.Scratch(inputs - m)
	for i := 0; i < len(l.Blocks) && inputs > m; i++ {
		b := &l.Blocks[i]
		square, features := b.View(squares, inputs-m), b.Inputs.Data[len(b.Offered.Data):]
		kernels.Mul(square.Data, features, features)
		kernels.MulAddTB(kernels.View(variance[m:], 1, inputs-m), b.View(b.Totals, 1), square)
	}
	floats.Scale(1/l.Transactions, variance[m:])
	return mean, variance
}

// columns counts them as if every block were full.
func (l *Layout) columns() int { return len(l.Blocks) * l.Width }

// Scratch returns room for that many rows of any block.
func (l *Layout) Scratch(rows int) []float64 { return make([]float64, rows*l.Width) }

// similarOrder returns the rows of t in dictionary order of their assortments, the products offered
// most often being the first letters. Neighbours then tend to lack the same products.
func similarOrder(t *choice.Table) []int {
	frequency := make([]float64, len(t.Products()))
	for i := range t.Len() {
		offered, _ := t.Row(i)
		for j, on := range offered {
			frequency[j] += float64(Bit(on))
		}
	}
	const rowBits = 32
	letters := Argsort(frequency)
	letters = letters[max(0, len(letters)-(64-rowBits)):]
	keys := make([]uint64, t.Len())
	for i := range keys {
		offered, _ := t.Row(i)
		keys[i] = uint64(i)
		for place, j := range letters {
			keys[i] |= uint64(Bit(offered[j])) << (rowBits + place)
		}
	}
	slices.Sort(keys)
	rows := make([]int, len(keys))
	for i, key := range keys {
		rows[i] = int(uint32(key))
	}
	return rows
}
