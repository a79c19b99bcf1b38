package input

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/tally"
)

// write makes files, by name, in a new folder.
func write(t testing.TB, files map[string]string) string {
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

// outcome is all that reading a file gives, as text.
type outcome struct {
	Report
	sums    string // sorted lines of "category week store product rows units dollars", or of "category product=chosen …"
	rejects string
}

func amountText(amount int64) string { return strconv.FormatFloat(float64(amount)/One, 'f', -1, 64) }

// readText checks that a file's rows add up.
func readText(t testing.TB, name, text string, opts Options) (outcome, error) {
	t.Helper()
	dir := write(t, map[string]string{name: text})
	files, err := Find(t.Context(), []string{filepath.Join(dir, name)}, opts)
	if err != nil {
		return outcome{}, err
	}
	job := Job{File: files[0], Options: opts, Scratch: dir, Threads: 2, Rejects: filepath.Join(dir, "rejects")}
	read := salesLines
	if job.File.Kind == Choices {
		read = choiceLines
	}
	lines, report, err := read(t, job)
	if err != nil {
		return outcome{}, err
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
	return outcome{report, strings.Join(lines, "; "), string(rejects)}, nil
}

func salesLines(t testing.TB, job Job) (lines []string, report Report, err error) {
	sums, err := ReadSales(t.Context(), job)
	if err != nil {
		return nil, Report{}, err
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

func choiceLines(t testing.TB, job Job) (lines []string, report Report, err error) {
	assortments, report, err := ReadChoices(t.Context(), job)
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

func withColumns(pairs ...string) Options {
	opts := Options{Columns: map[string]string{}}
	for pair := range slices.Chunk(pairs, 2) {
		opts.Columns[pair[0]] = pair[1]
	}
	return opts
}

const (
	sales   = "store,week,vendor,units\n"
	dated   = "store,date,vendor\n"
	upcs    = "store,week,upc\n"
	long    = "case,alt,choice\n"
	wide    = "choice,a_av,b_av\n"
	iriHead = "IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n"
	iriRow  = " 200039 1427  0  1 18200   834     3    17.97 NONE 0 0\r\n"
)

func hotel(bookings string) string {
	return `{"transactions": {"in_sample_transactions": [` + "\n" + bookings + "]}}"
}

// Week 2210 starts on 2022-01-03.
func TestWhatAFileMeans(t *testing.T) {
	far := strings.Repeat("1,1,7,0\n", 20_000) // puts the next row beyond any head
	for _, c := range []struct {
		name, text string
		opts       Options
		want       string
		warning    string
	}{
		{name: "repeats and returns", text: sales + "1,5,7,2\n1,5,07,0.5\n1,5,7,-1\n" + sales, want: "f 5 1 7 2 2.5 0"},
		{name: "a late decimal comma", text: sales + "1,1,7,1.234\n" + far + `1,1,8,"0,5"`, want: "f 1 1 7 1 1234 0; f 1 1 8 1 0.5 0"},
		{name: "a late decimal point", text: sales + "1,1,7,1.234\n" + far + "1,1,8,0.5", want: "f 1 1 7 1 1.234 0; f 1 1 8 1 0.5 0"},
		{name: "dollars settle units", text: "store;week;vendor;units;dollars\n1;1;7;1,234;9.99", want: "f 1 1 7 1 1234 9.99"},
		{name: "a given mark", text: sales + "1,1,7,1.234", opts: Options{Decimal: "comma"}, want: "f 1 1 7 1 1234 0"},
		{name: "day first", text: dated + "1,01/02/2022,7\n1,13/02/2022,7", want: "f 2214 1 7 1 1 0; f 2215 1 7 1 1 0", warning: "no units"},
		{name: "month first", text: dated + "1,01/02/2022,7\n1,02/13/2022,7", want: "f 2209 1 7 1 1 0; f 2215 1 7 1 1 0", warning: "no units"},
		{name: "a given order", text: sales + "1,01/02/2022,7,1", opts: Options{DateOrder: "mdy"}, want: "f 2209 1 7 1 1 0"},
		{name: "a year column", text: "year," + sales + "2021,1,1,7,1\n2022,1,1,7,1", want: "f 2158 1 7 1 1 0; f 2210 1 7 1 1 0"},
		{name: "a date beside a week", text: "date," + sales + "2022-01-09,1,44,7,1", want: "f 2210 1 7 1 1 0", warning: `taken from "date"`},
		{name: "named columns", text: "Filiale,KW,vendor,qty,units\n1,5,7,2,3", opts: withColumns("store", "filiale", "week", "KW", "units", "qty"), want: "f 5 1 7 1 2 0"},
		{name: "UPC-A", text: upcs + "1,1,0-18200-00834-4", want: "f 1 1 18200 1 1 0", warning: "no units"},
		{name: "UPCs without zeros", text: upcs + "1,1,18200008344\n1,1,36000291452\n1,1,12345678905", want: "f 1 1 12345 1 1 0; f 1 1 18200 1 1 0; f 1 1 36000 1 1 0", warning: "no units"},
		{name: "UPCs without check digits", text: upcs + "1,1,1820000834\n1,1,3600029145\n1,1,71234567891", want: "f 1 1 12345 1 1 0; f 1 1 18200 1 1 0; f 1 1 36000 1 1 0", warning: "no units"},
		{name: "shared item ids", text: "item," + sales + "1,1,1,7,1\n1,1,1,8,1\n2,1,1,8,1", opts: Options{Product: "item"}, want: "f 1 1 2 1 1 0; f 1 1 7-1 1 1 0; f 1 1 8-1 1 1 0", warning: "VENDOR-ITEM"},
		{name: "near ids", text: sales + "1,1,Acme,1\n1,1,ACME,1", want: "f 1 1 ACME 1 1 0; f 1 1 Acme 1 1 0", warning: "kept apart"},
		{name: "text among numbers", text: sales + far + "about 1,1,7,1", want: "f 1 about 1 7 1 1 0", warning: "text among numbers"},
		{name: "an outside vendor", text: sales + "1,1,7,1", opts: Options{Outside: "007"}, want: "f 1 1 no-purchase 1 1 0"},
		{name: "a missing outside vendor", text: sales + "1,1,7,1", opts: Options{Outside: "8"}, want: "f 1 1 7 1 1 0", warning: "not among"},
		{name: "Windows-1252", text: sales + "1,1,caf\xe9,1", want: "f 1 1 café 1 1 0", warning: "Windows-1252"},
		{name: "a given encoding", text: sales + "1,1,\xcf\xe8\xe2\xee,1", opts: Options{Encoding: "cp1251"}, want: "f 1 1 Пиво 1 1 0"},
		{name: "IRI items", text: iriHead + iriRow, opts: Options{Product: "item"}, want: "f 1427 200039 11820000834 1 3 17.97 0"},
		{name: "long", text: long + "1,a,yes\n2,a,0\n1,b,FALSE\n2,b,1.0\n3,b,1", want: "f a=1 b=1; f b=1"},
		{name: "long with more columns", text: "category,chid,alt,choice,av,count\nx,1,a,1,1,3\nx,1,b,0,0,3\ny,1,b,1,1,2\ny,2,b,1,1,0", want: "x a=3; y b=2"},
		{name: "long with an outside option", text: long + "1,a,0\n1,none,1", opts: Options{Outside: "none"}, want: "f a=0 no-purchase=1"},
		{name: "wide", text: "CHOICE,CAR_AV,av_Bus,Train Av\ncar,1,1,0\nbus,1,1,0\nno-purchase,1,1,0", want: "f bus=0 car=0 no-purchase=1; f bus=1 car=1"},
		{name: "hotel", text: hotel(`{"offered_products": [2, 1], "product": 0}, {"product": "2", "offered_products": [0, 1.0, 2], "x": {}}`), want: "f 1=0 2=1 no-purchase=1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := readText(t, "f.csv", c.text, c.opts)
			warnings := strings.Join(got.Warnings, "\n")
			if err != nil || got.sums != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("got %q, %v and warnings %q; want %q and %q", got.sums, err, warnings, c.want, c.warning)
			}
		})
	}
}

func TestBadInputNamesFileLineAndCause(t *testing.T) {
	var crowd, categories strings.Builder
	for i := range maxCategories + 2 {
		fmt.Fprintf(&categories, "%d,1,1,7,1\n", i)
	}
	for i := range MaxProducts + 1 {
		fmt.Fprintf(&crowd, "%d,%[1]d,1\n", i)
	}
	for text, want := range map[string]string{
		"":                                        "f.csv: the file is empty",
		sales:                                     "f.csv: the file has no rows",
		"\x00\x01\x02":                            "f.csv: the file is not text",
		"\xd0\xcf\x11\xe0":                        "save it as .xlsx",
		"PAR1 and no more":                        "f.csv: the Parquet file is cut off",
		"PK\x03\x04 and no more":                  "f.csv: the zip or workbook is cut off",
		"store,week,cost\n1,1,1":                  `f.csv:1: no vendor column among "store", "week", "cost"`,
		"qty," + sales + "1,1,1,1,1":              `f.csv:1: columns "units" and "qty" could both be the units`,
		sales + "1,1,7,1\n1,1,7,x":                `f.csv:3: units is "x", want a number (--skip-bad-rows`,
		sales + "1,1,7,1\n1,1":                    "f.csv:3: the row has only 2 of the header's 4 fields",
		sales + "1,1,7,1,234":                     "f.csv:2: the row has 5 fields",
		sales + "1,1,7,1\nTotal,,,1":              "f.csv:3: vendor is empty",
		sales + "1,1,7,1.234":                     "f.csv:2: units is \"1.234\", and the file does not show",
		sales + "1,1,7,1\n1,44564,7,1":            "f.csv:3: week is \"44564\", but line 2 is numbered",
		dated + "1,01/02/2022,7":                  "--date-order dmy or --date-order mdy",
		dated + "1,13/1/22,7\n1,1/13/22,7":        "f.csv:3: date has the day first on line 2 and the month first on line 3",
		dated + "1,22-01-03,7\n1,22-01-10,7":      "the dates seem to start with the year",
		dated + "1,202205,7":                      `f.csv:2: date is "202205", want a date`,
		upcs + "1,1,1.82E+10":                     `f.csv:2: upc is "1.82E+10", which a spreadsheet has rounded`,
		upcs + "1,1,18200008344":                  "f.csv:2: 1 of the 1 UPCs",
		upcs + "1,1,4006381333931":                "want a UPC-A",
		iriHead + iriRow + iriRow[:40]:            "f.csv:3: the row has only 7",
		iriHead + iriRow[:35] + "x" + iriRow[36:]: `f.csv:2: UNITS is "x", want a number`,
		long + "1,a,1\n1,b,1":                     `f.csv:3: case "1" has two choices, here and on line 2`,
		long + "1,a,1\n2,a,0":                     "f.csv:3: the case that starts on line 3 has no choice",
		long + "1,a,1\n1,a,0":                     `lists product "a" twice`,
		"category," + sales + categories.String(): "more than the limit of 10000 categories",
		sales + strings.Repeat("1,", 20_000):      "f.csv:2: the row has more than the limit of 16384 columns",
		long + "1,a,2":                            `f.csv:2: choice is "2", want 0 or 1`,
		long + crowd.String():                     "more than the limit of 5000 products",
		"av," + long + "0,1,a,1":                  `f.csv:2: product "a" was chosen but not offered`,
		wide + "a,0,1":                            `f.csv:2: product "a" was chosen but not offered`,
		wide + "1,1,1":                            `f.csv:2: choice is "1", want a product that has an availability column`,
		"count," + wide + "-1,a,1,1":              "want a count that is not negative",
		"// a comment\n{}":                        "f.csv:1: there is neither a header line nor a JSON object",
		`{"other": 1}`:                            `f.csv: the JSON has no "transactions"`,
		`{"a":` + strings.Repeat("[", 1000):       "nested deeper",
		`{"a":"` + strings.Repeat("x", 3<<20):     "longer than the limit",
		hotel(`{"offered_products": [1],` + "\n" + `"product": 2}`): `f.csv:2: product "2" was chosen but not offered`,
		hotel(`{"offered_products": [1], "product": null}`):         `f.csv:2: a product is null`,
		hotel(`{"product": 1}`):                                     `f.csv:2: a transaction needs`,
		hotel(`{"offered_products": [1], "product": 1}`)[:70]:       "the JSON is cut off",
		hotel(`{"offered_products": [1], "product": 1}`) + "{}":     "more follows",
	} {
		if _, err := readText(t, "f.csv", text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gave %v, want %q", text, err, want)
		}
	}
}

func TestSkipBadRowsKeepsThemInAFile(t *testing.T) {
	for _, c := range []struct{ text, sums, rejects string }{
		{sales + "1,1,7,1\n", "f 1 1 7 1 1 0", ""},
		{sales + "1,1,7,x\n1,1,7,1\n1,1\n", "f 1 1 7 1 1 0", `line,cause,row
2,"units is ""x"", want a number","1,1,7,x"
4,the row has only 2 of the header's 4 fields: is it cut off?,"1,1"
`},
		// Without its bad row, case 1 would have another assortment, so it goes whole.
		{long + "1,a,1\n2,a,1\n1,b,?\n3,a,0\n", "f a=1", `line,cause,row
2,"line 4 of this case: choice is ""?"", want 0 or 1, true or false, or yes or no","1,a,1"
4,"line 4 of this case: choice is ""?"", want 0 or 1, true or false, or yes or no","1,b,?"
5,the case that starts on line 5 has no choice,"3,a,0"
`},
	} {
		if got, err := readText(t, "f.csv", c.text, Options{SkipBadRows: true}); err != nil || got.sums != c.sums || got.rejects != c.rejects {
			t.Errorf("%q gave %q and %v, and rejected\n%s", c.text, got.sums, err, got.rejects)
		}
	}
	if _, err := readText(t, "f.csv", dated+"1,01/02/2022,7", Options{SkipBadRows: true}); err == nil {
		t.Error("a doubt about the whole file was skipped as a bad row")
	}
}

func TestValidate(t *testing.T) {
	for _, opts := range []Options{{Product: "sku"}, {DateOrder: "ymd"}, {Decimal: "dot"}, {Encoding: "klingon"}, {Outside: "#N/A"}, withColumns("shop", "x")} {
		if opts.Validate() == nil {
			t.Errorf("%+v passed", opts)
		}
	}
	if err := withColumns("store", "x", "dollars", "").Validate(); err != nil {
		t.Error(err)
	}
}

// fuzzFiles checks that any text is either refused by name, or read with every row accounted for.
func fuzzFiles(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, text string, skip bool) {
		if _, err := readText(t, "f.csv", text, Options{SkipBadRows: skip}); err != nil && !strings.Contains(err.Error(), "f.csv") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func FuzzSalesTable(f *testing.F) {
	fuzzFiles(f, sales+"1,1,7,\"1,234\"\n1,2,a,0.5", "year;category;"+strings.ReplaceAll(sales, ",", ";")+"2022;x;1;5;7;1", dated+"1,13/02/22,7", upcs+"1,1,018200008344")
}

func FuzzChoiceTable(f *testing.F) {
	fuzzFiles(f, long+"1,a,1\n1,b,0\n2,a,0", "category,av,count,"+long+"x,1,2,1,a,yes", wide+"A,1,0\nb,1,1", "count,"+wide+"2,no-purchase,0,0")
}

func FuzzHotel(f *testing.F) {
	fuzzFiles(f, hotel(`{"offered_products": [0, 1, "2"], "product": 1}`), `{"product_labels": {"1": "x"}, "y": [[{}]], "transactions": {"out_of_sample_transactions": [1], "in_sample_transactions": []}}`)
}
