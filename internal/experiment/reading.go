package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/choicelab/choicelab/internal/spell"
)

// columnOption warns of a role that is given twice at once. A flag may still replace what the file gave.
func columnOption() Option {
	o := pairs("column", "say which column plays a role, as `ROLE=NAME`; A,B make one id, and no name means none; repeatable",
		func(e *Experiment) *map[string]string { return &e.Reading.Columns })
	set := o.set
	o.set = func(e *Experiment, values []string) error {
		first := map[string]string{}
		err := eachPair(values, nil, func(role, name string) error {
			if earlier, twice := first[role]; twice {
				e.warnings = append(e.warnings, fmt.Sprintf(
					"the role %s is given twice, so %q replaces %q (for columns that make one id, write %s)",
					role, name, earlier, spell.Shell("--column", role+"="+earlier+","+name)))
			}
			first[role] = name
			return nil
		})
		return cmp.Or(err, set(e, values))
	}
	return o
}

func alternativesOption() Option {
	return Option{Name: "alternatives", Shape: List, Usage: "what the codes in a choice file mean, as `1=TRAIN,2=CAR`",
		set: func(e *Experiment, values []string) error {
			e.Reading.Alternatives = values
			return nil
		},
		get: func(e *Experiment) []string { return e.Reading.Alternatives }}
}

// sqlOption reads a file at once, so that a run records the query itself.
func sqlOption() Option {
	return Option{Name: "sql", Usage: "a DuckDB SELECT over the input's tables, whose result is read: the `QUERY`, or a FILE.sql",
		set: func(e *Experiment, values []string) error {
			query := values[len(values)-1]
			if namesQueryFile(query) {
				text, err := e.readText(query)
				if err != nil {
					return err
				}
				query = string(text)
			}
			if e.Reading.SQL = strings.TrimSpace(strings.ReplaceAll(query, "\r\n", "\n")); e.Reading.SQL == "" {
				return errors.New("the query is empty")
			}
			return nil
		},
		get: func(e *Experiment) []string { return unless("", e.Reading.SQL) }}
}

var queryStart = regexp.MustCompile(`(?i)^\s*(?:(?:select|from|with|unpivot|pivot)\s|--|/\*|\()`)

func namesQueryFile(value string) bool {
	return strings.HasSuffix(strings.ToLower(value), ".sql") && !queryStart.MatchString(value)
}
