package rankings

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
)

// DecisionForest (Chen & Mišić, "Decision Forest: A Nonparametric Approach to Modeling Irrational
// Choice", 2022) is a distribution w over trees:
//
//	P(i | S) = Σ_t w_t [tree t leads from S to i].
//
// A node asks whether a product is offered. A leaf names no-purchase, or a product that its path found
// offered. Deep enough trees can give any choice probabilities at all. It is fitted by column generation.
// A solution is a typeMix whose codes are trees.
func DecisionForest() estimate.Model {
	return estimate.Model{
		Name:        "decision-forest",
		Summary:     "A distribution over trees that ask which products are offered",
		MaxProducts: maxTypeProducts,
		Cost:        120,
		Complexity:  12,
		Settings: []estimate.Setting{
			smoothingPenalty(),
			estimate.WholeSetting("depth", "most questions on the way to a leaf", 64, 3, 2, 3, 4, 5),
		},
		Prepare: func(t *estimate.Task) estimate.Estimator {
			fit := columnEstimator(t, func(c *bitTable, settings estimate.Config, random *rand.Rand) typeFamily {
				return newTreeSearch(c, t.Table.Outside(), settings.Whole("depth"), random)
			})
			return func(ctx context.Context, a estimate.Attempt) (estimate.Solution, error) {
				if t.Table.Outside() < 0 {
					return estimate.Solution{},
						estimate.Skip("decision-forest needs an outside option, for the leaves that find nothing offered")
				}
				if a.Start != nil {
					if _, err := asForest(a.Start.X, t.Table.Products(), a.Whole("depth")); err != nil {
						a.Start = nil // its trees are too deep
					}
				}
				return fit(ctx, a)
			}
		},
		Restore: func(d *estimate.Design, c estimate.Config, s estimate.Solution) (estimate.Predictor, error) {
			return asForest(s.X, d.Products, c.Whole("depth"))
		},
	}
}

// A tree is a leaf, or a question and its two subtrees:
//
//	leaf     = −1 − product
//	question = product, length up to the second subtree, subtree if offered, subtree if not
type tree []int

func leaf(product int) tree { return tree{^product} }

func question(product int, yes, no tree) tree {
	return slices.Concat(tree{product, 2 + len(yes)}, yes, no)
}

func (t tree) isLeaf() bool { return t[0] < 0 }

func (t tree) branches() (yes, no tree) { return t[2:t[1]], t[t[1]:] }

func (t tree) pick(set uint64) int {
	at := 0
	for t[at] >= 0 {
		missing := int(^set >> (t[at] & 63) & 1) // arithmetic, as a branch on it could not be predicted
		at += 2 + missing*(t[at+1]-2)
	}
	return ^t[at]
}

// valid reports whether t is a tree on m products, no deeper than depth, whose leaves name only
// products that are known to be offered.
func (t tree) valid(m, depth int, known uint64) bool {
	if len(t) == 1 && t.isLeaf() {
		return known>>^t[0]&1 != 0
	}
	if len(t) < 4 || depth == 0 || t[0] < 0 || t[0] >= m || t[1] < 2 || t[1] > len(t) {
		return false
	}
	yes, no := t.branches()
	return yes.valid(m, depth-1, known|1<<t[0]) && no.valid(m, depth-1, known)
}

type forest struct {
	typeMix
	outside int
}

func asForest(x []float64, products []string, depth int) (forest, error) {
	mix, err := asTypeMix(x, len(products))
	outside := slices.Index(products, choice.NoPurchase)
	if outside < 0 {
		return forest{}, errors.New("the forest has no outside option")
	}
	for _, t := range mix.types {
		if !tree(t.code).valid(len(products), depth, 1<<outside) {
			return forest{}, errors.New("a type of the fit is not a tree on its products")
		}
	}
	return forest{mix, outside}, err
}

// Predict may be asked about an assortment without no-purchase, which no table holds.
// The shoppers who would have left then follow the MNL.
func (f forest) Predict(offered []bool, _, p, logit []float64) {
	f.smooth(offered, p)
	set := asBits(offered)
	for _, t := range f.types {
		p[tree(t.code).pick(set)] += t.weight
	}
	if !offered[f.outside] {
		f.alpha.Predict(offered, nil, logit, nil)
		kernels.AddScaled(p, p[f.outside], logit)
		p[f.outside] = 0
	}
}

func (f forest) ScratchSize() int { return len(f.alpha) }

// Parameters gives the weight of the trees that ask about each product, and the heaviest trees.
// A node is named by its tree's number and the answers that lead to it.
func (f forest) Parameters(products []string) []estimate.Parameter {
	const logged = 3
	asked := make([]float64, len(products))
	var nodes []estimate.Parameter
	for k, t := range f.types {
		if k < logged {
			nodes = append(nodes, estimate.Parameter{Name: fmt.Sprint("weight", k+1), Value: t.weight})
		}
		var counted uint64
		tree(t.code).walk("", func(answers string, node tree) {
			j, kind := node[0], "ask"
			if node.isLeaf() {
				j, kind = ^j, "pick"
			} else if counted>>j&1 == 0 {
				counted |= 1 << j
				asked[j] += t.weight
			}
			if k < logged {
				name := fmt.Sprint(kind, k+1, answers)
				nodes = append(nodes, estimate.Parameter{Name: name, Product: products[j], Value: float64(len(answers))})
			}
		})
	}
	return slices.Concat(f.summary(), estimate.PerProduct("asked", products, asked), nodes)
}

// walk calls f on every node, with the answers on its path as letters y and n.
func (t tree) walk(answers string, f func(answers string, node tree)) {
	if f(answers, t); !t.isLeaf() {
		yes, no := t.branches()
		yes.walk(answers+"y", f)
		no.walk(answers+"n", f)
	}
}
