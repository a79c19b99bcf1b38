package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
	"github.com/choicelab/choicelab/internal/spell"
)

func (a *app) modelsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "models",
		Short:   "List each model, its settings and their defaults",
		Example: "  choicelab models\n  choicelab models --format csv",
		Args:    cobra.NoArgs,
	}
	output := formatFlag(command)
	command.RunE = func(*cobra.Command, []string) error {
		if *output == format.Table {
			_, err := fmt.Fprint(a.stdout, describeModels())
			return err
		}
		rows := record.Rows{Columns: []string{"model", "paper", "max_products", "setting", "default", "description"}}
		for _, m := range fitters.Models() {
			for _, s := range m.Settings {
				rows.Add(record.Text(m.Name), record.Bool(m.Paper), record.Integer(int64(m.MaxProducts)),
					record.Text(s.Name), record.Text(s.Default), record.Text(s.Summary))
			}
		}
		return output.Write(a.stdout, rows, "")
	}
	return command
}

func describeModels() string {
	var text strings.Builder
	for _, m := range fitters.Models() {
		origin := ""
		if m.Paper {
			origin = "one of the paper's seven; "
		}
		fmt.Fprintf(&text, "%s (%sup to %s)\n  %s\n", m.Name, origin, spell.Count(m.MaxProducts, "product"), m.Summary)
		for _, s := range m.Settings {
			fmt.Fprintf(&text, "    %-10s %s\n    %-10s default: %s\n", s.Name, s.Summary, "", s.Default)
		}
		text.WriteString("\n")
	}
	return text.String() + "Fix a setting with `run --set [MODEL.]KEY=VALUE`.\n"
}
