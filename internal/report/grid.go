package report

import (
	"math"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
)

// grid is a table made ready for the page.
type grid struct {
	Class  string
	Header []gridCell
	Rows   [][]gridCell
}

type gridCell struct {
	Text, Class string
	Label       string // its heading, where that may be out of sight, or its text in full
}

// longText is the length beyond which a cell's text may wrap.
const longText = 40

func newGrid(rows record.Rows) *grid {
	if !has(rows) {
		return nil
	}
	rows = rows.WithoutEmptyColumns()
	g, best := &grid{}, format.Best(rows)
	for j, column := range rows.Columns {
		heading := gridCell{Text: strings.NewReplacer("_pct", "\u00a0%", "_", " ").Replace(column)}
		if format.Numeric(rows, j) {
			heading.Class = "number"
		}
		g.Header = append(g.Header, heading)
	}
	for i, cells := range rows.Cells {
		row := make([]gridCell, len(cells))
		for j, c := range cells {
			row[j] = gridCell{Text: format.Rounded(rows.Columns[j], c), Class: g.Header[j].Class}
			if best[i][j] {
				row[j].Class += " best"
			}
			if len(row[j].Text) > longText {
				row[j].Class += " wraps"
			}
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// newVerdictGrid starts with the longest window, and puts the pick before its reasons, where a phone shows it.
func newVerdictGrid(verdict record.Rows) *grid {
	rows := record.Rows{Columns: []string{"category", "weeks", "pick", "gain_pct", "gain_se_pct", "best", "tied"}}
	var tied []string
	for _, window := range slices.Backward(groupBy(verdict, "weeks")) {
		for i := range window.Cells {
			var cells []record.Cell
			for _, column := range rows.Columns {
				cells = append(cells, window.Get(i, column))
			}
			rows.Add(cells...)
			tied = append(tied, window.Get(i, "tied").Text)
		}
	}
	g := newGrid(withShortTies(rows))
	for i, models := range tied {
		g.Rows[i][len(g.Header)-1].Label = strings.ReplaceAll(models, ",", ", ")
	}
	return g
}

// Beyond these numbers of models, a table of losses is too wide for a phone, and for a laptop.
const (
	fitsPhone  = 2
	fitsLaptop = 7
)

// newLossGrid is newGrid for a table with a column for each model. It shades the losses that are near their row's lowest.
func newLossGrid(rows record.Rows) *grid {
	g := newGrid(rows)
	if g == nil {
		return nil
	}
	rows = rows.WithoutEmptyColumns()
	first := max(slices.Index(rows.Columns, "category"), slices.Index(rows.Columns, "weeks")) + 1
	g.Class = "losses"
	if len(rows.Columns)-first > fitsPhone {
		g.Class += " many"
	}
	if len(rows.Columns)-first > fitsLaptop {
		g.Class += " dense"
	}
	for j := first; j < len(rows.Columns); j++ {
		g.Header[j] = gridCell{Text: rows.Columns[j], Class: "number model"}
	}
	for i, cells := range rows.Cells {
		lowest := math.Inf(1)
		for _, c := range cells[first:] {
			if c.IsNumber() {
				lowest = min(lowest, c.Number)
			}
		}
		for j, c := range cells {
			cell := &g.Rows[i][j]
			cell.Label = rows.Columns[j]
			if j == 0 {
				cell.Label, cell.Class = c.Text, "" // in full, since the cell may cut it short
			} else if j >= first {
				cell.Class = "number model " + nearness(c.Float(), lowest)
			}
		}
	}
	return g
}

func nearness(loss, lowest float64) (class string) {
	switch {
	case math.IsInf(loss, 1):
		return ""
	case loss == lowest:
		return "best"
	case loss <= 1.001*lowest:
		return "near"
	case loss <= 1.01*lowest:
		return "close"
	}
	return ""
}
