package input

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/table"
)

// recognise tells a file's kind from its head, or notes why it cannot.
func (f *found) recognise(ctx context.Context, opts Options) {
	name, extension := parseIRIName(f.base()), strings.ToLower(path.Ext(f.base()))
	isStub := name.kind == Stub && slices.Contains(IRICategories, name.category)
	switch {
	case f.base() == SyntheticMarker:
		f.Ignored = "it marks the data as synthetic"
		return
	case f.Entry != "" && extension == ".zip":
		f.problem, f.meant = errors.New("it is a zip inside a zip: unpack the outer one"), true
		return
	case slices.Contains([]string{".docx", ".pptx", ".odt"}, extension):
		f.problem = errors.New("it is a document, not a table")
		return
	case isStub && extension == ".xlsx", name.kind == Panel && !opts.Panel:
		// A workbook is slow to open, and its columns are checked when it is read.
		f.Kind = name.kind
	default:
		f.sniff(ctx, opts)
	}

	// IRI's names promise data, except that some panel files are empty and that stubs are optional.
	switch {
	case name.kind == Panel && errors.Is(f.problem, table.ErrEmpty):
	case isStub && f.problem != nil:
		f.Kind, f.meant = Stub, false
	case (name.kind == IRI || name.kind == Panel) && f.problem != nil:
		f.Kind, f.meant = name.kind, true
	}
	if f.Kind != "" {
		f.File = f.placed()
	}
}

func (f *found) sniff(ctx context.Context, opts Options) {
	d, err := openDocument(ctx, f.File, opts, "", nil)
	if err != nil {
		// A file that cannot be read may hold data. These are known to hold none, or are stray files.
		harmless := []error{table.ErrEmpty, table.ErrBinary, table.ErrOwn, table.ErrLongLine, errOldOffice}
		f.problem, f.meant = err, !slices.ContainsFunc(harmless, func(known error) bool { return errors.Is(err, known) })
		return
	}
	defer d.close()
	if d.json != nil {
		f.Kind, f.problem = Choices, sniffHotel(d.json)
		return
	}
	f.Kind, f.hasCategory = d.columns.kind, d.columns.has(category)
	if d.columns.problem == nil {
		return
	}
	if f.meant = d.columns.near; f.meant || f.named || parseIRIName(f.base()).kind == IRI {
		f.problem = atLine(d.table.HeaderLine, d.columns.problem)
	} else {
		f.problem = fmt.Errorf("not a table of sales or choices: it starts with %s", quote([]byte(strings.Join(d.table.Header, ","))))
	}
}
