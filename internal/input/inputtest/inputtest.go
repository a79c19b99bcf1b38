// Package inputtest reads files as the pipeline does, for the tests of the packages beside it.
package inputtest

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/choices"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/input/sales"
	"github.com/choicelab/choicelab/internal/input/tally"
)

// Write makes files, by name, in a new folder.
func Write(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// Outcome is all that reading a file gives, as text.
type Outcome struct {
	input.Report
	Sums    string // sorted lines of "category week store product rows units dollars", or of "category product=chosen …"
	Rejects string
}

func amountText(amount int64) string {
	return strconv.FormatFloat(float64(amount)/cells.One, 'f', -1, 64)
}

// Read reads a file of some name and text, and checks that a file's rows add up.
func Read(t testing.TB, name, text string, opts input.Options) (Outcome, error) {
	t.Helper()
	dir := Write(t, map[string]string{name: text})
	files, err := find.Files(t.Context(), []string{filepath.Join(dir, name)}, opts)
	if err != nil {
		return Outcome{}, err
	}
	job := input.Job{File: files[0], Options: opts, Scratch: dir, Threads: 2, Rejects: filepath.Join(dir, "rejects")}
	read := salesLines
	if job.File.Kind == input.Choices {
		read = choiceLines
	}
	lines, report, err := read(t, job)
	if err != nil {
		return Outcome{}, err
	}
	rows := int64(0)
	for _, n := range report.Dropped {
		rows += n
	}
	for _, weeks := range report.Rows {
		for _, n := range weeks {
			rows += n
		}
	}
	if rows != report.RowsRead {
		t.Errorf("the rows do not add up: %+v", report)
	}
	slices.Sort(lines)
	rejects, _ := os.ReadFile(job.Rejects)
	return Outcome{report, strings.Join(lines, "; "), string(rejects)}, nil
}

func salesLines(t testing.TB, job input.Job) (lines []string, report input.Report, err error) {
	sums, err := sales.Read(t.Context(), job)
	if err != nil {
		return nil, input.Report{}, err
	}
	defer sums.Close()
	report, err = sums.Each(func(category string, week int, cells []tally.Cell) error {
		for _, c := range cells {
			line := fmt.Sprintf("%s %d %s %s %d %s %s", category, week, sums.Store(c.Store), sums.Product(c.Product), c.Rows, amountText(c.Units), amountText(c.Dollars))
			if sums.HasPromotions {
				line += fmt.Sprint(" ", c.Promoted)
			}
			lines = append(lines, line)
		}
		return nil
	})
	return lines, report, err
}

func choiceLines(t testing.TB, job input.Job) (lines []string, report input.Report, err error) {
	assortments, report, err := choices.Read(t.Context(), job)
	for _, a := range assortments {
		var offers []string
		for _, o := range a.Offers {
			offers = append(offers, o.Product+"="+amountText(o.Chosen))
		}
		slices.Sort(offers)
		lines = append(lines, a.Category+" "+strings.Join(offers, " "))
	}
	return lines, report, err
}

// The headers of some layouts, and a row of IRI's.
const (
	Sales     = "store,week,vendor,units\n"
	Dated     = "store,date,vendor\n"
	UPCs      = "store,week,upc\n"
	Long      = "case,alt,choice\n"
	Wide      = "choice,a_av,b_av\n"
	IRIHeader = "IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n"
	IRIRow    = " 200039 1427  0  1 18200   834     3    17.97 NONE 0 0\r\n"
)

// Hotel returns hotel JSON whose bookings start on line 2.
func Hotel(bookings string) string {
	return `{"transactions": {"in_sample_transactions": [` + "\n" + bookings + "]}}"
}
