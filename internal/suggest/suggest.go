// Package suggest words the error for a name that is not among the known ones.
package suggest

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

const (
	listed   = 20 // so many known names are all spelled out
	examples = 3  // of more, so many stand for the rest
)

// Unknown returns an error that names the nearest of the known names, if one is near, and lists them when they are few.
func Unknown(kind, name string, known []string) error {
	text := fmt.Sprintf("unknown %s %q", kind, name)
	guess, isNear := nearest(name, known)
	if isNear {
		text += fmt.Sprintf(": did you mean %q?", guess)
	}
	switch {
	case len(known) == 0:
		text += ": there are none"
	case len(known) <= listed:
		text += fmt.Sprintf(" (known: %s)", strings.Join(known, ", "))
	case !isNear:
		text += fmt.Sprintf(" (known: %s and %d more)", strings.Join(known[:examples], ", "), len(known)-examples)
	}
	return errors.New(text)
}

// nearest ranks by edit distance, ignoring case. A name that holds the typed text comes first,
// since people abbreviate more often than they misspell by that much.
// A name is near if it takes two edits, or one for every two letters, and something of the typed text is left.
func nearest(name string, known []string) (best string, isNear bool) {
	name = strings.ToLower(name)
	least := math.Inf(1)
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		distance := float64(levenshtein.ComputeDistance(name, lower))
		if len(name) > 2 && strings.Contains(lower, name) {
			distance /= float64(len(lower))
		}
		if distance < least {
			best, least = candidate, distance
		}
	}
	letters := float64(utf8.RuneCountInString(name))
	return best, least <= max(2, letters/2) && least < letters
}
