package calendar

import "math"

// Earlier returns what is left of a range once that share of its weeks is held out from its end.
// At least one week is held out, unless there is only one.
func Earlier(r Range, share float64) Range {
	held := max(1, int(math.Round(share*float64(r.Len()))))
	return Range{First: r.First, Last: max(r.First, r.Last-held)}
}
