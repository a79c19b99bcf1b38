package report

import (
	"bufio"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"strings"

	"github.com/choicelab/choicelab/internal/atomicfile"
	"github.com/choicelab/choicelab/internal/record"
)

//go:embed assets
var assets embed.FS

// page is what the template shows. A grid is nil, and a list is empty, where the run has nothing for it.
type page struct {
	record.Run
	Finding, Extension string
	Warnings           []template.HTML
	Models             []string
	Tested, Features   bool

	SummaryFigures, CategoryFigures, CurveFigures, PlaceboFigures []figure
	Verdict, Summary, Windows, Placebo, Losses, Published         *grid
	Datasets, Experiments, Sources, Provenance                    *grid
	Against                                                       *againstSection
	Details                                                       []detail

	Style  template.CSS
	Script template.JS
}

type againstSection struct {
	Name, Caution       string
	Synthetic           bool
	Figures             []figure
	Differences, Losses *grid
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
	return atomicfile.Write(path, 0o666, func(w io.Writer) error {
		buffered := bufio.NewWriter(w)
		if err := layout.Execute(buffered, r.page()); err != nil {
			return err
		}
		return buffered.Flush()
	})
}

func (r *Report) page() page {
	p := page{
		Run: r.Run, Finding: r.Finding(), Extension: ExtensionNote(r.Run, r.losses.Pivoted...),
		Warnings: r.allWarnings(), Models: distinct(r.summary, "model"),
		Tested: has(r.summary), Features: has(r.losses) && r.Run.Option("features") != "",

		SummaryFigures: r.summaryFigures(), CategoryFigures: r.categoryFigures(),
		CurveFigures: r.curveFigures(), PlaceboFigures: r.placeboFigures(),
		Verdict: newVerdictGrid(r.choices()), Summary: newGrid(r.summary),
		Windows: newGrid(r.windowChanges()), Placebo: newGrid(r.placebo),
		Losses: newLossGrid(r.losses), Published: newGrid(r.besidePublished()), Datasets: newGrid(r.datasets),
		Experiments: newGrid(r.experiments), Sources: newGrid(r.sources), Provenance: newGrid(r.provenance),

		Style:  template.CSS(concatenate("report.css")),
		Script: template.JS(concatenate("page.js", "drawing.js", "features.js", "category.js")),
	}
	if !p.Tested {
		p.Losses = newLossGrid(r.training)
	}
	if len(distinct(r.standings, "category")) < 2 { // it would repeat the summary's figure
		p.CategoryFigures = nil
	}
	if c := r.against; c != nil {
		p.Against = &againstSection{
			Name: c.name(), Caution: c.caution(), Synthetic: c.other.Synthetic,
			Figures: r.againstFigures(), Differences: newGrid(c.differences), Losses: newGrid(c.lossRows()),
		}
	}
	for i := range r.details.Cells {
		get := func(column string) string { return r.details.Get(i, column).Text }
		p.Details = append(p.Details, detail{get("category"), get("weeks"), get("transactions"), json.RawMessage(get("details"))})
	}
	return p
}

var quotedCode = regexp.MustCompile("`([^`]+)`")

func (r *Report) allWarnings() (marked []template.HTML) {
	var warnings []string
	if !r.Run.Complete {
		warnings = append(warnings, fmt.Sprintf("this run is not complete (%s), so fits are missing", r.Run.Status))
	}
	if shard := r.Run.Shard; shard.Count > 0 {
		warnings = append(warnings, fmt.Sprintf("this is shard %d of %d, with only its own categories", shard.Index, shard.Count))
	}
	for _, warning := range append(warnings, distinct(r.warnings, "message")...) {
		marked = append(marked, template.HTML(quotedCode.ReplaceAllString(template.HTMLEscapeString(warning), "<code>$1</code>")))
	}
	return marked
}

// concatenate joins embedded files that are known to exist.
func concatenate(names ...string) string {
	var all strings.Builder
	for _, name := range names {
		text, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic(err)
		}
		all.Write(text)
	}
	return all.String()
}
