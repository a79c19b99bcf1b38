package shelf

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
)

// fitted returns a model fitted to shoppers who favour the neighbours of a missing product.
func fitted(t *testing.T, model string, products int, settings map[string]string) *fitters.Fitted {
	random := rand.New(rand.NewPCG(1, 1))
	ids := []string{choice.NoPurchase}
	for j := range products {
		ids = append(ids, fmt.Sprint("p", j))
	}
	table, _ := choice.NewTable(ids...)
	for range 60 {
		offered, counts := make([]bool, len(ids)), make([]float64, len(ids))
		for j := range offered {
			if offered[j] = j == 0 || random.IntN(2) == 0; offered[j] {
				counts[j] = float64(5 + j%4*5 + random.IntN(5))
			}
			if j > 0 && !offered[j-1] {
				counts[j] *= 2
			}
		}
		if err := table.AddRow(offered, counts); err != nil {
			t.Fatal(err)
		}
	}
	fit, err := fitters.Fit(t.Context(), model, table, fitters.Options{Seed: 1, Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	return fit
}

func randomProblem(random *rand.Rand, m int, changes bool) Problem {
	p := Problem{Revenues: make([]float64, m), Rules: make([]Rule, m)}
	staying := 0
	for j := 1; j < m; j++ {
		p.Revenues[j] = 10*random.Float64() - 1
		if p.Rules[j] = []Rule{Stay, Go, Free, Free, Free, Free, Free, Free}[random.IntN(8)]; p.Rules[j] == Stay {
			staying++
		}
	}
	if random.IntN(2) == 0 {
		p.MaxSize = max(1, staying+random.IntN(4))
	}
	if changes {
		p.From, p.MaxChanges = make([]bool, m), 1+random.IntN(4)
		for j := range p.From {
			p.From[j] = j == 0 || random.IntN(2) == 0
		}
	}
	return p
}

func (p Problem) allows(offered []bool) bool {
	size, changes := 0, 0
	for j := 1; j < len(offered); j++ {
		if p.From != nil && p.From[j] != offered[j] {
			changes++
		}
		if offered[j] && p.Rules[j] == Go || !offered[j] && p.Rules[j] == Stay {
			return false
		} else if offered[j] {
			size++
		}
	}
	return offered[0] && (p.MaxSize == 0 || size <= p.MaxSize) && changes <= p.MaxChanges
}

// bruteForce returns the revenue of every allowed assortment, best first. The empty one counts only if it is best.
func bruteForce(fit *fitters.Fitted, p Problem) (revenues []float64) {
	offered := make([]bool, len(p.Rules))
	for bits := 1<<len(offered) - 1; bits > 0; bits -= 2 {
		for j := range offered {
			offered[j] = bits>>j&1 == 1
		}
		if p.allows(offered) && (bits > 1 || len(revenues) == 0 || slices.Max(revenues) <= 0) {
			revenues = append(revenues, Revenue(fit, p.Revenues, offered))
		}
	}
	slices.Sort(revenues)
	slices.Reverse(revenues)
	return revenues
}

func check(t *testing.T, fit *fitters.Fitted, p Problem, a Answer, want float64) {
	t.Helper()
	if !p.allows(a.Offered) || math.Abs(a.Revenue-want) > 1e-10 || math.Abs(Revenue(fit, p.Revenues, a.Offered)-want) > 1e-10 {
		t.Fatalf("for %+v: got %+v, want revenue %v", p, a, want)
	}
}

func TestOptimizeEqualsBruteForceForEveryModel(t *testing.T) {
	for _, model := range fitters.Models() {
		t.Run(model.Name, func(t *testing.T) {
			if model.Name == "mixed-logit" {
				t.Skip("it needs features")
			}
			t.Parallel()
			fit, random := fitted(t, model.Name, 7, nil), rand.New(rand.NewPCG(2, 2))
			for i := range 40 {
				p := randomProblem(random, 8, i%2 == 0)
				want := bruteForce(fit, p)
				result, err := Optimize(t.Context(), fit, p)
				if len(want) == 0 && err != nil { // the limits leave no assortment
					continue
				}
				if err != nil || !result.Exact || len(result.Answers) != min(5, len(want)) {
					t.Fatalf("for %+v: got %+v and error %v", p, result, err)
				}
				for i, answer := range result.Answers {
					check(t, fit, p, answer, want[i])
				}
			}
		})
	}
}

func TestTheFastMethodsEqualBruteForce(t *testing.T) {
	mnl, chain := fitted(t, "mnl", 10, nil), fitted(t, "markov-chain", 10, map[string]string{"penalty": "0.1"})
	random := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		p := randomProblem(random, 11, false)
		s, _ := newSearch(mnl, p)
		check(t, mnl, p, s.solveMNL(), bruteForce(mnl, p)[0])

		p.MaxSize = 0
		s, _ = newSearch(chain, p)
		best, _ := s.solveChain()
		check(t, chain, p, best, bruteForce(chain, p)[0])
	}
}

func TestLocalSearchIsFeasibleAndMostlyBest(t *testing.T) {
	fit, random, found := fitted(t, "halo-mnl", 10, nil), rand.New(rand.NewPCG(4, 4)), 0
	for tried := 0; tried < 100; {
		p := randomProblem(random, 11, tried%2 == 0)
		s, err := newSearch(fit, p)
		if err != nil {
			continue
		}
		tried++
		answer, _ := s.climb(t.Context())
		if check(t, fit, p, answer, answer.Revenue); answer.Revenue > bruteForce(fit, p)[0]-1e-10 {
			found++
		}
	}
	if found < 90 {
		t.Errorf("it found the best assortment %d times in 100", found)
	}
}

func TestALargeProblemSaysWhetherItIsExact(t *testing.T) {
	p := Problem{Revenues: make([]float64, 31), Rules: make([]Rule, 31)}
	for j := range p.Revenues {
		p.Revenues[j] = 100 + float64(j)
	}
	for _, c := range []struct {
		model            string
		maxSize, answers int
		exact            bool
	}{
		{"mnl", 7, 1, true},
		{"markov-chain", 0, 1, true}, {"markov-chain", 7, 1, false},
		{"exponomial", 0, 1, false}, {"exponomial", 2, 5, true},
	} {
		p.MaxSize = c.maxSize
		result, err := Optimize(t.Context(), fitted(t, c.model, 30, map[string]string{"penalty": "10"}), p)
		if err != nil || result.Exact != c.exact || len(result.Answers) != c.answers || !p.allows(result.Answers[0].Offered) {
			t.Errorf("for %+v: got %+v and error %v", c, result, err)
		}
	}
}

func TestATinyAssortmentDoesNotSetTheHighShare(t *testing.T) {
	table, _ := choice.NewTable(choice.NoPurchase, "a", "b", "c")
	for _, counts := range [][]float64{{0, 2, 0, 0}, {80, 20, 0, 100}, {450, 50, 500, 0}, {900, 0, 50, 50}} {
		if err := table.AddRow([]bool{true, counts[1] > 0, counts[2] > 0, counts[3] > 0}, counts); err != nil {
			t.Fatal(err)
		}
	}
	if got := HighShare(table, 1); got != 0.1 {
		t.Errorf("a's high share is %v, want 0.1", got)
	}
}
