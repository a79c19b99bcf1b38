package store

import (
	"os/exec"
	"strings"
	"testing"
)

func TestMathsFunctions(t *testing.T) {
	s := newStore(t)
	for expression, want := range map[string]string{
		"floor(-1.5)": "-2.0", "floor(9007199254740993)": "9007199254740993", "ceil(' 1.2 ')": "2.0", "trunc(-1.9)": "-1.0",
		"log(100)": "2.0", "floor(log10(1000))": "3.0", "log(2, 8)": "3.0", "power(2, 10)": "1024.0", "mod(7, -2)": "1.0",
		"ln(0)": "NULL", "log(1, 5)": "NULL", "sqrt('four')": "NULL", "pow(NULL, 0)": "NULL", "degrees(pi())": "180.0",
	} {
		if got := spelled(ask(t, s, "SELECT quote("+expression+") AS x", 0), "x"); got != want {
			t.Errorf("%s is %s, want %s", expression, got, want)
		}
	}
}

func TestMathsFunctionsAgreeWithTheShell(t *testing.T) {
	if _, err := exec.LookPath("sqlite3"); err != nil {
		t.Skip("there is no sqlite3 shell to compare with")
	}
	calls := []string{"pow(x, 3)", "power(2.5, x)", "mod(x, 2)", "mod(5, x)", "atan2(x, 2)", "log(x, 9)", "log(3, x)"}
	for name := range strings.FieldsSeq(`acos acosh asin asinh atan atanh ceil ceiling cos cosh degrees exp floor
		ln log log10 log2 radians sin sinh sqrt tan tanh trunc`) {
		calls = append(calls, name+"(x)")
	}
	s := newStore(t)
	for _, call := range calls {
		query := "WITH v(x) AS (VALUES (0), (1), (-1), (0.5), (-2.75), (30), ('7'), ('1e1'), ('inf'), (NULL)) " +
			"SELECT group_concat(typeof(" + call + ") || printf(' %.10g', " + call + " + 0), ', ') AS y FROM v"
		want, err := exec.CommandContext(t.Context(), "sqlite3", ":memory:", query).Output()
		must(t, err)
		if got := spelled(ask(t, s, query, 0), "y"); got != strings.TrimSpace(string(want)) {
			t.Errorf("%s\ngot  %s\nwant %s", call, got, want)
		}
	}
}
