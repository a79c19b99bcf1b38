// Package suggest words the error for a name that is not among the known ones.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// listed is how many known names a message spells out.
const listed = 20

// Unknown returns an error that names the nearest of the known names, and lists them all when they are few.
func Unknown(kind, name string, known []string) error {
	switch {
	case len(known) == 0:
		return fmt.Errorf("unknown %s %q: there are none", kind, name)
	case len(known) > listed:
		return fmt.Errorf("unknown %s %q: did you mean %q?", kind, name, nearest(name, known))
	}
	return fmt.Errorf("unknown %s %q: did you mean %q? (known: %s)", kind, name, nearest(name, known), strings.Join(known, ", "))
}

// nearest ranks by edit distance, ignoring case. A name that holds the typed text comes first,
// since people abbreviate more often than they misspell by that much.
func nearest(name string, known []string) string {
	name = strings.ToLower(name)
	best, least := "", 0.0
	for i, candidate := range known {
		lower := strings.ToLower(candidate)
		distance := float64(levenshtein.ComputeDistance(name, lower))
		if len(name) > 2 && strings.Contains(lower, name) {
			distance /= float64(len(lower))
		}
		if i == 0 || distance < least {
			best, least = candidate, distance
		}
	}
	return best
}
