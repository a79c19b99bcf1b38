package estimate

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/suggest"
)

// A Setting is a knob of a model. Its values are held in their canonical spelling.
type Setting struct {
	Name, Summary string
	Parse         func(value string) (canonical string, err error)
	Initial       string   // where tuning starts, and the value without it
	Grid          []string // holds Initial; from the simplest model to the most flexible; empty if never tuned

	// Unlisted is the value of a fit that does not list the setting: one that was saved before the setting existed,
	// or that it does not apply to. A setting that is added to a released model needs one, and it never changes.
	Unlisted string
	// Applies, if not nil, says whether the setting matters to a fit, given the data and what the user has fixed.
	Applies func(data Data, fixed Config) bool

	withFeatures  *Setting
	followsCounts bool
	secondStart   string // another value for tuning to start from, if it does better than Initial
}

// SettingValue is the value that a fit used.
type SettingValue struct {
	Name, Value string
	Tuned       bool
}

const maxPenalty = 1e12

// PenaltySetting declares a penalty. Its grid falls.
func PenaltySetting(summary string, initial float64, grid ...float64) Setting {
	s := Setting{Name: "penalty", Summary: summary, Initial: spellNumber(initial)}
	for _, v := range grid {
		s.Grid = append(s.Grid, spellNumber(v))
	}
	s.Parse = func(value string) (string, error) {
		v, err := strconv.ParseFloat(value, 64)
		if err != nil || !(v >= 0 && v <= maxPenalty) {
			return "", errors.New("a number from 0 to 1e12")
		}
		return spellNumber(math.Abs(v)), nil
	}
	return s
}

// WholeSetting declares a setting that counts something, from 1 to most. Its grid rises.
func WholeSetting(name, summary string, most, initial int, grid ...int) Setting {
	s := Setting{Name: name, Summary: summary, Initial: strconv.Itoa(initial)}
	for _, v := range grid {
		s.Grid = append(s.Grid, strconv.Itoa(v))
	}
	s.Parse = func(value string) (string, error) {
		v, err := strconv.Atoi(value)
		if err != nil || v < 1 || v > most {
			return "", fmt.Errorf("a whole number from 1 to %d", most)
		}
		return strconv.Itoa(v), nil
	}
	return s
}

// ParseSetting checks a value for one of the model's settings, and returns its canonical spelling.
func (m Model) ParseSetting(name, value string) (string, error) {
	var names []string
	for _, s := range m.Settings {
		if s.Name != name {
			names = append(names, s.Name)
			continue
		}
		canonical, err := s.Parse(strings.TrimSpace(value))
		if err != nil {
			return "", fmt.Errorf("%s.%s is %q, want %w", m.Name, name, value, err)
		}
		return canonical, nil
	}
	return "", suggest.Unknown(m.Name+" setting", name, names)
}

// A Config gives every setting of a model a value that has passed its Parse.
type Config map[string]string

func (c Config) number(name string) float64 {
	v, err := strconv.ParseFloat(c[name], 64)
	if err != nil {
		panic("estimate: " + name + " is not a numeric setting of this model")
	}
	return v
}

// Whole returns a setting that counts something.
func (c Config) Whole(name string) int { return int(c.number(name)) }

// Penalty returns the setting that every built-in model has.
func (c Config) Penalty() float64 { return c.number("penalty") }

// With returns a copy with one value changed.
func (c Config) With(name, value string) Config {
	changed := maps.Clone(c)
	changed[name] = value
	return changed
}

// WeakRidge keeps the utility of a product that was never chosen finite, and barely moves the others.
// A model whose penalty is on something else puts this much, or its penalty if less, on its utilities.
const WeakRidge = 0.1

func parseSwitch(value string) (string, error) {
	switch strings.ToLower(value) {
	case "on", "true", "yes", "1":
		return "on", nil
	case "off", "false", "no", "0":
		return "off", nil
	}
	return "", errors.New("on or off")
}

// SwitchSetting declares a setting that is on or off.
func SwitchSetting(name, summary, initial string) Setting {
	return Setting{Name: name, Summary: summary, Initial: initial, Parse: parseSwitch}
}

// On reports whether a switch is on.
func (c Config) On(name string) bool { return c[name] == "on" }

// ConstantsSetting declares the switch that leaves the features to explain everything.
func ConstantsSetting() Setting {
	s := SwitchSetting("constants", "with features: whether each product has a constant of its own", "on")
	s.Unlisted, s.Applies = "on", func(data Data, _ Config) bool { return len(data.Features()) > 0 }
	return s
}

// HasConstants is true unless the model has ConstantsSetting and it is off.
func (c Config) HasConstants() bool { return c["constants"] != "off" }

// PanelSetting declares the switch of a model in which shoppers differ.
func PanelSetting() Setting {
	s := SwitchSetting("panel", "with shoppers: whether each keeps her tastes for all her choices", "on")
	s.Unlisted, s.Applies = "off", func(data Data, _ Config) bool { return data.HasShoppers() }
	return s
}

func spellNumber(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
