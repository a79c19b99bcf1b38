// Package format writes a table of answers for a terminal, a program, a web page or a paper.
// In every format, text from the data stays text.
package format

import (
	"bufio"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Format is a way to write rows. It serves as the value of a flag.
type Format string

// CSV and JSON keep every digit. The others round, for people.
const (
	Table    Format = "table"
	CSV      Format = "csv"
	JSON     Format = "json"
	Markdown Format = "markdown"
	LaTeX    Format = "latex"
)

var writers = map[Format]func(w *bufio.Writer, rows record.Rows, note string){
	Table: writeTable, CSV: writeCSV, JSON: writeJSON, Markdown: writeMarkdown, LaTeX: writeLaTeX,
}

// Names lists the formats.
func Names() []string { return []string{"table", "csv", "json", "markdown", "latex"} }

// Set accepts a format's name.
func (f *Format) Set(name string) error {
	if writers[Format(name)] == nil {
		return suggest.Unknown("format", name, Names())
	}
	*f = Format(name)
	return nil
}

func (f Format) String() string { return string(f) }

// Type names the flag's value in help.
func (Format) Type() string { return "FORMAT" }

// HoldsNotes reports whether the format has room for a note under the table.
func (f Format) HoldsNotes() bool { return f != CSV && f != JSON }

// Write writes the rows, and under them the note's lines, if there are any and the format holds notes.
// Formats for people lay a table of coefficients out as papers do.
func (f Format) Write(w io.Writer, rows record.Rows, note string) error {
	if f.HoldsNotes() && isRegression(rows) {
		var legend string
		rows, legend = regressionTable(rows)
		note = strings.TrimSpace(legend + "\n" + note)
	}
	buffered := bufio.NewWriter(w) // it keeps the first error for Flush
	writers[f](buffered, rows, note)
	return buffered.Flush()
}

// Rounded spells a cell for people: percentages and seconds to two places, other reals to four.
func Rounded(column string, c record.Cell) string {
	size := math.Abs(c.Number)
	switch {
	case c.Kind != record.KindReal || math.IsInf(size, 0):
		return c.Text
	case size >= 1e9:
		return strconv.FormatFloat(c.Number, 'e', 3, 64)
	case strings.HasSuffix(column, "_pct") || strings.HasSuffix(column, "gain") || column == "seconds":
		return strings.Replace(strconv.FormatFloat(c.Number, 'f', 2, 64), "-0.00", "0.00", 1)
	case size != 0 && size < 5e-5:
		return strconv.FormatFloat(c.Number, 'e', 1, 64)
	}
	return strconv.FormatFloat(c.Number, 'f', 4, 64)
}

// kindSpelled is a number that this package has already put into words for people. It competes with no other.
const kindSpelled record.Kind = -1

func showsNumber(c record.Cell) bool { return c.IsNumber() || c.Kind == kindSpelled }

// Numeric reports whether a column holds numbers and no text, and so is aligned to the right.
func Numeric(rows record.Rows, column int) bool {
	some := false
	for _, cells := range rows.Cells {
		if cells[column].Kind != record.KindNull && !showsNumber(cells[column]) {
			return false
		}
		some = some || showsNumber(cells[column])
	}
	return some
}
