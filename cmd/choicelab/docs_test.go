package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const root = "../.."

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w+)(?: file=(\\S+))?\n(.*?)^```")
	link      = regexp.MustCompile(`\]\(([^):#]+)[)#]`)
	viewRow   = regexp.MustCompile("(?m)^\\| `(\\w+)` \\| `(\\w+, [\\w, ]+)` \\|$")
)

// TestTheDocsCommandsRun follows every page in one folder, as a reader would. A block marked
// file=NAME is saved, an sql block is queried, and each line of an sh block is run.
func TestTheDocsCommandsRun(t *testing.T) {
	l := newLab(t).in("runs/out")
	l.layOutStandIns()
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, page := range append([]string{filepath.Join(root, "README.md")}, pages...) {
		text := l.read(page)
		for _, block := range codeBlock.FindAllStringSubmatch(text, -1) {
			switch language, file, code := block[1], block[2], block[3]; {
			case file != "":
				l.write(file, code)
			case language == "sql" && l.value(code) == "":
				t.Errorf("%s: no rows from\n%s", page, code)
			case language == "sh":
				for line := range strings.Lines(strings.ReplaceAll(code, "\\\n", "")) {
					l.follow(page, strings.TrimSpace(line))
				}
			}
		}
		for _, target := range link.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), target[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
		for _, view := range viewRow.FindAllStringSubmatch(text, -1) {
			l.want(fmt.Sprintf("SELECT group_concat(name, ', ') FROM pragma_table_info('%s')", view[1]), `"`+view[2]+`"`)
		}
	}
}

// layOutStandIns provides the reader's own files that the docs mention: small synthetic ones.
func (l lab) layOutStandIns() {
	l.run("generate", "IRI", "--size", "tiny")
	random := rand.New(rand.NewPCG(1, 1))
	sales := "store,week,category,vendor,units,dollars\n"
	for range 3000 {
		sales += fmt.Sprintf("%d,%d,tea,%d,1,2.5\n", random.IntN(40), 1+random.IntN(12), random.IntN(1+random.IntN(24)))
	}
	l.write("sales.csv", sales)
	l.write("sales-2022.csv.gz", sales) // the format is recognised from the content
	l.write("juice.csv", juiceStandIn(random))
	_, transactions := bookings(random, 200)
	l.write("hotel.zip", hotelFile(transactions, transactions))
}

func (l lab) follow(page, line string) {
	line = strings.Replace(line, "go run ./cmd/choicelab", "choicelab", 1)
	words := strings.Fields(line)
	switch {
	case len(words) > 1 && words[0] == "task":
		if !strings.Contains(l.read(filepath.Join(root, "Taskfile.yml")), "\n  "+words[1]+":\n") {
			l.Errorf("%s: there is no task %s", page, words[1])
		}
		return
	case len(words) == 0 || words[0] != "choicelab" || slices.Contains(words, "year"):
		return // .ci/run builds and installs, and a year of data is for the benchmark
	case strings.Contains(line, "external"):
		return // it needs Python, so python/tests follows it
	case slices.Contains(words, "--slurm"):
		line = strings.Replace(line, "--slurm", "--print-scripts --slurm", 1)
	}
	if p := l.program("sh", "-c", line); p.Run() != nil {
		l.Errorf("%s: %s\n%s", page, line, &p.stderr)
	}
}
