package fitters

import (
	"slices"
	"strings"
	"sync"

	"github.com/choicelab/choicelab/fitters/internal/ensemble"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/halo"
	"github.com/choicelab/choicelab/fitters/internal/kernels"
	"github.com/choicelab/choicelab/fitters/internal/logit"
	"github.com/choicelab/choicelab/fitters/internal/markov"
	"github.com/choicelab/choicelab/fitters/internal/neural"
	"github.com/choicelab/choicelab/fitters/internal/rankings"
	"github.com/choicelab/choicelab/internal/suggest"
)

// registry lists every model: the paper's seven, the other built-in ones, and then those given to Register.
var registry = struct {
	sync.RWMutex
	models []estimate.Model
}{models: builtIn()}

func builtIn() []estimate.Model {
	paper := []estimate.Model{
		logit.MNL(),
		logit.MixedMNL(),
		halo.MNL(),
		halo.LowRank(),
		logit.Exponomial(),
		markov.Chain(),
		rankings.StochasticPreference(),
	}
	return slices.Concat(paper, []estimate.Model{
		neural.SelfAttention(),
		neural.RUMnet(),
		rankings.DecisionForest(),
		neural.GatedAssortNet(),
		neural.ResAssortNet(),
		logit.NestedLogit(),
		rankings.GeneralizedPreference(),
		neural.DeepHalo(),
		logit.MixedLogit(),
		rankings.Consideration(),
		ensemble.Model(paper),
	})
}

func allModels() []estimate.Model {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Clip(registry.models)
}

func lookup(name string) (estimate.Model, error) {
	var names []string
	for _, m := range allModels() {
		if m.Name == name {
			return m, nil
		}
		names = append(names, m.Name)
	}
	return estimate.Model{}, suggest.Unknown("model", name, names)
}

// Info describes a model.
type Info struct {
	Name, Summary string
	Paper         bool    // one of the seven that Ko & Li compare
	MaxProducts   int     // a table with more is skipped
	Cost          float64 // rough time of a tuned fit, relative to mnl's
	Settings      []SettingInfo
	Features      bool // it reads features, where the data has them
	Complexity    int  // a rank: of models that predict as well, the one with the lowest is the simplest to explain
}

// SettingInfo describes a setting. Default is a value, or the grid that it is tuned over.
type SettingInfo struct{ Name, Default, Summary string }

// Models describes every model: the paper's seven, then the rest.
func Models() []Info {
	var infos []Info
	for _, m := range allModels() {
		info := Info{
			Name: m.Name, Summary: m.Summary, Paper: m.Paper, MaxProducts: m.MaxProducts, Cost: m.Cost,
			Features: m.Features, Complexity: m.Complexity,
		}
		for _, s := range m.Settings {
			setting := SettingInfo{s.Name, s.Initial, s.Summary}
			if len(s.Grid) > 0 {
				setting.Default = "tuned over " + strings.Join(s.Grid, ", ")
			}
			info.Settings = append(info.Settings, setting)
		}
		infos = append(infos, info)
	}
	return infos
}

// ParseSetting checks a value for a model's setting, and returns the one spelling that fits record.
func ParseSetting(model, name, value string) (canonical string, err error) {
	m, err := lookup(model)
	if err != nil {
		return "", err
	}
	return m.ParseSetting(name, value)
}

// Kernels names the vector kernels in use, such as "avx2" or "portable". Fits agree to the last
// digit only on the same kernels. The environment variable CHOICELAB_KERNELS picks a lower level
// than the processor's own, so that the machines of a mixed cluster agree.
func Kernels() string { return kernels.Level() }
