package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

const reportName = "report.html"

// The end of a run prints a further table only if it has at most so many rows, and columns of models.
const (
	longestShown = 40
	widestShown  = 7
)

// conclude ends a run or a merge: it prints the comparison, writes the report and says where the files are.
func (a *app) conclude(ctx context.Context, id int64, f format.Format, writeReport bool) error {
	s, err := store.Open(ctx, a.workspace)
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.RunByID(ctx, id)
	if err != nil {
		return err
	}
	page, err := report.Load(ctx, s, run)
	if err != nil {
		return err
	}
	if f == format.Table {
		err = a.showFindings(page)
	} else {
		err = a.show(f, page.MainTable().Rows, run)
	}
	if err != nil {
		return err
	}
	for _, problem := range page.Problems() {
		a.progress.Printf("warning: %s", problem)
	}
	path := filepath.Join(a.workspace, reportName)
	if writeReport {
		if err := page.Save(path); err != nil {
			return err
		}
	}
	results := filepath.Join(a.workspace, "results.db")
	a.progress.Printf("%-9s%s (run %d; `choicelab query` lists what to ask it)", "results", results, run.ID)
	a.progress.Printf("%-9s%s", "tables", filepath.Join(a.workspace, "tables"))
	a.progress.Printf("%-9s%s", "report", path)
	if run.Status == record.Failed {
		return fmt.Errorf("%s: `choicelab query problems` says why", run.Note)
	}
	return nil
}

func (a *app) showFindings(page *report.Report) error {
	fmt.Fprintf(a.stdout, "\n%s\n", spell.Printable(page.Finding()))
	for _, table := range page.Tables() {
		fmt.Fprintf(a.stdout, "\n%s (choicelab query %s)\n", table.Title, table.Query)
		tooLarge := len(table.Rows.Cells) > longestShown || len(table.Rows.Pivoted) > widestShown
		if tooLarge && table.Query != page.MainTable().Query {
			fmt.Fprintf(a.stdout, " %s\n", spell.Count(len(table.Rows.Cells), "row"))
		} else if err := a.show(format.Table, table.Rows, page.Run); err != nil {
			return err
		}
	}
	if crossings := page.Crossings(); crossings != "" {
		fmt.Fprintf(a.stdout, "\nTest loss against weeks (choicelab query curve)\n %s\n", spell.Printable(crossings))
	}
	_, err := fmt.Fprintln(a.stdout)
	return err
}
