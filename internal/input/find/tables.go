package find

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/reader"
)

// Tables is Files for a query, which can read any table. It opens only the files that may be copies.
// A file's Category is the name of the table that it is a part of. IRI's files keep their kinds.
func Tables(ctx context.Context, paths []string, opts input.Options) ([]input.File, error) {
	return walk(ctx, paths, opts, (*found).takeAsTable, func(files []found) error {
		for i, path := range paths {
			if err := checkHasData(files, i, path); err != nil {
				return err
			}
		}
		if err := ignoreCopies(ctx, files); err != nil {
			return err
		}
		joinParts(files)
		return nil
	})
}

// notTables are the extensions of what often lies beside data.
var notTables = strings.Fields(".doc .docx .pptx .odt .pdf .md .html .json .sql .yaml .yml .png .jpg .zip .db")

func (f *found) takeAsTable() {
	name := input.ParseIRIName(f.Base())
	switch {
	case f.Base() == input.SyntheticMarker:
		f.Ignored = reasonMarker
	case slices.Contains(notTables, strings.ToLower(path.Ext(f.Base()))) || f.Size == 0:
		f.Ignored = "it is not a table that --sql can read"
	case name.Kind == input.Stub && strings.EqualFold(path.Ext(f.Base()), ".xls"):
		f.Ignored = reader.ErrOldOffice.Error()
	case name.Kind == "" || name.Kind == input.Stub && !slices.Contains(input.IRICategories, name.Category):
		f.Kind, f.Category = input.Table, f.Stem()
		if f.folderCategory != "" {
			f.Folders = path.Join(f.Folders, string(input.Category)+"="+url.PathEscape(f.folderCategory))
		}
	default:
		f.Kind = name.Kind
		f.place()
	}
}

// Result tells what the result of a query holds.
func Result(ctx context.Context, result input.File, opts input.Options) (input.File, error) {
	f := found{File: result, named: true}
	f.sniff(ctx, opts)
	if f.Kind == input.Stub || f.Kind == input.Panel {
		f.problem = cmp.Or(f.problem,
			errors.New("it holds no store sales or choices (with --panel, the panel files are read beside the result)"))
	}
	return f.File, input.Locate(f.File, f.problem)
}
