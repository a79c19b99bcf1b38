package find

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/choices"
	"github.com/choicelab/choicelab/internal/input/reader"
	"github.com/choicelab/choicelab/internal/input/table"
)

// recognise tells a file's kind from its head, or notes why it cannot.
func (f *found) recognise(ctx context.Context, opts input.Options) {
	name, extension := input.ParseIRIName(f.Base()), strings.ToLower(path.Ext(f.Base()))
	isStub := name.Kind == input.Stub && slices.Contains(input.IRICategories, name.Category)
	switch {
	case f.Base() == input.SyntheticMarker:
		f.Ignored = reasonMarker
		return
	case f.Entry != "" && extension == ".zip":
		f.problem, f.meant = errors.New("it is a zip inside a zip: unpack the outer one"), true
		return
	case slices.Contains([]string{".docx", ".pptx", ".odt"}, extension):
		f.problem = errors.New("it is a document, not a table")
		return
	case isStub && extension == ".xlsx", name.Kind == input.Panel && !opts.Panel:
		// A workbook is slow to open, and its columns are checked when it is read.
		f.Kind = name.Kind
	default:
		f.sniff(ctx, opts)
	}

	// IRI's names promise data, except that some panel files are empty and that stubs are optional.
	switch {
	case name.Kind == input.Panel && errors.Is(f.problem, table.ErrEmpty):
	case isStub && f.problem != nil:
		f.Kind, f.meant = input.Stub, false
	case (name.Kind == input.IRI || name.Kind == input.Panel) && f.problem != nil:
		f.Kind, f.meant = name.Kind, true
	}
	if f.Kind != "" {
		f.place()
	}
}

func (f *found) sniff(ctx context.Context, opts input.Options) {
	d, err := reader.Open(ctx, f.File, opts, "", nil)
	if err != nil {
		// A file that cannot be read may hold data. These are known to hold none, or are stray files.
		harmless := []error{
			table.ErrEmpty, table.ErrBinary, table.ErrOwn, table.ErrLongLine, reader.ErrOldOffice, table.ErrOtherWorkbook,
		}
		f.problem, f.meant = err, !slices.ContainsFunc(harmless, func(known error) bool { return errors.Is(err, known) })
		return
	}
	defer d.Close()
	if d.JSON != nil {
		f.Kind, f.problem = input.Choices, choices.SniffHotel(d.JSON)
		return
	}
	f.Kind, f.hasCategory = d.Columns.Kind, d.Columns.Has(input.Category) || opts.OneCategory != ""
	f.hasAmounts, f.columns = d.Columns.Has(input.Units) || d.Columns.Has(input.Dollars), d.Columns.Uses()
	if d.Columns.Problem == nil {
		f.times, f.lacksYear = d.Columns.FirstTimes()
		return
	}
	if f.meant = d.Columns.Near; f.meant || f.named || input.ParseIRIName(f.Base()).Kind == input.IRI {
		f.problem = input.AtLine(d.Table.HeaderLine, d.Columns.Problem)
	} else {
		f.problem = fmt.Errorf("not a table of sales or choices: it starts with %s",
			input.Quote([]byte(strings.Join(d.Table.Header, ","))))
	}
}

// place gives a file of a known kind the category and weeks that its name or folder says.
func (f *found) place() {
	name := input.ParseIRIName(f.Base())
	folder := input.IRICategory(strings.ToLower(path.Base(path.Dir(f.SlashedName()))))
	switch {
	case f.Kind == input.Sales || f.Kind == input.Choices:
		f.Category = f.Stem()
	case name.Kind == f.Kind:
		f.Category, f.Weeks = name.Category, name.Weeks
	case slices.Contains(input.IRICategories, folder):
		f.Category = folder
	default:
		f.Category = f.Stem()
	}
}
