package report

import (
	"bufio"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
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
	Datasets, Sources, Provenance, Experiments      *grid
	Tested                                          bool
	Models                                          []string
	Details                                         []detail
	Style                                           template.CSS
	Script                                          template.JS
}

// detail is what the script needs to draw one dataset. Each is parsed only when it is picked.
type detail struct {
	Category, Weeks, Transactions string
	JSON                          json.RawMessage
}

// Save writes the report as one HTML file.
func (r *Report) Save(path string) error {
	layout, err := template.ParseFS(assets, "assets/report.html")
	if err != nil {
		return err
	}
	p := page{
		Run: r.Run, Finding: r.Finding(), Tested: has(r.summary), Models: distinct(r.summary, "model"),
		Experiments:    newGrid(r.experiments),
		SummaryFigures: r.summaryFigures(), CategoryFigures: r.categoryFigures(), PlaceboFigures: r.placeboFigures(),
		Summary: newGrid(r.summary), Windows: newGrid(r.windows), Placebo: newGrid(r.placebo), Losses: newLossGrid(r.losses), Published: newGrid(r.published),
		Datasets: newGrid(r.datasets), Sources: newGrid(r.sources), Provenance: newGrid(r.provenance),
		Style: template.CSS(asset("report.css")), Script: template.JS(asset("page.js") + asset("drawing.js") + asset("category.js")),
	}
	for i := range r.details.Cells {
		get := func(column string) record.Cell { return r.details.Get(i, column) }
		p.Details = append(p.Details, detail{get("category").Text, get("weeks").Text, get("transactions").Text, json.RawMessage(get("details").Text)})
	}
	if !p.Tested {
		p.Losses = newLossGrid(r.training)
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
