// Package find lists the files under the inputs, and tells from their heads which to read.
package find

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/record"
)

// found is a file on its way through Files.
type found struct {
	input.File
	input    int   // which of the paths it lies under
	named    bool  // it is that path
	unpacked int64 // its size out of any zip
	// Set once its head has been read.
	problem        error              // why it cannot be used
	meant          bool               // it was meant to be data, so the problem cannot be passed over
	hasCategory    bool               // as a column, or by --one-category
	columns        []record.ColumnUse // none in JSON
	times          []string           // the distinct dates or weeks in the first rows of a sales table
	lacksYear      bool               // those are weeks from 1 to 53, and nothing gives their year
	hasAmounts     bool               // units or dollars
	folderCategory string             // from a folder named category=NAME
}

// Files lists every file under some files, folders and zips, as used or ignored. It reads only their heads.
func Files(ctx context.Context, paths []string, opts input.Options) ([]input.File, error) {
	return walk(ctx, paths, opts, func(f *found) { f.recognise(ctx, opts) }, func(files []found) error {
		if err := judge(files, paths, opts); err != nil {
			return err
		}
		if err := ignoreCopies(ctx, files); err != nil {
			return err
		}
		ignoreSideTables(files)
		joinParts(files)
		joinNumbered(files)
		warnOfPeriodsAsCategories(files)
		for i := range files {
			if f := &files[i]; f.Kind == input.Sales || f.Kind == input.Choices {
				f.Category = cmp.Or(f.folderCategory, f.Category)
			}
			files[i].Category = cmp.Or(opts.OneCategory, files[i].Category)
		}
		return nil
	})
}

const leftOut = "left out, since "

// sideTableName is that of a table that has stores, weeks and products, but not what sold.
var sideTableName = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:promotions?|promos?|causal|prices|inventory|stock|forecasts?)(?:[^a-z]|$)`)

// ignoreSideTables leaves out the tables that only look like sales, where the input has real ones. Such a table
// has other columns than they do, and either no amounts or a name that gives it away.
func ignoreSideTables(files []found) {
	var main *found
	isUsed := func(f *found) bool { return f.Kind == input.Sales && f.Ignored == "" }
	isSuspect := func(f *found) bool { return !f.hasAmounts || sideTableName.MatchString(f.Stem()) }
	known := map[string]bool{}
	for i := range files {
		if f := &files[i]; isUsed(f) && !isSuspect(f) {
			main = cmp.Or(main, f)
			for _, use := range f.columns {
				known[cells.Fold(use.Column)] = true
			}
		}
	}
	for i := range files {
		f := &files[i]
		hasOthers := slices.ContainsFunc(f.columns, func(use record.ColumnUse) bool {
			isExtra := use.Role == record.Unused || use.Role == "feature" || use.Role == string(input.Price)
			return isExtra && !known[cells.Fold(use.Column)]
		})
		isSide := isSuspect(f) && hasOthers || !f.hasAmounts && sideTableName.MatchString(f.Stem())
		if main != nil && isUsed(f) && !f.named && isSide {
			f.Ignored = fmt.Sprintf("it looks like a side table of %s, not like sales: "+
				"join it with --sql, or name it with --input to fit it",
				main.Base())
			f.Warning = leftOut + f.Ignored
		}
	}
}

// judge turns each file's problem into an error or a reason to ignore it, and checks that every input has data.
func judge(files []found, paths []string, opts input.Options) error {
	used := func(kind input.Kind) bool {
		return slices.ContainsFunc(files, func(f found) bool { return f.Kind == kind && f.Ignored == "" && f.problem == nil })
	}
	hasIRI := used(input.IRI)
	for i := range files {
		switch f := &files[i]; {
		case f.problem != nil && (f.named || f.meant && (!hasIRI || f.Kind == input.IRI || f.Kind == input.Panel)):
			// IRI's data files are known by name, and the side tables among them may look like sales gone wrong.
			if !f.named && f.Kind == input.Sales && used(input.Sales) {
				return fmt.Errorf("%w; if it is a side table, keep it out of --input, or join it with --sql",
					input.Locate(f.File, f.problem))
			}
			return input.Locate(f.File, f.problem)
		case f.problem != nil:
			if f.Ignored = input.Cause(f.File, f.problem); !hasIRI && isUnreadWorkbook(f, files) {
				f.Warning = leftOut + f.Ignored
			}
			if f.Kind != input.Stub {
				f.Kind, f.Category = "", ""
			}
		case f.Kind == input.Panel && !opts.Panel:
			f.Ignored = "a panel file, which is used only with --panel"
		case (f.Kind == input.Stub || f.Kind == input.Panel) && !hasIRI:
			f.Ignored = "it needs IRI's store files among the inputs"
		}
	}
	for i, path := range paths {
		if err := checkHasData(files, i, path); err != nil {
			return err
		}
	}
	if opts.Panel && !used(input.Panel) {
		return errors.New("--panel needs IRI's panel files among the inputs, such as beer_PANEL_GR_1427_1478.dat")
	}
	return nil
}

// isUnreadWorkbook reports whether a file is a workbook in a format that is not read, with no copy in one that is.
func isUnreadWorkbook(f *found, files []found) bool {
	return slices.Contains([]string{".xls", ".xlsb", ".ods"}, strings.ToLower(path.Ext(f.Base()))) &&
		!slices.ContainsFunc(files, func(other found) bool { return other.problem == nil && other.Stem() == f.Stem() })
}

func checkHasData(files []found, nth int, path string) error {
	var reasons []string
	for _, f := range files {
		if f.input != nth {
			continue
		}
		if f.Ignored == "" || strings.HasPrefix(f.Ignored, reasonCopy) {
			return nil
		}
		reasons = append(reasons, f.Base()+": "+f.Ignored)
	}
	if reasons == nil {
		return fmt.Errorf("%s holds no files", path)
	}
	return fmt.Errorf("%s holds no sales or choices to read (%s)", path, input.Examples(reasons))
}
