package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/experiment"
)

// readWindows settles the windows, and reads the chosen categories' files that overlap them.
//
// The windows come from the whole input, so that --categories and --shard do not move them. Names
// stand in for the files not yet read, but a name can claim weeks that its file lacks. So where
// an end of the longest window rests on a name alone, the smallest file that claims it is read too.
func (r *runner) readWindows(ctx context.Context, in *inputs) error {
	sales := in.where((*source).holdsSales)
	for {
		claimed, seen := calendar.NoWeeks, calendar.NoWeeks
		for _, s := range sales {
			if claimed = claimed.Union(s.span()); s.wanted {
				seen = seen.Union(s.span())
			}
		}
		warnings, err := r.cutWindows(in, claimed)
		if err != nil {
			return err
		}
		window := in.longest()
		next := in.where(func(s *source) bool {
			return !s.wanted && s.Weeks.Overlaps(window) && slices.Contains(in.categories, s.Category)
		})
		if len(next) == 0 {
			witnesses := in.where(func(s *source) bool {
				return !s.wanted && s.holdsSales() && s.Weeks.Overlaps(window) &&
					(seen.Len() == 0 || seen.First > window.First && s.Weeks.First <= window.First ||
						seen.Last < window.Last && s.Weeks.Last >= window.Last)
			})
			if len(witnesses) == 0 {
				for _, message := range warnings {
					r.warn("%s", message)
				}
				return nil
			}
			next = []*source{slices.MinFunc(witnesses, func(a, b *source) int { return int(a.Size - b.Size) })}
		}
		if err := r.read(ctx, in, next); err != nil {
			return err
		}
	}
}

// cutWindows sets the distinct windows that fit in the data's span, and says which were shortened.
func (r *runner) cutWindows(in *inputs, span calendar.Range) (warnings []string, err error) {
	if span.Len() == 0 {
		return nil, errNoTransactions
	}
	if in.start = span.First; r.e.Start != "" {
		if in.start, err = calendar.ParseStart(r.e.Start, in.scale); err != nil {
			return nil, r.e.Fault("start", err)
		}
	}
	data := fmt.Sprintf("the data runs from %s to %s", calendar.Describe(span.First, in.scale), calendar.Describe(span.Last, in.scale))
	in.windows = nil
	for _, weeks := range r.e.Weeks {
		asked := calendar.Range{First: in.start, Last: in.start + weeks - 1}
		if weeks == experiment.AllWeeks {
			asked.Last = max(in.start, span.Last)
		}
		if !asked.Overlaps(span) {
			return nil, r.e.Fault("start",
				fmt.Errorf("the %d-week window from %s is empty: %s", asked.Len(), calendar.Describe(in.start, in.scale), data))
		}
		window := asked.Intersect(span)
		if window != asked && weeks != experiment.AllWeeks {
			warnings = append(warnings, fmt.Sprintf("the %d-week window is shortened to %d: %s", weeks, window.Len(), data))
		}
		in.windows = append(in.windows, window)
	}
	slices.SortFunc(in.windows, func(a, b calendar.Range) int { return a.Last - b.Last })
	in.windows = slices.Compact(in.windows)
	return warnings, nil
}
