package spell

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

var awkward = []string{"plain", "", "a b", " lead", "it's", `"q"`, "a,b", "$(x) `y` *", "two\nlines", `back\`, "~", "Åsa"}

func TestAShellGetsTheWordsBack(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\0' `+Shell(awkward...)).Output()
	if want := strings.Join(awkward, "\x00") + "\x00"; err != nil || string(out) != want {
		t.Errorf("got %q and error %v, want %q", out, err, want)
	}
}

func TestAListReadsBack(t *testing.T) {
	if got, err := ParseList(List(awkward)); err != nil || !slices.Equal(got, awkward) {
		t.Errorf("got %q and error %v, want %q", got, err, awkward)
	}
}

func TestWords(t *testing.T) {
	got := []string{Slug("../100% AGAVE/x"), Slug("酒"), Count(1, "fit"), Count(1234567, "row"), Count(2, "category")}
	if want := []string{"100-agave-x", "unnamed", "1 fit", "1,234,567 rows", "2 categories"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyFormulasAreDisarmed(t *testing.T) {
	for text, armed := range map[string]bool{"=1": true, "+x": true, "-1+1": true, "@a": true, "\n =1": true,
		"\tx": true, "-1": false, "-1.5e-3": false, "a=b": false} {
		if (Inert(text) != text) != armed {
			t.Errorf("%q becomes %q", text, Inert(text))
		}
	}
}
