package experiment

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Ensemble is the one model that is made from other fits.
const Ensemble = "ensemble"

// Members returns the models that the ensemble mixes: the run's others that are not external, or else the paper's seven.
func (e *Experiment) Members() []string {
	members := slices.DeleteFunc(slices.Clone(e.Models), func(model string) bool { return model == Ensemble || e.isExternal(model) })
	if len(members) == 0 && slices.Contains(e.Models, Ensemble) {
		return Default().Models
	}
	return members
}

// referenceOption takes any of choicelab's models, or an external one.
func referenceOption() Option {
	o := text("reference", "the `MODEL` that differences are measured from (default low-rank-halo)",
		func(e *Experiment) *string { return &e.Reference }, ModelNames()...)
	setBuiltIn := o.set
	o.set = func(e *Experiment, values []string) error {
		if e.Reference = values[len(values)-1]; e.isExternal(e.Reference) {
			return nil
		}
		return setBuiltIn(e, values)
	}
	return o
}

// Settings returns a model's fixed settings in canonical form. MODEL.KEY wins over KEY.
func (e *Experiment) Settings(model string) (map[string]string, error) {
	settings := map[string]string{}
	for _, name := range settingNames(model) {
		value, fixed := e.Fixed[model+"."+name]
		if !fixed {
			value, fixed = e.Fixed[name]
		}
		// Shoppers that nobody asked for, such as a panel's households, only cluster the errors: the fits are the paper's.
		if !fixed && name == "panel" && len(e.Features) == 0 && !NamesShoppers(e) && e.Split != "shopper" {
			value, fixed = "off", true
		}
		if fixed {
			var err error
			if settings[name], err = fitters.ParseSetting(model, name, value); err != nil {
				return nil, e.Fault("set", err)
			}
		}
	}
	return settings, nil
}

func (e *Experiment) checkFixed() (warnings []string, err error) {
	fitted := append(e.Members(), e.Models...)
	for _, model := range fitted {
		if _, err := e.Settings(model); err != nil {
			return nil, err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(e.Fixed)) {
		only, name, qualified := strings.Cut(key, ".")
		known, applies := settingNames(ModelNames()...), slices.Contains(settingNames(fitted...), key)
		if !qualified {
			name = key
		} else if known, applies = settingNames(only), slices.Contains(fitted, only); known == nil {
			return nil, e.Fault("set", suggest.Unknown("model", only, ModelNames()))
		}
		if !slices.Contains(known, name) {
			return nil, e.Fault("set", suggest.Unknown("setting", name, known))
		}
		if !applies {
			warnings = append(warnings, fmt.Sprintf("--set %s applies to none of this run's models", key))
		}
	}
	return warnings, nil
}

// ModelNames lists the models in registry order.
func ModelNames() (names []string) {
	for _, info := range fitters.Models() {
		names = append(names, info.Name)
	}
	return names
}

// settingNames returns the settings that any of the models has.
func settingNames(models ...string) (names []string) {
	for _, info := range fitters.Models() {
		for _, setting := range info.Settings {
			if slices.Contains(models, info.Name) && !slices.Contains(names, setting.Name) {
				names = append(names, setting.Name)
			}
		}
	}
	return names
}

// expandModels resolves "paper", "all" and "none", and puts the models in registry order.
func expandModels(asked []string) ([]string, error) {
	known := append(ModelNames(), "paper", "all", "none")
	for _, name := range asked {
		if !slices.Contains(known, name) {
			return nil, suggest.Unknown("model", name, known)
		}
	}
	var models []string
	for _, info := range fitters.Models() {
		if slices.Contains(asked, info.Name) || slices.Contains(asked, "all") || info.Paper && slices.Contains(asked, "paper") {
			models = append(models, info.Name)
		}
	}
	return models, nil
}
