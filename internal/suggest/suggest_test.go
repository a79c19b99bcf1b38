package suggest

import "testing"

func TestNearest(t *testing.T) {
	known := []string{"mnl", "mixed-mnl", "halo-mnl", "low-rank-halo", "markov-chain"}
	for typed, want := range map[string]string{
		"MNL": "mnl", "mln": "mnl", "markov": "markov-chain", "lowrank-halo": "low-rank-halo", "mixed": "mixed-mnl",
	} {
		if got := nearest(typed, known); got != want {
			t.Errorf("nearest(%q) = %q, want %q", typed, got, want)
		}
	}
}
