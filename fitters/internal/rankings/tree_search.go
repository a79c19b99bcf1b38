package rankings

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// treeSearch is the typeFamily of trees. It grows them greedily from the top, as Chen & Mišić do.
type treeSearch struct {
	*bitTable
	outside, depth int
	random         *rand.Rand

	reward  kernels.Matrix
	offered kernels.Matrix   // a row of 0 and 1 per assortment
	rows    []int32          // the assortments; those that reach a node lie together
	sums    []kernels.Matrix // one per level of the tree being grown
	a, r    []float64        // some rows of offered and of reward, gathered
}

// gathered is how many assortments are summed at a time.
const gathered = 64

func newTreeSearch(c *bitTable, outside, depth int, random *rand.Rand) *treeSearch {
	m := len(c.alpha)
	t := &treeSearch{
		bitTable: c, outside: outside, depth: depth, random: random, offered: kernels.NewMatrix(len(c.sets), m),
		a: make([]float64, gathered*m), r: make([]float64, gathered*kernels.Padded(m)),
	}
	for s, set := range c.sets {
		t.rows = append(t.rows, int32(s))
		for j := range m {
			t.offered.Row(s)[j] = float64(set >> j & 1)
		}
	}
	for range depth + 1 {
		t.sums = append(t.sums, kernels.NewMatrix(m, kernels.Padded(m)))
	}
	return t
}

// cover has, for each product, the tree that buys it or nothing.
func (t *treeSearch) cover() [][]int {
	codes := [][]int{leaf(t.outside)}
	for j := range t.alpha {
		if j != t.outside {
			codes = append(codes, question(j, leaf(j), leaf(t.outside)))
		}
	}
	return codes
}

func (t *treeSearch) choose(code []int, picks []byte) {
	for s, set := range t.sets {
		picks[s] = byte(tree(code).pick(set))
	}
}

// A node is a place in a tree being grown.
type node struct {
	rows         []int32
	asked, known uint64 // the products asked about on its path, and those found offered; no-purchase is in both
	level        int
	// sums has at (j, i) the reward of i, summed over the node's assortments that offer j.
	// The row of no-purchase is so the sum over all of them.
	sums kernels.Matrix
}

// propose grows trees below random first questions (below each, if thorough), and regrows trees in hand
// below their first few. Those all earn the same at the weights' optimum, so any rise is a gain.
func (t *treeSearch) propose(reward kernels.Matrix, held []shopperType, thorough bool) (codes [][]int, exact bool) {
	t.reward = reward
	whole := kernels.NewMatrix(t.sums[0].Rows, t.sums[0].Cols)
	t.sum(whole, t.rows)
	grow := func(guide tree, kept int) {
		copy(t.sums[0].Data, whole.Data)
		codes = append(codes, t.grow(node{t.rows, 1 << t.outside, 1 << t.outside, 0, t.sums[0]}, guide, kept))
	}
	firsts, tries := t.cover(), 5
	if thorough {
		tries = maxTypeProducts
	}
	t.random.Shuffle(len(firsts), func(i, j int) { firsts[i], firsts[j] = firsts[j], firsts[i] })
	for _, first := range firsts[:min(tries, len(firsts))] {
		grow(first, 1)
	}
	for _, k := range t.random.Perm(len(held))[:min(tries, len(held))] {
		grow(held[k].code, 1+t.random.IntN(t.depth))
	}
	return codes, false
}

// grow returns a subtree for a node, whose sums it uses up. Above level kept it asks what guide asks.
// Below, it asks the question that would earn most if both answers led to leaves, until none gains.
func (t *treeSearch) grow(n node, guide tree, kept int) tree {
	all := n.sums.Row(t.outside)
	pick := t.outside
	for rest := n.known; rest != 0; rest &= rest - 1 {
		if i := bits.TrailingZeros64(rest); all[i] > all[pick] {
			pick = i
		}
	}
	if n.level == t.depth || len(n.rows) == 0 {
		return leaf(pick)
	}
	var ask int
	guideYes, guideNo := guide, guide
	if n.level < kept && !guide.isLeaf() {
		ask = guide[0]
		guideYes, guideNo = guide.branches()
	} else if ask = t.bestQuestion(n, all[pick]); ask < 0 {
		return leaf(pick)
	}

	// Only the smaller side is summed afresh. The larger takes over what is left of the node's sums.
	offering := t.partition(n.rows, ask)
	yes := node{n.rows[:offering], n.asked | 1<<ask, n.known | 1<<ask, n.level + 1, n.sums}
	no := node{n.rows[offering:], n.asked | 1<<ask, n.known, n.level + 1, n.sums}
	smaller := &yes
	if len(no.rows) < len(yes.rows) {
		smaller = &no
	}
	smaller.sums = t.sums[n.level+1]
	t.sum(smaller.sums, smaller.rows)
	kernels.AddScaled(n.sums.Data, -1, smaller.sums.Data)
	ifYes, ifNo := t.grow(yes, guideYes, kept), t.grow(no, guideNo, kept)
	if slices.Equal(ifYes, ifNo) {
		return ifNo
	}
	return question(ask, ifYes, ifNo)
}

// bestQuestion returns the product to ask about, or −1 if no question earns more than a leaf does.
func (t *treeSearch) bestQuestion(n node, asLeaf float64) (ask int) {
	all := n.sums.Row(t.outside)
	ask, most := -1, asLeaf+1e-9*t.transactions
	for j := range t.alpha {
		if n.asked>>j&1 != 0 {
			continue
		}
		offering := n.sums.Row(j)
		yes, no := offering[j], math.Inf(-1)
		for rest := n.known; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros64(rest)
			yes, no = max(yes, offering[i]), max(no, all[i]-offering[i])
		}
		if yes+no > most {
			ask, most = j, yes+no
		}
	}
	return ask
}

// partition moves the assortments that offer j to the front, and returns their number.
func (t *treeSearch) partition(rows []int32, j int) (offering int) {
	for at, s := range rows {
		rows[at], rows[offering] = rows[offering], s
		offering += int(t.sets[s] >> (j & 63) & 1)
	}
	return offering
}

// sum sets a node's sums from its assortments.
func (t *treeSearch) sum(sums kernels.Matrix, rows []int32) {
	clear(sums.Data)
	for part := range slices.Chunk(rows, gathered) {
		a, r := kernels.View(t.a, len(part), sums.Rows), kernels.View(t.r, len(part), sums.Cols)
		for k, s := range part {
			copy(a.Row(k), t.offered.Row(int(s)))
			copy(r.Row(k), t.reward.Row(int(s)))
		}
		kernels.MulAddTA(sums, a, r)
	}
}
