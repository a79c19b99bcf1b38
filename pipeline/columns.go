package pipeline

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// showColumns says how the files' columns were read: briefly in a run, and in full in a dry run.
func (r *runner) showColumns(ctx context.Context, in *inputs) {
	if r.dry() {
		for _, s := range in.where(func(s *source) bool { return s.wanted }) {
			if uses := r.columnsOf(ctx, s); uses != nil {
				r.addStep(step{"columns", r.sourceName(s.Name()), "read as", describeColumns(uses, true)})
			}
		}
		return
	}
	const most = 3
	layouts := r.gather(in, func(s *source) []string {
		if s.table == nil || s.table.summary.Columns == nil {
			return nil
		}
		return []string{describeColumns(s.table.summary.Columns, false)}
	})
	for i, layout := range layouts {
		switch {
		case len(layouts) == 1:
			r.Progress.Printf("%-9s%s", "columns", layout.text)
		case i < most:
			layout.names[0] = filepath.Base(layout.names[0])
			r.Progress.Printf("%-9s%s: %s", "columns", layout.files(), layout.text)
		case i == most:
			r.Progress.Printf("%-9s%s more: `choicelab query columns` lists them", "columns", spell.Count(len(layouts)-most, "layout"))
		}
	}
}

// columnsOf returns how a file was read, or else what its head says.
func (r *runner) columnsOf(ctx context.Context, s *source) []record.ColumnUse {
	if s.table != nil {
		return s.table.summary.Columns
	}
	d, err := reader.Open(ctx, s.File, r.readingOf(s.File), "", nil)
	if err != nil {
		return nil // it opened a moment ago, and the run will say what is wrong
	}
	defer d.Close()
	if d.Table == nil {
		return nil
	}
	return d.Columns.Uses()
}

// describeColumns lists columns by role, as `store=STORE, units=MOVE`. Unless in full, it shortens long lists.
func describeColumns(uses []record.ColumnUse, inFull bool) string {
	const most = 4
	var roles []string
	names := map[string][]string{}
	for _, use := range uses {
		if names[use.Role] == nil && use.Role != record.Unused {
			roles = append(roles, use.Role)
		}
		names[use.Role] = append(names[use.Role], use.Column)
	}
	list := func(role string) string {
		if all := names[role]; len(all) > most && !inFull {
			return spell.List(all[:most-1]) + fmt.Sprintf(" and %d more", len(all)-most+1)
		}
		return spell.List(names[role])
	}
	var parts []string
	for _, role := range roles {
		parts = append(parts, role+"="+list(role))
	}
	if names[record.Unused] != nil {
		return strings.Join(parts, ", ") + "; ignored: " + list(record.Unused)
	}
	return strings.Join(parts, ", ")
}
