package suggest

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"mnl", "mixed-mnl", "halo-mnl", "low-rank-halo", "markov-chain"}
	for typed, want := range map[string]string{
		"MNL": "mnl", "mln": "mnl", "markov": "markov-chain", "lowrank-halo": "low-rank-halo", "mixed": "mixed-mnl",
	} {
		if got, isNear := nearest(typed, known); got != want || !isNear {
			t.Errorf("nearest(%q) = %q, want %q", typed, got, want)
		}
	}
}

func TestNothingIsGuessedFromAfar(t *testing.T) {
	for _, c := range []struct{ typed, known, want string }{
		{"deal", "hotel iri", `unknown name "deal" (known: hotel, iri)`},
		{"hotl", "hotel iri", `unknown name "hotl": did you mean "hotel"? (known: hotel, iri)`},
		{"7", "a b", `unknown name "7" (known: a, b)`},
		{"Total", "a b c d e f g h i j k l m n o p q r s t u", `unknown name "Total" (known: a, b, c and 18 more)`},
		{"uu", "a b c d e f g h i j k l m n o p q r s t u", `unknown name "uu": did you mean "u"?`},
		{"x", "", `unknown name "x": there are none`},
	} {
		if got := Unknown("name", c.typed, strings.Fields(c.known)).Error(); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
