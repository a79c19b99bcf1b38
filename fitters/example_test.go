package fitters_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
)

// Tea has never been offered beside cocoa, and the model still says how they would share the shoppers.
func Example() {
	table, err := choice.NewTable(choice.NoPurchase, "coffee", "tea", "cocoa")
	if err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(
		table.Add([]string{"coffee", "tea"}, "coffee", 600),
		table.Add([]string{"coffee", "tea"}, "tea", 300),
		table.Add([]string{"coffee", "tea"}, choice.NoPurchase, 100),
		table.Add([]string{"cocoa"}, "cocoa", 500),
		table.Add([]string{"cocoa"}, choice.NoPurchase, 500),
	); err != nil {
		log.Fatal(err)
	}
	fit, err := fitters.Fit(context.Background(), "mnl", table, fitters.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	p, err := fit.Probabilities("tea", "cocoa")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("tea %.1f, cocoa %.1f, no purchase %.1f\n", p["tea"], p["cocoa"], p[choice.NoPurchase])
	// Output: tea 0.6, cocoa 0.2, no purchase 0.2
}

func TestTheLibraryLinksNoDatabase(t *testing.T) {
	list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f",
		"{{if and .CgoFiles (not .Standard)}}{{.ImportPath}}{{end}}", ".")
	list.Env = append(os.Environ(), "CGO_ENABLED=1")
	if out, err := list.CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("fitters needs C for %s (error %v)", out, err)
	}
}
