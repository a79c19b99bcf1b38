package report

import (
	"bufio"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/report/format"
)

//go:embed assets
var assets embed.FS

// page is what the template shows.
type page struct {
	record.Run
	Finding                                         string
	Warnings                                        []string
	SummaryFigures, CategoryFigures, PlaceboFigures []figure
	Summary, Windows, Placebo, Losses, Published    *grid
	Datasets, Sources, Provenance                   *grid
	Tested                                          bool
	Details                                         json.RawMessage
	Style                                           template.CSS
	Script                                          template.JS
}

// Wide is the figure for a laptop. The chart package has escaped its text.
func (f figure) Wide() template.HTML { return template.HTML(f.SVG(wideFigure)) }

// Narrow is the figure for a phone.
func (f figure) Narrow() template.HTML { return template.HTML(f.SVG(narrowFigure)) }

// grid is a table made ready for the page.
type grid struct {
	Header []gridCell
	Rows   [][]gridCell
}

type gridCell struct {
	Text, Class string
}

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
			if row[j] = (gridCell{format.Rounded(rows.Columns[j], c), g.Header[j].Class}); best[i][j] {
				row[j].Class += " best"
			}
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// Save writes the report as one HTML file.
func (r *Report) Save(path string) error {
	layout, err := template.ParseFS(assets, "assets/report.html")
	if err != nil {
		return err
	}
	p := page{
		Run: r.Run, Finding: r.Finding(), Tested: has(r.summary), Details: json.RawMessage(r.details.Cells[0][0].Text),
		SummaryFigures: r.summaryFigures(), CategoryFigures: r.categoryFigures(), PlaceboFigures: r.placeboFigures(),
		Summary: newGrid(r.summary), Windows: newGrid(r.windows), Placebo: newGrid(r.placebo), Losses: newGrid(r.losses), Published: newGrid(r.published),
		Datasets: newGrid(r.datasets), Sources: newGrid(r.sources), Provenance: newGrid(r.provenance),
		Style: template.CSS(asset("report.css")), Script: template.JS(asset("page.js") + asset("category.js")),
	}
	if !p.Tested {
		p.Losses = newGrid(r.training)
	}
	if !r.Run.Complete {
		p.Warnings = append(p.Warnings, fmt.Sprintf("this run is not complete (%s), so fits are missing", r.Run.Status))
	}
	if r.Run.Shard.Count > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("this is shard %d of %d, with only its own categories", r.Run.Shard.Index, r.Run.Shard.Count))
	}
	p.Warnings = append(p.Warnings, distinct(r.warnings, "message")...)
	return atomicfile.Write(path, 0o666, func(w io.Writer) error {
		buffered := bufio.NewWriter(w)
		if err := layout.Execute(buffered, p); err != nil {
			return err
		}
		return buffered.Flush()
	})
}

// asset returns an embedded file that is known to exist.
func asset(name string) string {
	text, err := assets.ReadFile("assets/" + name)
	if err != nil {
		panic(err)
	}
	return string(text)
}
