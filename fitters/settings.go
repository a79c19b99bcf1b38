package fitters

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/suggest"
)

// Setting is the value that a fit used for one of its model's settings.
type Setting struct {
	Name, Value string
	Tuned       bool // chosen by validation, rather than fixed or left at its default
}

// SettingInfo describes a setting. Default is a value, or the grid that it is tuned over.
type SettingInfo struct{ Name, Default, Summary string }

// ParseSetting checks a value for a model's setting, and returns the one spelling that fits record.
func ParseSetting(model, name, value string) (canonical string, err error) {
	m, err := lookup(model)
	if err != nil {
		return "", err
	}
	return m.parseSetting(name, value)
}

// A setting is a knob of a model. Its values are held in their canonical spelling.
type setting struct {
	name, summary string
	parse         func(value string) (canonical string, err error)
	initial       string   // where tuning starts, and the value without it
	grid          []string // holds initial; from the simplest model to the most flexible; empty if never tuned
}

// penaltySetting declares the penalty that every model has. Its grid falls.
func penaltySetting(summary string, initial float64, grid ...float64) setting {
	const largest = 1e12
	spell := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	s := setting{name: "penalty", summary: summary, initial: spell(initial)}
	for _, v := range grid {
		s.grid = append(s.grid, spell(v))
	}
	s.parse = func(value string) (string, error) {
		v, err := strconv.ParseFloat(value, 64)
		if err != nil || !(v >= 0 && v <= largest) {
			return "", errors.New("a number from 0 to 1e12")
		}
		return spell(math.Abs(v)), nil
	}
	return s
}

// wholeSetting declares a setting that counts something, from 1 to most. Its grid rises.
func wholeSetting(name, summary string, most, initial int, grid ...int) setting {
	s := setting{name: name, summary: summary, initial: strconv.Itoa(initial)}
	for _, v := range grid {
		s.grid = append(s.grid, strconv.Itoa(v))
	}
	s.parse = func(value string) (string, error) {
		v, err := strconv.Atoi(value)
		if err != nil || v < 1 || v > most {
			return "", fmt.Errorf("a whole number from 1 to %d", most)
		}
		return strconv.Itoa(v), nil
	}
	return s
}

func (s setting) info() SettingInfo {
	if len(s.grid) == 0 {
		return SettingInfo{s.name, s.initial, s.summary}
	}
	return SettingInfo{s.name, "tuned over " + strings.Join(s.grid, ", "), s.summary}
}

func (m model) parseSetting(name, value string) (string, error) {
	var names []string
	for _, s := range m.settings {
		if s.name != name {
			names = append(names, s.name)
			continue
		}
		canonical, err := s.parse(strings.TrimSpace(value))
		if err != nil {
			return "", fmt.Errorf("%s.%s is %q, want %w", m.name, name, value, err)
		}
		return canonical, nil
	}
	return "", suggest.Unknown(m.name+" setting", name, names)
}

// configure returns the fixed values with the initial ones of the rest, and the settings left to tune.
func (m model) configure(fixed map[string]string) (c config, free []setting, err error) {
	c = config{}
	for _, name := range slices.Sorted(maps.Keys(fixed)) {
		if c[name], err = m.parseSetting(name, fixed[name]); err != nil {
			return nil, nil, err
		}
	}
	for _, s := range m.settings {
		if _, isFixed := c[s.name]; isFixed {
			continue
		}
		c[s.name] = s.initial
		if len(s.grid) > 0 {
			free = append(free, s)
		}
	}
	return c, free, nil
}

// A config gives every setting of a model a value that has passed its parse.
type config map[string]string

func (c config) number(name string) float64 {
	v, err := strconv.ParseFloat(c[name], 64)
	if err != nil {
		panic("fitters: " + name + " is not a numeric setting of this model")
	}
	return v
}

func (c config) whole(name string) int { return int(c.number(name)) }

func (c config) penalty() float64 { return c.number("penalty") }

func (c config) with(name, value string) config {
	changed := maps.Clone(c)
	changed[name] = value
	return changed
}
