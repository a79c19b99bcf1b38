package estimate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/fitters/internal/descent"
)

// JoinNotes joins those that are not empty.
func JoinNotes(notes ...string) string {
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), "; ")
}

func stopNote(status descent.Status) string {
	switch status {
	case descent.OutOfSteps:
		return "stopped at the limit on steps"
	case descent.LineSearchFailed:
		return "stopped short of a minimum, because the line search failed"
	default:
		return ""
	}
}

// Unidentified is what a ListNote says of parameters without a standard error.
const Unidentified = "not identified by the data, so without a standard error"

// ListNote returns a note that says something of the items and names the first few, or "" if there are none.
func ListNote(says string, items []string) string {
	const listed = 5
	if len(items) == 0 {
		return ""
	}
	note := says + ": " + strings.Join(items[:min(listed, len(items))], ", ")
	if len(items) > listed {
		note += fmt.Sprintf(" and %d more", len(items)-listed)
	}
	return note
}
