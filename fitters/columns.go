package fitters

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
)

// Column generation (van Ryzin & Vulcano, 2015) fits a distribution over shopper types, each of which
// makes one sure choice from every assortment. It alternates between the weights of the types in hand,
// which is a convex problem, and a search for new types that would raise the likelihood.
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

// cells is a count table as column generation wants it.
type cells struct {
	sets         []uint64       // each assortment, as bits
	counts       kernels.Matrix // a row per assortment
	logit        kernels.Matrix // the smoothing MNL's probabilities, likewise
	alpha        []float64      // and its utilities
	transactions float64
}

func newCells(ctx context.Context, l *layout) (*cells, error) {
	alpha, err := mnlStart(ctx, l, weakRidge)
	if err != nil {
		return nil, err
	}
	m, most, scratch := l.products, len(l.blocks)*l.width, l.scratch(l.products)
	counts, logit := make([]float64, 0, most*m), make([]float64, 0, most*m)
	var sets []uint64
	for i := range l.blocks {
		b := &l.blocks[i]
		p := b.view(scratch, m)
		kernels.Spread(p, alpha)
		kernels.Softmax(p, b.offered)
		for s, total := range b.totals {
			if total == 0 {
				continue
			}
			var set uint64
			for j := range m {
				set |= uint64(b.offered.Row(j)[s]) << j
				counts, logit = append(counts, b.counts.Row(j)[s]), append(logit, p.Row(j)[s])
			}
			sets = append(sets, set)
		}
	}
	return &cells{sets, kernels.View(counts, len(sets), m), kernels.View(logit, len(sets), m), alpha, l.transactions}, nil
}

// columnEstimator fits mixes of the types of a family.
func columnEstimator(t *task, family func(*cells, config, *rand.Rand) typeFamily) estimator {
	var c *cells
	random := t.random()
	return func(ctx context.Context, a attempt) (s solution, err error) {
		if c == nil {
			if c, err = newCells(ctx, t.sortedLayout()); err != nil {
				return solution{}, err
			}
		}
		return generateColumns(ctx, c, family(c, a.config, random), a)
	}
}

// generateColumns fits a mix of the family's types, continuing from the attempt's start if it has one.
//
// The rounds stall when the last few gain, on average, less than is worthwhile, which ends a fit that
// only ranks settings. A final fit goes on with thorough searches. If those are exact, it ends when
// no type could gain more than gap, which proves the optimum; if not, when it stays stalled.
func generateColumns(ctx context.Context, c *cells, family typeFamily, a attempt) (solution, error) {
	const (
		gap, worthwhile   = 1e-6, 1e-5 // per transaction
		window, maxRounds = 3, 5000
	)
	m, err := newMaster(c, family, a)
	if err != nil {
		return solution{}, err
	}
	var past []float64
	for round, searched := 0, false; round < maxRounds; round++ {
		if err := ctx.Err(); err != nil {
			return solution{}, err
		}
		m.reweigh()
		past = append(past, m.value)
		gain := math.Inf(1) // per round
		if span := min(round, window); span == window || span > 0 && !a.final {
			gain = (past[round-span] - m.value) / float64(span)
		}
		stalled := gain < worthwhile*c.transactions
		if stalled && (!a.final || searched || gain == 0) {
			return m.solution(descent.Converged), nil
		}
		codes, exact := family.propose(m.reward, m.types[1:], stalled)
		if bound := m.admit(codes, gap); exact && bound < gap {
			return m.solution(descent.Converged), nil
		}
		searched = stalled && !exact
	}
	return m.solution(descent.OutOfSteps), nil
}
