// Package shelf finds the assortment of highest expected revenue under a fitted model.
package shelf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/spell"
)

// Rule says what may become of a product.
type Rule int

// A product is free to be offered or not, or must stay, or must go. One that is Always offered takes no room.
const (
	Free Rule = iota
	Stay
	Go
	Always
)

// Problem is a choice of shelf. Its slices follow the fit's products.
// No-purchase is always offered, earns nothing and takes no room, whatever they say of it.
type Problem struct {
	Revenues []float64
	Rules    []Rule
	MaxSize  int // 0 means no limit
	// With From, an answer may differ from that assortment in at most MaxChanges products.
	// It holds no-purchase.
	From       []bool
	MaxChanges int
}

// Answer is an assortment, no-purchase included, and its expected revenue per shopper.
type Answer struct {
	Offered []bool
	Revenue float64
}

// Result is the best assortments found, best first, and how they were found.
type Result struct {
	Answers []Answer
	Exact   bool
	Method  string
}

// search is a problem made ready for the methods.
type search struct {
	fit      *fitters.Fitted
	revenues []float64
	outside  int
	base     []bool // what must be offered
	free     []int
	room     int // for free products
	// Every answer is start with at most maxFlips of the free products added or dropped.
	start    []bool
	maxFlips int
}

// Optimize tries every assortment where there are few enough. Otherwise it uses an exact method
// where theory gives one for the model, and a local search where it does not.
func Optimize(ctx context.Context, fit *fitters.Fitted, p Problem) (Result, error) {
	s, err := newSearch(fit, p)
	if err != nil {
		return Result{}, err
	}
	if s.fewEnough() {
		answers, tried, err := s.enumerate(ctx)
		return Result{answers, true, fmt.Sprintf("all %d assortments were tried", tried)}, err
	}
	// These methods do not know every limit. But the best without a limit is also the best within it, if it is within it.
	switch fit.Model() {
	case "mnl":
		if best := s.solveMNL(); s.allows(best.Offered) {
			return Result{[]Answer{best}, true, "Dinkelbach's method solves the MNL's problem"}, nil
		}
	case "markov-chain":
		if best, solved := s.solveChain(); solved && s.allows(best.Offered) {
			return Result{[]Answer{best}, true, "policy iteration solves the Markov chain's problem"}, nil
		}
	}
	best, err := s.climb(ctx)
	return Result{[]Answer{best}, false, "a local search, in which no product added, dropped or swapped does better"}, err
}

// Revenue returns an assortment's expected revenue per shopper. Only the products in it need a revenue.
func Revenue(fit *fitters.Fitted, revenues []float64, offered []bool) (revenue float64) {
	p := make([]float64, len(offered))
	fit.Predict(offered, p)
	for j, id := range fit.Products() {
		if offered[j] && id != choice.NoPurchase {
			revenue += p[j] * revenues[j]
		}
	}
	return revenue
}

// ErrNoOutsideOption explains why a dataset without no-purchase cannot be optimised.
var ErrNoOutsideOption = errors.New("this data has no outside option, so every shopper buys something whatever is offered, " +
	"and the best shelf is always the dearest product alone; that says nothing about real shelves. " +
	"If one of the alternatives means not buying, name it with `run --outside ID`")

func newSearch(fit *fitters.Fitted, p Problem) (*search, error) {
	s := &search{fit: fit, revenues: slices.Clone(p.Revenues), base: make([]bool, len(p.Rules))}
	if s.outside = slices.Index(fit.Products(), choice.NoPurchase); s.outside < 0 {
		return nil, ErrNoOutsideOption
	}
	s.revenues[s.outside], s.base[s.outside] = 0, true
	staying := 0
	for j, rule := range p.Rules {
		switch {
		case j == s.outside:
		case rule == Stay:
			s.base[j] = true
			staying++
		case rule == Always:
			s.base[j] = true
		case rule == Free:
			s.free = append(s.free, j)
		default:
			s.revenues[j] = 0 // it need have none
		}
	}
	if s.room = len(s.free); p.MaxSize > 0 {
		s.room = min(s.room, p.MaxSize-staying)
	}
	if s.room < 0 {
		return nil, fmt.Errorf("%d products must stay, but there is room for %d", staying, p.MaxSize)
	}
	s.start, s.maxFlips = slices.Clone(s.base), s.room
	if p.From == nil {
		return s, nil
	}
	for _, j := range s.free {
		s.start[j] = p.From[j]
	}
	forced := differences(s.start, p.From)
	if needed := forced + max(0, s.added(s.start)-s.room); needed > p.MaxChanges {
		return nil, fmt.Errorf("the other limits take %s to the assortment, but the most allowed is %d",
			spell.Count(needed, "change"), p.MaxChanges)
	}
	s.maxFlips = min(p.MaxChanges-forced, len(s.free))
	return s, nil
}

// allows reports whether an assortment that follows the rules also keeps to the limits on size and changes.
func (s *search) allows(offered []bool) bool {
	return s.added(offered) <= s.room && differences(offered, s.start) <= s.maxFlips
}

// differences counts the products that are in only one of two assortments.
func differences(a, b []bool) (n int) {
	for j := range a {
		if a[j] != b[j] {
			n++
		}
	}
	return n
}

// revenue is Revenue with the caller's slice for the probabilities.
func (s *search) revenue(offered []bool, p []float64) float64 {
	s.fit.Predict(offered, p)
	return floats.Dot(p, s.revenues)
}

func (s *search) answer(offered []bool) Answer {
	return Answer{slices.Clone(offered), s.revenue(offered, make([]float64, len(offered)))}
}

// added counts an assortment's free products.
func (s *search) added(offered []bool) (n int) {
	for _, j := range s.free {
		if offered[j] {
			n++
		}
	}
	return n
}

// rank orders answers by falling revenue. Ties go to the smaller assortment, then to earlier products.
func (s *search) rank(a, b Answer) int {
	if a.Revenue != b.Revenue {
		return cmp.Compare(b.Revenue, a.Revenue)
	}
	if larger := s.added(a.Offered) - s.added(b.Offered); larger != 0 {
		return larger
	}
	for j, on := range a.Offered {
		if on && !b.Offered[j] {
			return -1
		} else if !on && b.Offered[j] {
			return 1
		}
	}
	return 0
}
