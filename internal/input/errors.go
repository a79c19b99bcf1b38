package input

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/input/table"
)

// fileError is a failure that already names its file.
type fileError struct{ error }

func (e fileError) Unwrap() error { return e.error }

// Locate puts the file's name and the line, if it is known, before an error.
func Locate(f File, err error) error {
	if _, located := errors.AsType[fileError](err); located || err == nil {
		return err
	}
	if at, ok := errors.AsType[*table.LineError](err); ok {
		if err = at.Err; at.Line > 0 {
			return fileError{fmt.Errorf("%s:%d: %w", f.Name(), at.Line, err)}
		}
	}
	return fileError{fmt.Errorf("%s: %w", f.Name(), err)}
}

// Cause returns an error's text without its file and line.
func Cause(f File, err error) string {
	_, text, _ := strings.Cut(strings.TrimPrefix(Locate(f, err).Error(), f.Name()), " ")
	return text
}

// AtLine gives an error a line, unless it has one.
func AtLine(line int64, err error) error {
	if _, has := errors.AsType[*table.LineError](err); has {
		return err
	}
	return &table.LineError{Line: line, Err: err}
}

// Quote shows a cell in a message.
func Quote(cell []byte) string {
	const most = 60
	if len(cell) > most {
		return strconv.Quote(strings.ToValidUTF8(string(cell[:most]), "") + "…")
	}
	return strconv.Quote(string(cell))
}

// Examples lists examples in a message.
func Examples(examples []string) string {
	const most = 3
	if len(examples) > most {
		return fmt.Sprintf("%s; and %d more", strings.Join(examples[:most], "; "), len(examples)-most)
	}
	return strings.Join(examples, "; ")
}

var plainName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// SQLName spells the name of a table or a column for a query that a message suggests.
func SQLName(name string) string {
	keywords := []string{"case", "group", "order", "table", "end", "select", "from", "to", "in", "all", "default", "column"}
	if plainName.MatchString(name) && !slices.Contains(keywords, strings.ToLower(name)) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}
