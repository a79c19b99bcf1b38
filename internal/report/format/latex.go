package format

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// Brackets and stars are braced, or at the start of a row they would be read as arguments of \\.
var latex = strings.NewReplacer(
	`\`, `\textbackslash{}`, `~`, `\textasciitilde{}`, `^`, `\textasciicircum{}`,
	`<`, `\textless{}`, `>`, `\textgreater{}`, `|`, `\textbar{}`, `[`, `{[}`, `*`, `{*}`,
	`&`, `\&`, `%`, `\%`, `$`, `\$`, `#`, `\#`, `_`, `\_`, `{`, `\{`, `}`, `\}`,
)

func latexCell(column string, c record.Cell, best bool) string {
	cell := Rounded(column, c)
	if showsNumber(c) {
		if rest, negative := strings.CutPrefix(cell, "-"); negative {
			cell = "$-$" + rest
		}
		cell = strings.Replace(cell, "Inf", `$\infty$`, 1)
	} else {
		cell = latex.Replace(spell.Printable(cell))
	}
	if best {
		return `\textbf{` + cell + `}`
	}
	return cell
}

func writeLaTeX(w *bufio.Writer, rows record.Rows, note string) {
	alignment := slices.Repeat([]byte("l"), len(rows.Columns))
	cells := make([]string, len(rows.Columns))
	for j, column := range rows.Columns {
		cells[j] = latexCell("", record.Text(column), false)
		if slices.ContainsFunc(rows.Cells, func(row []record.Cell) bool { return row[j].Kind == kindSpelled }) {
			alignment[j] = 'c' // which puts an estimate's errors under it, whatever their brackets
		} else if Numeric(rows, j) {
			alignment[j] = 'r'
		}
	}
	put(w, "% \\usepackage{booktabs}\n\\begin{tabular}{",
		string(alignment), "}\n\\toprule\n", strings.Join(cells, " & "), " \\\\\n\\midrule\n")
	best := Best(rows)
	for i, row := range rows.Cells {
		for j, c := range row {
			cells[j] = latexCell(rows.Columns[j], c, best[i][j])
		}
		if i > 0 && isFitRow(rows, i) && !isFitRow(rows, i-1) {
			put(w, "\\midrule\n")
		}
		put(w, strings.Join(cells, " & "), " \\\\\n")
	}
	put(w, "\\bottomrule\n")
	for line := range strings.Lines(note) {
		put(w, fmt.Sprintf(`\multicolumn{%d}{l}{\footnotesize %s} \\`, len(cells), latex.Replace(strings.TrimSpace(line))), "\n")
	}
	put(w, "\\end{tabular}\n")
}
