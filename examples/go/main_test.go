package main

import (
	"regexp"
	"strings"
	"testing"
)

// The sample's truth is a low-rank halo, so a model that knows only the products' sales must trail it.
func TestTheRegisteredModelIsInTheSummary(t *testing.T) {
	var out strings.Builder
	if err := compare(t.Context(), t.TempDir(), &out); err != nil {
		t.Fatal(err)
	}
	if !regexp.MustCompile(`(?m)^popularity +\+\d+\.\d\d%$`).MatchString(out.String()) {
		t.Errorf("the summary is\n%s", &out)
	}
}
