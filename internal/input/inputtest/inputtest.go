// Package inputtest reads files as the pipeline does, for the tests of the packages beside it.
package inputtest

import (
	"cmp"
	"fmt"
	"math"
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
	"github.com/choicelab/choicelab/internal/input/iri"
	"github.com/choicelab/choicelab/internal/input/sales"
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
	read := iri.Read
	if job.File.Kind == input.Sales {
		read = sales.Read
	}
	sums, err := read(t.Context(), job)
	if err != nil {
		return nil, input.Report{}, err
	}
	defer sums.Close()
	report, err = sums.Each(func(batch sales.Batch) error {
		for sale := range batch.Sales() {
			lines = append(lines, saleLine(sums, sale))
		}
		return nil
	})
	return lines, report, err
}

func saleLine(sums *sales.Sums, s *sales.Sale) string {
	line := fmt.Sprintf("%s %d %s %s %d %s %s",
		sums.ID(s.Category), s.Week, sums.ID(s.Store), sums.Product(s.Product), s.Rows, amountText(s.Units), amountText(s.Dollars))
	if sums.Promotions {
		line += fmt.Sprint(" ", s.Promoted)
	}
	if sums.Dollars && s.PricedUnits != s.Units {
		line += " priced=" + amountText(s.PricedUnits)
	}
	if s.CostedUnits > 0 {
		line += " cost=" + amountText(s.Cost) + "/" + amountText(s.CostedUnits)
	}
	if s.Shopper != cells.NoCode {
		line += " shopper=" + sums.ID(s.Shopper)
	}
	if sums.Items && s.Item != s.Product {
		line += " item=" + sums.ID(s.Item)
	}
	if s.Market != sales.NoMarket {
		line += " market=" + amountText(s.Market)
	}
	return line + valuesText(sums.Features, s.Values)
}

func valuesText(features []*input.Feature, values []float64) string {
	var texts []string
	for i, value := range values {
		if texts = append(texts, fmt.Sprint(value)); features[i].Text && !math.IsNaN(value) {
			texts[i] = strconv.Quote(features[i].Levels[int(value)])
		}
	}
	if texts == nil {
		return ""
	}
	return "[" + strings.Join(texts, ",") + "]"
}

// caseLines is a sink that spells each case.
type caseLines struct {
	features []*input.Feature
	lines    []string
}

func (c *caseLines) Start(features []*input.Feature) error {
	c.features = features
	return nil
}

func (c *caseLines) Add(k *choices.Case) error {
	var offers []string
	for _, o := range k.Offers {
		offer := o.Product + "=" + amountText(o.Chosen)
		if !math.IsNaN(o.Price) {
			offer += fmt.Sprint("@", o.Price)
		}
		if !math.IsNaN(o.Cost) {
			offer += fmt.Sprint("/", o.Cost)
		}
		offers = append(offers, offer+valuesText(c.features, o.Values))
	}
	if slices.Sort(offers); k.Shopper != "" {
		offers = append(offers, "shopper="+k.Shopper)
	}
	c.lines = append(c.lines, k.Category+" "+strings.Join(offers, " "))
	return nil
}

func choiceLines(t testing.TB, job input.Job) ([]string, input.Report, error) {
	var sink caseLines
	report, err := choices.Read(t.Context(), job, &sink)
	return sink.lines, report, err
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
