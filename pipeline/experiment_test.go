package pipeline

import (
	"strings"
	"testing"

	"github.com/choicelab/choicelab/store"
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

func TestAShardSetFromGoCountsFromOne(t *testing.T) {
	e := &Experiment{Generate: Synthetic{Size: "tiny"}}
	for _, shard := range []store.Shard{{Index: 0, Count: 2}, {Index: 3, Count: 2}, {Index: 1}, {Index: 1, Count: -1}} {
		_, _, err := DryRun(t.Context(), e, Options{Workspace: t.TempDir(), Shard: shard})
		if err == nil || !strings.Contains(err.Error(), "from 1 to") {
			t.Errorf("the shard %v gives the error %v", shard, err)
		}
	}
}

func TestAMergeOfNoWorkspacesIsRefused(t *testing.T) {
	if _, changed, err := Merge(t.Context(), "", nil, Options{Workspace: t.TempDir()}); err == nil || changed {
		t.Errorf("changed is %v, and the error is %v", changed, err)
	}
}
