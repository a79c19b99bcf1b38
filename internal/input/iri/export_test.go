package iri

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/sales"
)

const BlockRows = blockRows

var Adverts = adverts

// newSums returns sums that take the rows of a store file, and a function that spells and then forgets them.
func newSums(t testing.TB) (*sales.Sums, func() string) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte(fixedHeader+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	sums, err := Read(t.Context(), input.Job{File: input.File{Path: path, Kind: input.IRI}, Scratch: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sums.Close() })
	return sums, func() (text string) {
		_, err := sums.Each(func(batch sales.Batch) error {
			text += fmt.Sprint(batch.Group, batch.Cells)
			return nil
		})
		if err = errors.Join(err, sums.Reset()); err != nil {
			t.Fatal(err)
		}
		return text
	}
}

// Regularity returns a function that reports whether the fast path takes some rows.
func Regularity(t testing.TB) func(rows string) bool {
	sums, _ := newSums(t)
	p := fixedParser{writer: sums.Writer(), products: &productRule{by: input.Vendor}}
	return func(rows string) bool { return len(rows)%(fixedRow+2) == 0 && p.parse([]byte(rows), "\r\n") }
}
