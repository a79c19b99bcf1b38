// Package rankings holds the models in which shoppers follow rules and have no utilities: they go down a ranking,
// or through a tree of questions.
package rankings

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/descent"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
)

// Column generation (van Ryzin & Vulcano, 2015) fits a distribution over shopper types, each of which
// makes one sure choice from every assortment. It alternates between the weights of the types in hand,
// which is a convex problem, and a search for new types that would raise the likelihood.
//
// There are far too many types to list, so the search needs a guide. Give each choice in the table a reward: its count
// over its probability under the present mix. A type earns the rewards of the choices that it makes, and a little weight
// on it raises the likelihood just if it earns more than the number of transactions N. So a family looks for high
// earners, and when none earns more than N, the mix is the best there is.
//
// A positive penalty is smoothing: it adds the MNL to the mix, with that many imagined transactions
// that only the MNL explains. Its weight is then at least penalty / (N + penalty), and no choice
// has probability zero.

// A typeFamily is a kind of shopper type, such as rankings. A type is a list of whole numbers.
type typeFamily interface {
	// cover returns types among which every choice in the table is made.
	cover() [][]int
	// choose writes the product that a type picks from each assortment.
	choose(code []int, picks []byte)
	// propose returns types whose picks earn much of the reward, which has a row per assortment.
	// If thorough, it does its best, and says whether the best of all types is among them.
	propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool)
}

// maxTypeProducts is the most products that column generation takes: an assortment is the bits of one word.
const maxTypeProducts = 64

// bitTable is a count table as column generation wants it.
type bitTable struct {
	sets         []uint64       // each assortment, as bits
	counts       kernels.Matrix // a row per assortment
	logit        kernels.Matrix // the smoothing MNL's probabilities, likewise
	alpha        []float64      // and its utilities
	transactions float64

	// The assortments that offer each product.
	offering [][]uint64     // as bits
	offered  kernels.Matrix // as a row of 0 and 1
	offers   kernels.Matrix // as a column of them

	lacking [][]int32 // as listLacking gives them
}

func newBitTable(ctx context.Context, l *estimate.Layout) (*bitTable, error) {
	alpha, err := logit.Start(ctx, l, estimate.WeakRidge)
	if err != nil {
		return nil, err
	}
	m, most, scratch := l.Products, len(l.Blocks)*l.Width, l.Scratch(l.Products)
	counts, logit := make([]float64, 0, most*m), make([]float64, 0, most*m)
	var sets []uint64
	for i := range l.Blocks {
		b := &l.Blocks[i]
		p := b.View(scratch, m)
		kernels.Spread(p, alpha)
		kernels.Softmax(p, b.Offered)
		for s, total := range b.Totals {
			if total == 0 {
				continue
			}
			var set uint64
			for j := range m {
				set |= uint64(b.Offered.Row(j)[s]) << j
				counts, logit = append(counts, b.Counts.Row(j)[s]), append(logit, p.Row(j)[s])
			}
			sets = append(sets, set)
		}
	}
	c := &bitTable{
		sets: sets, counts: kernels.View(counts, len(sets), m), logit: kernels.View(logit, len(sets), m),
		alpha: alpha, transactions: l.Transactions,
	}
	c.indexByProduct()
	return c, nil
}

func (c *bitTable) indexByProduct() {
	c.offered = kernels.NewMatrix(len(c.alpha), kernels.Padded(len(c.sets)))
	c.offers, c.lacking = kernels.NewMatrix(len(c.sets), len(c.alpha)), listLacking(c.sets, len(c.alpha))
	for j := range c.alpha {
		words, offered := make([]uint64, (c.offered.Cols+63)/64), c.offered.Row(j)
		for s, set := range c.sets {
			words[s/64] |= set >> j & 1 << (s % 64)
			offered[s] = float64(set >> j & 1)
			c.offers.Row(s)[j] = offered[s]
		}
		c.offering = append(c.offering, words)
	}
}

// columnEstimator fits mixes of the types of a family.
//
// Tuning mostly continues from the last fit with another penalty. The weigher is then kept, and with it the Hessian.
func columnEstimator(t *estimate.Task, newFamily func(*bitTable, estimate.Config, *rand.Rand) typeFamily) estimate.Estimator {
	var (
		c    *bitTable
		m    *weigher
		last estimate.Solution
	)
	random := t.Random()
	return func(ctx context.Context, a estimate.Attempt) (_ estimate.Solution, err error) {
		if c == nil {
			if c, err = newBitTable(ctx, estimate.SortedLayout(t.Table)); err != nil {
				return estimate.Solution{}, err
			}
		}
		family := newFamily(c, a.Config, random)
		if a.Start != nil && slices.Equal(a.Start.X, last.X) && m.penalty > 0 && a.Penalty() > 0 {
			m.retarget(family, a)
		} else if m, err = newWeigher(c, family, a); err != nil {
			return estimate.Solution{}, err
		}
		last, err = generateColumns(ctx, m)
		return last, err
	}
}

// generateColumns improves the weigher's mix.
//
// The rounds stall when the last few gain, on average, less than is worthwhile, which ends a fit that
// only ranks settings. A final fit goes on with thorough searches. If those are exact, it ends when
// no type could gain more than gap, which proves the optimum; if not, when it stays stalled.
func generateColumns(ctx context.Context, m *weigher) (estimate.Solution, error) {
	const (
		gap, worthwhile   = 1e-6, 1e-5 // per transaction
		window, maxRounds = 3, 5000
	)
	var past []float64
	for round, searched := 0, false; round < maxRounds; round++ {
		if err := ctx.Err(); err != nil {
			return estimate.Solution{}, err
		}
		m.reweigh()
		past = append(past, m.value)
		gain := math.Inf(1) // per round
		if span := min(round, window); span == window || span > 0 && m.rough {
			gain = (past[round-span] - m.value) / float64(span)
		}
		stalled := gain < worthwhile*m.haste*m.transactions
		if stalled && (m.rough || searched || gain == 0) {
			return m.solution(descent.Converged), nil
		}
		codes, exact := m.family.propose(m.reward, m.types[1:], stalled)
		if bound := m.admit(codes, gap); exact && bound < gap {
			return m.solution(descent.Converged), nil
		}
		searched = stalled && !exact
	}
	return m.solution(descent.OutOfSteps), nil
}
