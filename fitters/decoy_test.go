package fitters

import (
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// Adding a decoy that few want raises the target's share from 30% to 50%. No random utility model
// can show that: whatever a shopper's utilities, a new product can only take her away.
func TestDecoyEffect(t *testing.T) {
	showsIt := map[string]bool{
		"mnl": false, "mixed-mnl": false, "exponomial": false, "markov-chain": false,
		"stochastic-preference": false, "rumnet": false, "nested-logit": false, "consideration": false,

		"halo-mnl": true, "low-rank-halo": true, "self-attention": true, "decision-forest": true,
		"gated-assort-net": true, "res-assort-net": true, "generalized-preference": true, "deep-halo": true,
		"ensemble": true,
	}
	const none = choice.NoPurchase
	pair, trio := []string{"target", "rival"}, []string{"target", "rival", "decoy"}
	table := modeltest.TableOf(t, append([]string{none}, trio...),
		modeltest.Sale(pair, "target", 1500), modeltest.Sale(pair, "rival", 2500), modeltest.Sale(pair, none, 1000),
		modeltest.Sale(trio, "target", 2500), modeltest.Sale(trio, "rival", 1400),
		modeltest.Sale(trio, "decoy", 100), modeltest.Sale(trio, none, 1000),
	)
	for _, m := range builtIn() {
		t.Run(m.Name, func(t *testing.T) {
			if traitsOf[m.Name].needsFeatures {
				t.Skip("the table has no features")
			}
			shows, listed := showsIt[m.Name]
			if !listed {
				t.Fatal("say whether the model can show a decoy effect")
			}
			fit := mustFit(t, m.Name, table, Options{Seed: 1})
			p := modeltest.Predictions(fit, [][]bool{{true, true, true, false}, {true, true, true, true}})
			if rise := p[5] - p[1]; shows && rise < 0.17 || !shows && rise > 1e-12 {
				t.Errorf("the decoy moves the target's share from %.4f to %.4f", p[1], p[5])
			}
		})
	}
}
