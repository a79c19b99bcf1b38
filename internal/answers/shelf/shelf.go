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
)

// Rule says what may become of a product.
type Rule int

// A product is free to be offered or not, or must stay, or must go.
const (
	Free Rule = iota
	Stay
	Go
)

// Problem is a choice of shelf. Its slices follow the fit's products.
// No-purchase is always offered, earns nothing and takes no room, whatever they say of it.
type Problem struct {
	Revenues []float64
	Rules    []Rule
	MaxSize  int // 0 means no limit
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
}

// Optimize tries every assortment where there are few enough. Otherwise it uses an exact method
// where theory gives one for the model, and a local search where it does not.
func Optimize(ctx context.Context, fit *fitters.Fitted, p Problem) (Result, error) {
	s, err := newSearch(fit, p)
	if err != nil {
		return Result{}, err
	}
	if n := s.assortments(); n <= mostEnumerated {
		answers, err := s.enumerate(ctx)
		return Result{answers, true, fmt.Sprintf("all %.0f assortments were tried", n)}, err
	}
	switch fit.Model() {
	case "mnl":
		return Result{[]Answer{s.solveMNL()}, true, "Dinkelbach's method solves the MNL's problem"}, nil
	case "markov-chain":
		// The best of all assortments is also the best of the small ones, if it is one of them.
		if best, solved := s.solveChain(); solved && s.added(best.Offered) <= s.room {
			return Result{[]Answer{best}, true, "policy iteration solves the Markov chain's problem"}, nil
		}
	}
	best, err := s.climb(ctx)
	return Result{[]Answer{best}, false, "a local search, in which no product added, dropped or swapped does better"}, err
}

// Revenue returns an assortment's expected revenue per shopper.
func Revenue(fit *fitters.Fitted, revenues []float64, offered []bool) float64 {
	p := make([]float64, len(offered))
	fit.Predict(offered, p)
	if outside := slices.Index(fit.Products(), choice.NoPurchase); outside >= 0 {
		p[outside] = 0
	}
	return floats.Dot(p, revenues)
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
		case rule == Free:
			s.free = append(s.free, j)
		}
	}
	if s.room = len(s.free); p.MaxSize > 0 {
		s.room = min(s.room, p.MaxSize-staying)
	}
	if s.room < 0 {
		return nil, fmt.Errorf("%d products must stay, but there is room for %d", staying, p.MaxSize)
	}
	return s, nil
}

// revenue is Revenue with the caller's room for the probabilities.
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
