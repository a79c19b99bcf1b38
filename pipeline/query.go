package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/input/query"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// queried is the summary of a query's result.
type queried struct {
	query.Report
	Rejected bool // some rows are in a file of rejects
}

// findThroughQuery runs --sql, unless its result is in the cache, and makes that the one source.
// IRI's stubs and panel files are still read beside it. A dry run gets nil if the query would have to run.
func (r *runner) findThroughQuery(ctx context.Context, paths []string) (*inputs, error) {
	files, err := find.Tables(ctx, paths, r.e.Reading)
	if err != nil {
		return nil, err
	}
	tables := query.Tables(files)
	named := query.Named(r.e.Reading.SQL, tables)
	in, categories := &inputs{}, map[string]bool{}
	for _, t := range named {
		for _, file := range t.Files {
			s, err := newSource(file)
			if err != nil {
				return nil, err
			}
			in.queried, categories[file.Category] = append(in.queried, s), categories[file.Category] || file.Kind == input.IRI
		}
	}
	if err := r.sortUnqueried(in, files, categories); err != nil {
		return nil, err
	}
	if in.result, err = r.runQuery(ctx, in, tables, named); err != nil {
		return nil, err
	}
	if in.result == nil || r.dry() && !exists(r.pathOf(in.result.Table)) {
		r.listWork("ingest", resultTitle+", and all that follows", "they are planned once the query has run")
		return nil, nil
	}

	result := input.File{
		Path: r.pathOf(in.result.Table), Title: resultTitle, Category: cmp.Or(r.e.Reading.OneCategory, query.Category(named)),
		Synthetic: slices.ContainsFunc(in.queried, func(s *source) bool { return s.Synthetic }),
	}
	info, err := os.Stat(result.Path)
	if err != nil {
		return nil, err
	}
	result.Size = info.Size()
	if result, err = find.Result(ctx, result, r.readingOf(result)); err != nil {
		return nil, err
	}
	if r.e.Reading.Panel && (result.Kind != input.IRI || len(in.sources) == 0) {
		return nil, errors.New("--panel with --sql needs IRI's panel files among the inputs, " +
			"and a query that keeps the columns of its store files")
	}
	s, err := newSource(result)
	in.sources = append(in.sources, s)
	return in, err
}

// resultTitle stands for the result's path in messages and in the store.
const resultTitle = "the result of --sql"

// readingOf returns the options for one file. A result's numbers are stored, whatever mark its tables had.
func (r *runner) readingOf(file input.File) input.Options {
	opts := r.e.Reading
	if file.Title == resultTitle {
		opts.Decimal = ""
	}
	return opts
}

// sortUnqueried keeps the stubs and panel files of the IRI categories that the query reads, and lists the other files.
func (r *runner) sortUnqueried(in *inputs, files []input.File, categories map[string]bool) error {
	for _, file := range files {
		isBeside := file.Ignored == "" && categories[file.Category] &&
			(file.Kind == input.Stub || file.Kind == input.Panel && r.e.Reading.Panel)
		switch {
		case isBeside:
			file.Category = cmp.Or(r.e.Reading.OneCategory, file.Category)
			if err := in.add(file); err != nil {
				return err
			}
		case slices.ContainsFunc(in.queried, func(s *source) bool { return s.Name() == file.Name() }):
			r.addStep(step{"file", r.sourceName(file.Name()), "used", "a table of the query"})
		default:
			r.ignoreFile(file, cmp.Or(file.Ignored, "the query does not name it"))
		}
	}
	return nil
}

func (r *runner) runQuery(ctx context.Context, in *inputs, tables, named []query.Table) (*built[queried], error) {
	opts := r.e.Reading
	contents := []string{
		r.code, opts.SQL, opts.Encoding, opts.Sheet, opts.Decimal, opts.DateOrder, strconv.FormatBool(opts.SkipBadRows),
	}
	var size int64
	for _, t := range named {
		for _, file := range t.Files {
			sum, err := r.inputChecksum(ctx, file.Path)
			if err != nil {
				return nil, err
			}
			contents, size = append(contents, t.Name, sum, file.Entry, file.Category, file.Folders), size+file.Size
		}
	}
	key := checksum.Of(contents)
	in.rejects = filepath.Join(r.Workspace, rejectsFolder, cacheName("sql", key, ".csv"))
	return fetchAndNote(ctx, r, recipe[queried]{
		stage: "sql", item: "the query", name: "result", folder: "queries", key: key,
		build: func(output string) (summary queried, err error) {
			r.Progress.Start("sql", size)
			defer r.Progress.End()
			job := query.Job{Tables: tables, Options: opts, Scratch: r.scratch, Output: output,
				Rejects: output + ".rejects", Progress: r.Progress.Advance}
			if summary.Report, err = query.Run(ctx, job); err != nil {
				return summary, err
			}
			summary.Rejected, err = keepRead(in.queried, job.Rejects, in.rejects)
			return summary, err
		},
		stale: func(summary queried) string { return lacksRejects(summary.Rejected, in.rejects) },
	})
}

// accountForQuery says what a query read, and returns its files. Their rows are counted as those of the result,
// so each has only its dropped ones.
func (r *runner) accountForQuery(ctx context.Context, in *inputs) (accounts []record.Source, err error) {
	summary := in.result.summary
	var names []string
	rows := map[string]int64{}
	for i, s := range in.queried {
		report := summary.Files[i]
		if _, seen := rows[report.Table]; !seen {
			names = append(names, report.Table)
		}
		rows[report.Table] += report.RowsRead
		account := record.Source{
			Path: r.sourceName(s.Name()), Kind: string(input.Table), Table: in.result.Key,
			Dropped: report.Dropped, Columns: report.Columns,
		}
		for _, dropped := range report.Dropped {
			account.RowsRead += dropped
		}
		if account.Checksum, err = r.inputChecksum(ctx, s.Path); err != nil {
			return nil, err
		}
		s.warnings = report.Warnings
		accounts = append(accounts, account)
	}
	for i, name := range names {
		names[i] = fmt.Sprintf("%s (%s)", name, spell.Count(rows[name], "row"))
	}
	r.Progress.Printf("%-9s%s from %s", "sql", spell.Count(summary.Rows, "row"), cmp.Or(strings.Join(names, ", "), "no table"))
	for _, message := range summary.Warnings {
		r.warn("%s", message)
	}
	if summary.Rejected {
		r.warn("bad rows were left out of the query's tables, and are kept in %s", in.rejects)
	}
	return accounts, nil
}
