package format

import (
	"bufio"
	"regexp"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

func writeTable(w *bufio.Writer, rows record.Rows, note string) {
	style := table.StyleLight
	style.Format.Header = text.FormatDefault
	style.Options = table.Options{SeparateHeader: true}
	t := table.NewWriter()
	t.SetStyle(style)
	t.SuppressTrailingSpaces()

	var header table.Row
	var columns []table.ColumnConfig
	for j, column := range rows.Columns {
		align := text.AlignLeft
		if Numeric(rows, j) {
			align = text.AlignRight
		}
		header = append(header, spell.Printable(column))
		columns = append(columns, table.ColumnConfig{Number: j + 1, Align: align, AlignHeader: align})
	}
	t.AppendHeader(header)
	t.SetColumnConfigs(columns)
	for _, cells := range rows.Cells {
		var row table.Row
		for j, c := range cells {
			row = append(row, spell.Printable(Rounded(rows.Columns[j], c)))
		}
		t.AppendRow(row)
	}
	put(w, withShortRule(t.Render()), "\n")
	for line := range strings.Lines(note) {
		put(w, " ", strings.TrimSpace(line), "\n")
	}
}

// longestRule is how far the rule under a header may reach, unless the header is longer still.
const longestRule = 120

// withShortRule cuts a table's second line. One long note in the last column would make it fill several lines of a terminal.
func withShortRule(rendered string) string {
	lines := strings.SplitN(rendered, "\n", 3)
	if len(lines) > 1 {
		lines[1] = text.Trim(lines[1], max(longestRule, text.StringWidthWithoutEscSequences(lines[0])+1))
	}
	return strings.Join(lines, "\n")
}

// An underscore inside a word is no markup, and column names are full of them.
var markup = regexp.MustCompile("[\\\\`*|<>\\[\\]&~$]|\\b_|_\\b")

func escapeMarkdown(text string) string {
	return markup.ReplaceAllString(spell.Printable(text), `\$0`)
}

func writeMarkdown(w *bufio.Writer, rows record.Rows, note string) {
	line := func(cell func(column int) string) {
		cells := make([]string, len(rows.Columns))
		for j := range cells {
			cells[j] = cell(j)
		}
		put(w, "| ", strings.Join(cells, " | "), " |\n")
	}
	line(func(j int) string { return escapeMarkdown(rows.Columns[j]) })
	line(func(j int) string {
		if Numeric(rows, j) {
			return "---:"
		}
		return "---"
	})
	for _, cells := range rows.Cells {
		line(func(j int) string { return escapeMarkdown(Rounded(rows.Columns[j], cells[j])) })
	}
	for line := range strings.Lines(note) {
		put(w, "\n", escapeMarkdown(strings.TrimSpace(line)), "\n")
	}
}
