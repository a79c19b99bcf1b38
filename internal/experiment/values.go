package experiment

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/suggest"
)

func text(name, usage string, field func(*Experiment) *string, choices ...string) Option {
	return Option{Name: name, Usage: usage, Choices: choices,
		set: func(e *Experiment, values []string) error {
			value := values[len(values)-1]
			if choices != nil && !slices.Contains(choices, value) {
				return suggest.Unknown("value", value, choices)
			}
			*field(e) = value
			return nil
		},
		get: func(e *Experiment) []string { return unless("", *field(e)) }}
}

func toggle(name, usage string, field func(*Experiment) *bool) Option {
	return Option{Name: name, Usage: usage, Shape: Switch,
		set: func(e *Experiment, values []string) error {
			switch value := values[len(values)-1]; strings.ToLower(value) {
			case "true", "yes", "on", "1":
				*field(e) = true
			case "false", "no", "off", "0":
				*field(e) = false
			default:
				return fmt.Errorf("got %q, want true or false", value)
			}
			return nil
		},
		get: func(e *Experiment) []string { return unless("false", strconv.FormatBool(*field(e))) }}
}

func count(name, usage string, field func(*Experiment) *int) Option {
	return Option{Name: name, Usage: usage,
		set: func(e *Experiment, values []string) (err error) {
			*field(e), err = positive(values[len(values)-1])
			return err
		},
		get: func(e *Experiment) []string { return unless("0", strconv.Itoa(*field(e))) }}
}

func pairs(name, usage string, field func(*Experiment) *map[string]string) Option {
	return Option{Name: name, Usage: usage, Shape: Pairs,
		set: func(e *Experiment, values []string) error {
			if *field(e) == nil {
				*field(e) = map[string]string{}
			}
			return eachPair(values, nil, func(key, value string) error {
				(*field(e))[key] = value
				return nil
			})
		},
		get: func(e *Experiment) []string { return joinPairs(*field(e)) }}
}

func unless(unset, value string) []string {
	if value == unset {
		return nil
	}
	return []string{value}
}

// largest keeps a slip of the finger from asking for more seeds or weeks than memory holds.
const largest = 100_000

func positive(text string) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || n < 1 || n > largest {
		return 0, fmt.Errorf("got %q, want a whole number from 1 to %d", text, largest)
	}
	return n, nil
}

// eachPair visits each KEY=VALUE. If keys are given, no others are allowed.
func eachPair(values, keys []string, visit func(key, value string) error) error {
	for _, pair := range values {
		key, value, found := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); !found || key == "" {
			return fmt.Errorf("got %q, want KEY=VALUE", pair)
		}
		if keys != nil && !slices.Contains(keys, key) {
			return suggest.Unknown("key", key, keys)
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

func joinPairs(mapping map[string]string) (values []string) {
	for _, key := range slices.Sorted(maps.Keys(mapping)) {
		values = append(values, key+"="+mapping[key])
	}
	return values
}

func setInputs(e *Experiment, paths []string) error {
	e.Inputs = nil
	for _, path := range paths {
		if path == "" {
			return errors.New("the path is empty")
		}
		absolute, err := filepath.Abs(path)
		if err != nil {
			return err
		}
		e.Inputs = append(e.Inputs, absolute)
	}
	return nil
}

func setGenerate(e *Experiment, values []string) error {
	c := generate.Config{Size: "sample", Seed: 1, Model: "low-rank-halo"}
	keys := []string{"size", "seed", "model", "categories", "stores", "weeks", "rows", "prices"}
	err := eachPair(values, keys, func(key, value string) (err error) {
		switch key {
		case "size":
			c.Size = value
		case "model":
			c.Model = value
		case "prices":
			if c.Prices, err = strconv.ParseBool(value); err != nil {
				return fmt.Errorf("prices is %q, want true or false", value)
			}
		case "seed":
			c.Seed, err = strconv.ParseUint(value, 10, 64)
		case "rows":
			c.Rows, err = strconv.ParseInt(value, 10, 64)
		case "categories":
			c.Categories, err = positive(value)
		case "stores":
			c.Stores, err = positive(value)
		case "weeks":
			c.Weeks, err = positive(value)
		}
		if err != nil {
			return fmt.Errorf("%s is %q, want a positive whole number", key, value)
		}
		return nil
	})
	e.Generate = c
	if err != nil {
		return err
	}
	return c.Validate()
}

func getGenerate(e *Experiment) []string {
	c := e.Generate
	if c.Size == "" {
		return nil
	}
	mapping := map[string]string{"size": c.Size, "seed": strconv.FormatUint(c.Seed, 10), "model": c.Model}
	if c.Prices {
		mapping["prices"] = "true"
	}
	for key, n := range map[string]int64{"categories": int64(c.Categories),
		"stores": int64(c.Stores), "weeks": int64(c.Weeks), "rows": c.Rows} {
		if n != 0 {
			mapping[key] = strconv.FormatInt(n, 10)
		}
	}
	return joinPairs(mapping)
}

func setDownload(e *Experiment, values []string) error {
	err := eachPair(values, []string{"url", "sha256"}, func(key, value string) error {
		*map[string]*string{"url": &e.Download.URL, "sha256": &e.Download.SHA256}[key] = value
		return nil
	})
	if err == nil && (e.Download.URL == "" || len(e.Download.SHA256) != 64) {
		return errors.New("it needs a url, and the file's sha256 in 64 hexadecimal digits")
	}
	return err
}

func getDownload(e *Experiment) []string {
	if e.Download.URL == "" {
		return nil
	}
	return []string{"url=" + e.Download.URL, "sha256=" + e.Download.SHA256}
}

func setWeeks(e *Experiment, values []string) error {
	e.Weeks = nil
	for _, value := range values {
		n, err := positive(value)
		if value == "all" {
			n = AllWeeks
		} else if err != nil {
			return fmt.Errorf("%w, or \"all\"", err)
		}
		e.Weeks = append(e.Weeks, n)
	}
	return nil
}

func getWeeks(e *Experiment) (values []string) {
	for _, n := range e.Weeks {
		if values = append(values, strconv.Itoa(n)); n == AllWeeks {
			values[len(values)-1] = "all"
		}
	}
	return values
}

func setTestShare(e *Experiment, values []string) (err error) {
	value := values[len(values)-1]
	if e.TestShare, err = strconv.ParseFloat(value, 64); err != nil || !(e.TestShare > 0 && e.TestShare < 1) {
		return fmt.Errorf("got %q, want a number above 0 and below 1 (--split none tests on nothing)", value)
	}
	return nil
}
