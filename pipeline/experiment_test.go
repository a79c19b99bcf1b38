package pipeline

import (
	"strings"
	"testing"
)

func TestFieldsSetFromGoAreCheckedAsFlagsAre(t *testing.T) {
	for want, e := range map[string]Experiment{
		`--models: unknown model "mnll"`: {Models: []string{"mnll"}},
		"--split: unknown value":         {Split: "stores"},
		"--seeds: got":                   {Seeds: -1},
		"--test-share: got":              {TestShare: 30},
		"--weeks: got":                   {Weeks: []int{0}},
	} {
		e.Inputs = []string{"sales.csv"}
		if _, _, err := DryRun(t.Context(), &e, Options{Workspace: t.TempDir()}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
