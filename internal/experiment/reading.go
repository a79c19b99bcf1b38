package experiment

import (
	"cmp"
	"fmt"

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
				e.warnings = append(e.warnings, fmt.Sprintf("the role %s is given twice, so %q replaces %q (for columns that make one id, write %s)",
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
