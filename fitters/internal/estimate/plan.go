package estimate

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// A plan says what becomes of each of a model's settings in one fit.
type plan struct {
	config Config    // the fixed values, and the initial ones of the rest
	listed []string  // the settings that apply
	free   []Setting // those of them that are left to tune
	notes  []string
}

func (m Model) parseSettings(values map[string]string) (c Config, err error) {
	c = Config{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if c[name], err = m.ParseSetting(name, values[name]); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (m Model) plan(fixed Config, data Data) plan {
	p := plan{config: Config{}}
	for _, s := range m.Settings {
		value, isFixed := fixed[s.Name]
		if s.Applies != nil && !s.Applies(data, fixed) {
			if isFixed && value != s.Unlisted {
				p.notes = append(p.notes, fmt.Sprintf("%s=%s does not apply to this data", s.Name, value))
			}
			p.config[s.Name] = s.Unlisted
			continue
		}
		if !isFixed {
			if s.withFeatures != nil && len(data.Features()) > 0 {
				s = *s.withFeatures
			}
			if s.followsCounts && len(data.Features()) > 0 {
				s = s.scaledBy(data.Table.Transactions() / float64(data.Observations.Len()))
			}
			if value = s.Initial; len(s.Grid) > 0 {
				p.free = append(p.free, s)
			}
		}
		p.config[s.Name], p.listed = value, append(p.listed, s.Name)
	}
	return p
}

// configOf returns the config of a fit that lists these settings.
func (m Model) configOf(listed []SettingValue) (Config, error) {
	values := map[string]string{}
	for _, s := range m.Settings {
		if s.Unlisted != "" {
			values[s.Name] = s.Unlisted
		}
	}
	for _, s := range listed {
		values[s.Name] = s.Value
	}
	for _, s := range m.Settings {
		if _, known := values[s.Name]; !known {
			return nil, fmt.Errorf("the fit has no value for %s.%s", m.Name, s.Name)
		}
	}
	return m.parseSettings(values)
}

// WithFeatures gives a setting another start and grid where the data has features: those of other, which has its name.
func (s Setting) WithFeatures(other Setting) Setting {
	s.withFeatures = &other
	return s
}

// FollowingCounts marks a penalty as one whose grid moves up when occasions with features hold many transactions.
//
// A thousand sales in one store-week share whatever else happened there, so they may say little more about its prices
// than one sale would. The best penalty can then be a thousand times higher, and a walk from the usual start would
// find the loss too flat to lead there. The weakest penalties would hold nothing back.
func (s Setting) FollowingCounts() Setting {
	s.followsCounts = true
	return s
}

// scaledBy moves both ends of the grid that many times higher. Tuning starts that many times higher too, or by its root.
func (s Setting) scaledBy(factor float64) Setting {
	if factor < 2 {
		return s
	}
	number := func(value string) float64 { return Config{"": value}.number("") }
	top, bottom, initial := number(s.Grid[0]), number(s.Grid[len(s.Grid)-1]), number(s.Initial)
	for power := 1.0; power < maxPenalty; power *= 10 {
		for _, v := range []float64{3 * power, 10 * power} {
			if v > top && v <= top*factor {
				s.Grid = append([]string{spellNumber(v)}, s.Grid...)
			}
		}
	}
	s.Grid = slices.DeleteFunc(slices.Clone(s.Grid), func(value string) bool {
		return number(value) < min(bottom*factor, maxPenalty)
	})
	nearest := func(to float64) string {
		distance := func(value string) float64 { return math.Abs(math.Log(number(value) / to)) }
		return slices.MinFunc(s.Grid, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
	}
	s.Initial, s.secondStart = nearest(initial*factor), nearest(initial*math.Sqrt(factor))
	return s
}
