package estimate

import (
	"fmt"
	"math"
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

// ListNote returns a note that says something of the items, or "" if there are none.
func ListNote(says string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	return says + ": " + strings.Join(items, ", ")
}

// UnidentifiedNote names the parameters whose standard error is NaN, or returns "".
func UnidentifiedNote(names []string, stdErr []float64) string {
	const listed = 5
	var missing []string
	for i, name := range names {
		if math.IsNaN(stdErr[i]) {
			missing = append(missing, name)
		}
	}
	if len(missing) == 0 {
		return ""
	}
	list := strings.Join(missing[:min(listed, len(missing))], ", ")
	if len(missing) > listed {
		list += fmt.Sprintf(" and %d more", len(missing)-listed)
	}
	return "not identified by the data, so without a standard error: " + list
}
