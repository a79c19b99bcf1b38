package format

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"math"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

func writeCSV(w *bufio.Writer, rows record.Rows, _ string) {
	lines := [][]string{nil}
	for _, column := range rows.Columns {
		lines[0] = append(lines[0], spell.Inert(column))
	}
	for _, cells := range rows.Cells {
		line := make([]string, len(cells))
		for j, c := range cells {
			if line[j] = c.Text; c.Kind == record.KindText {
				line[j] = spell.Inert(c.Text)
			}
		}
		lines = append(lines, line)
	}
	_ = csv.NewWriter(w).WriteAll(lines) // w keeps the error
}

// writeJSON writes an array of objects, with the keys in column order.
// JSON has no infinity, so that is the text "Inf".
func writeJSON(w *bufio.Writer, rows record.Rows, _ string) {
	quoted := func(text string) string {
		encoded, _ := json.Marshal(text) // any string has a JSON form
		return string(encoded)
	}
	put(w, "[")
	for i, cells := range rows.Cells {
		if i > 0 {
			put(w, ",")
		}
		put(w, "\n  {")
		for j, c := range cells {
			value := c.Text
			if c.Kind == record.KindNull {
				value = "null"
			} else if c.Kind == record.KindText || math.IsInf(c.Number, 0) {
				value = quoted(c.Text)
			}
			if j > 0 {
				put(w, ", ")
			}
			put(w, quoted(rows.Columns[j]), ": ", value)
		}
		put(w, "}")
	}
	put(w, "\n]\n")
}

func put(w *bufio.Writer, texts ...string) {
	for _, text := range texts {
		_, _ = w.WriteString(text) // w keeps the error
	}
}
