package iri

import (
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/tally"
)

const BlockRows = blockRows

var Adverts = features

// Regularity returns a function that reports whether the fast path takes some rows.
func Regularity(t testing.TB) func(rows string) bool {
	sums, err := tally.New(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sums.Close() })
	p := fixedParser{writer: sums.Writer(), products: &productRule{by: input.Vendor}}
	return func(rows string) bool { return len(rows)%(fixedRow+2) == 0 && p.parse([]byte(rows), "\r\n") }
}
