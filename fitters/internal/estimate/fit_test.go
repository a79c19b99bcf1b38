package estimate

import (
	"context"
	"maps"
	"testing"

	"github.com/choicelab/choicelab/fitters/internal/descent"
)

func TestFinalFitOutlivesAHopelessStart(t *testing.T) {
	onlyFromCold := func(_ context.Context, a Attempt) (Solution, error) {
		if a.Start != nil {
			return Solution{Status: descent.LineSearchFailed}, nil
		}
		return Solution{Status: descent.Converged}, nil
	}
	if s, err := finalFit(t.Context(), onlyFromCold, &candidate{solutions: []Solution{{}}}); err != nil || !s.Converged() {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestASettingAddedLaterLeavesOldFitsAlone(t *testing.T) {
	added := SwitchSetting("added", "", "on")
	m := Model{Name: "m", Settings: []Setting{PenaltySetting("", 1), added}}
	old := []SettingValue{{Name: "penalty", Value: "3"}}
	if c, err := m.configOf(old); err == nil {
		t.Errorf("without a value for such fits, the old one opens as %v", c)
	}
	m.Settings[1].Unlisted = "off"
	if c, err := m.configOf(old); err != nil || !maps.Equal(c, Config{"penalty": "3", "added": "off"}) {
		t.Errorf("got %v, %v", c, err)
	}
}
