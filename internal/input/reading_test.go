package input_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/inputtest"
)

func withColumns(pairs ...string) input.Options {
	opts := input.Options{Columns: map[string]string{}}
	for pair := range slices.Chunk(pairs, 2) {
		opts.Columns[pair[0]] = pair[1]
	}
	return opts
}

// Week 2210 starts on 2022-01-03.
func TestWhatAFileMeans(t *testing.T) {
	far := strings.Repeat("1,1,7,0\n", 20_000) // puts the next row beyond any head
	checkReadings(t, []reading{
		{name: "repeats and returns", text: inputtest.Sales + "1,5,7,2\n1,5,07,0.5\n1,5,7,-1\n" + inputtest.Sales,
			want: "f 5 1 7 2 2.5 0", warning: "leading zeros"},
		{name: "a late decimal comma", text: inputtest.Sales + "1,1,7,1.234\n" + far + `1,1,8,"0,5"`,
			want: "f 1 1 7 1 1234 0; f 1 1 8 1 0.5 0"},
		{name: "a late decimal point", text: inputtest.Sales + "1,1,7,1.234\n" + far + "1,1,8,0.5",
			want: "f 1 1 7 1 1.234 0; f 1 1 8 1 0.5 0"},
		{name: "dollars settle units", text: "store;week;vendor;units;dollars\n1;1;7;1,234;9.99", want: "f 1 1 7 1 1234 9.99"},
		{name: "a given mark", text: inputtest.Sales + "1,1,7,1.234", opts: input.Options{Decimal: "comma"}, want: "f 1 1 7 1 1234 0"},
		{name: "day first", text: inputtest.Dated + "1,01/02/2022,7\n1,13/02/2022,7",
			want: "f 2214 1 7 1 1 0; f 2215 1 7 1 1 0", warning: "no units"},
		{name: "month first", text: inputtest.Dated + "1,01/02/2022,7\n1,02/13/2022,7",
			want: "f 2209 1 7 1 1 0; f 2215 1 7 1 1 0", warning: "no units"},
		{name: "a given order", text: inputtest.Sales + "1,01/02/2022,7,1", opts: input.Options{DateOrder: "mdy"},
			want: "f 2209 1 7 1 1 0"},
		{name: "a year column", text: "year," + inputtest.Sales + "2021,1,52,7,1\n2022,1,1,7,1",
			want: "f 2209 1 7 1 1 0; f 2210 1 7 1 1 0"},
		{name: "a date beside a week", text: "date," + inputtest.Sales + "2022-01-09,1,44,7,1",
			want: "f 2210 1 7 1 1 0", warning: `taken from "date"`},
		{name: "named columns", text: "Filiale,KW,vendor,qty,units\n1,5,7,2,3",
			opts: withColumns("store", "filiale", "week", "KW", "units", "qty"), want: "f 5 1 7 1 2 0"},
		{name: "UPC-A", text: inputtest.UPCs + "1,1,0-18200-00834-4", want: "f 1 1 18200 1 1 0", warning: "no units"},
		{name: "UPCs without zeros", text: inputtest.UPCs + "1,1,18200008344\n1,1,36000291452\n1,1,12345678905",
			want: "f 1 1 12345 1 1 0; f 1 1 18200 1 1 0; f 1 1 36000 1 1 0", warning: "no units"},
		{name: "UPCs without check digits", text: inputtest.UPCs + "1,1,1820000834\n1,1,3600029145\n1,1,71234567891",
			want: "f 1 1 12345 1 1 0; f 1 1 18200 1 1 0; f 1 1 36000 1 1 0", warning: "no units"},
		{name: "shared item ids", text: "item," + inputtest.Sales + "1,1,1,7,1\n1,1,1,8,1\n2,1,1,8,1",
			opts: input.Options{Product: "item"}, want: "f 1 1 2 1 1 0; f 1 1 7-1 1 1 0; f 1 1 8-1 1 1 0", warning: "VENDOR-ITEM"},
		{name: "near ids", text: inputtest.Sales + "1,1,Acme,1\n1,1,ACME,1",
			want: "f 1 1 ACME 1 1 0; f 1 1 Acme 1 1 0", warning: "kept apart"},
		{name: "text among numbers", text: inputtest.Sales + far + "about 1,1,7,1",
			want: "f 1 about 1 7 1 1 0", warning: "text among numbers"},
		{name: "an outside vendor", text: inputtest.Sales + "1,1,7,1", opts: input.Options{Outside: "007"},
			want: "f 1 1 no-purchase 1 1 0"},
		{name: "a missing outside vendor", text: inputtest.Sales + "1,1,7,1", opts: input.Options{Outside: "8"},
			want: "f 1 1 7 1 1 0", warning: "not among"},
		{name: "Windows-1252", text: inputtest.Sales + "1,1,caf\xe9,1", want: "f 1 1 café 1 1 0", warning: "Windows-1252"},
		{name: "a given encoding", text: inputtest.Sales + "1,1,\xcf\xe8\xe2\xee,1",
			opts: input.Options{Encoding: "cp1251"}, want: "f 1 1 Пиво 1 1 0"},
		{name: "IRI items", text: inputtest.IRIHeader + inputtest.IRIRow, opts: input.Options{Product: "item"},
			want: "f 1427 200039 11820000834 1 3 17.97 0"},
		{name: "long", text: inputtest.Long + "1,a,yes\n2,a,0\n1,b,FALSE\n2,b,1.0\n3,b,1", want: "f a=0 b=1; f a=1 b=0; f b=1"},
		{name: "long with more columns",
			text: "category,chid,alt,choice,av,count\nx,1,a,1,1,3\nx,1,b,0,0,3\ny,1,b,1,1,2\ny,2,b,1,1,0", want: "x a=3; y b=2"},
		{name: "long with an outside option", text: inputtest.Long + "1,a,0\n1,none,1",
			opts: input.Options{Outside: "none"}, want: "f a=0 no-purchase=1"},
		{name: "wide", text: "CHOICE,CAR_AV,av_Bus,Train Av\ncar,1,1,0\nbus,1,1,0\nno-purchase,1,1,0",
			want: "f bus=0 car=0 no-purchase=1; f bus=0 car=1 no-purchase=0; f bus=1 car=0 no-purchase=0"},
		{name: "hotel", text: inputtest.Hotel(`{"offered_products": [2, 1], "product": 0}, ` +
			`{"product": "2", "offered_products": [0, 1.0, 2], "x": {}}`),
			want: "f 1=0 2=0 no-purchase=1; f 1=0 2=1 no-purchase=0"},
	})
}

func TestBadInputNamesFileLineAndCause(t *testing.T) {
	var crowd, categories strings.Builder
	for i := range input.MaxCategories + 2 {
		fmt.Fprintf(&categories, "%d,1,1,7,1\n", i)
	}
	for i := range input.MaxProducts + 1 {
		fmt.Fprintf(&crowd, "%d,%[1]d,1\n", i)
	}
	for text, want := range map[string]string{
		"":                                             "f.csv: the file is empty",
		inputtest.Sales:                                "f.csv: the file has no rows",
		"\x00\x01\x02":                                 "f.csv: the file is not text",
		"\xd0\xcf\x11\xe0":                             "save it as .xlsx",
		"PAR1 and no more":                             "f.csv: the Parquet file is cut off",
		"PK\x03\x04 and no more":                       "f.csv: the zip or workbook is cut off",
		"store,week,cost\n1,1,1":                       `f.csv:1: no vendor column among "store", "week", "cost"`,
		"qty," + inputtest.Sales + "1,1,1,1,1":         `f.csv:1: columns "units" and "qty" could both be the units`,
		inputtest.Sales + "1,1,7,1\n1,1,7,x":           `f.csv:3: units is "x", want a number (--skip-bad-rows`,
		inputtest.Sales + "1,1,7,1\n1,1":               "f.csv:3: the row has only 2 of the header's 4 fields",
		inputtest.Sales + "1,1,7,1,234":                "f.csv:2: the row has 5 fields",
		inputtest.Sales + "1,1,7,1\n1,,,1":             "f.csv:3: vendor is empty",
		inputtest.Sales + "1,1,7,1.234":                "f.csv:2: units is \"1.234\", and the file does not show",
		inputtest.Sales + "1,1,7,1\n1,44564,7,1":       "f.csv:3: week is \"44564\", but line 2 is numbered",
		inputtest.Dated + "1,01/02/2022,7":             "--date-order dmy or --date-order mdy",
		inputtest.Dated + "1,13/1/22,7\n1,1/13/22,7":   "f.csv:3: date has the day first on line 2 and the month first on line 3",
		inputtest.Dated + "1,22-01-03,7\n1,22-01-10,7": "the dates seem to start with the year",
		inputtest.Dated + "1,202205,7":                 `f.csv:2: date is "202205", want a date`,
		inputtest.UPCs + "1,1,1.82E+10":                `f.csv:2: upc is "1.82E+10", which a spreadsheet has rounded`,
		inputtest.UPCs + "1,1,18200008344":             "f.csv:2: 1 of the 1 UPCs",
		inputtest.UPCs + "1,1,4006381333931":           "want a UPC-A",

		inputtest.IRIHeader + inputtest.IRIRow + inputtest.IRIRow[:40]:            "f.csv:3: the row has only 7",
		inputtest.IRIHeader + inputtest.IRIRow[:35] + "x" + inputtest.IRIRow[36:]: `f.csv:2: UNITS is "x", want a number`,

		inputtest.Long + "1,a,1\n1,b,1":                     `f.csv:3: case "1" has two choices, here and on line 2`,
		inputtest.Long + "1,a,1\n2,a,0":                     "f.csv:3: the case that starts on line 3 has no choice",
		inputtest.Long + "1,a,1\n1,a,0":                     `lists product "a" twice`,
		"category," + inputtest.Sales + categories.String(): "more than the limit of 10000 categories",
		inputtest.Sales + strings.Repeat("1,", 20_000):      "f.csv:2: the row has more than the limit of 16384 columns",
		inputtest.Long + "1,a,2":                            `f.csv:2: choice is "2", want 0 or 1`,
		inputtest.Long + crowd.String():                     "more than the limit of 5000 products",
		"av," + inputtest.Long + "0,1,a,1":                  `f.csv:2: product "a" was chosen but not offered`,
		inputtest.Wide + "a,0,1":                            `f.csv:2: product "a" was chosen but not offered`,
		inputtest.Wide + "1,1,1":                            `f.csv:2: choice is "1", want one of the products`,
		"count," + inputtest.Wide + "-1,a,1,1":              "want a count that is not negative",

		"// a comment\n{}":                    "f.csv:1: there is neither a header line nor a JSON object",
		`{"other": 1}`:                        `f.csv: the JSON has no "transactions"`,
		`{"a":` + strings.Repeat("[", 1000):   "nested deeper",
		`{"a":"` + strings.Repeat("x", 3<<20): "longer than the limit",

		inputtest.Hotel(`{"offered_products": [1],` + "\n" + `"product": 2}`): `f.csv:2: product "2" was chosen but not offered`,
		inputtest.Hotel(`{"offered_products": [1], "product": null}`):         `f.csv:2: a product is null`,
		inputtest.Hotel(`{"product": 1}`):                                     `f.csv:2: a transaction needs`,
		inputtest.Hotel(`{"offered_products": [1], "product": 1}`)[:70]:       "the JSON is cut off",
		inputtest.Hotel(`{"offered_products": [1], "product": 1}`) + "{}":     "more follows",
	} {
		if _, err := inputtest.Read(t, "f.csv", text, input.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gave %v, want %q", text, err, want)
		}
	}
}

func TestSkipBadRowsKeepsThemInAFile(t *testing.T) {
	for _, c := range []struct{ text, sums, rejects string }{
		{inputtest.Sales + "1,1,7,1\n", "f 1 1 7 1 1 0", ""},
		{inputtest.Sales + "1,1,7,x\n1,1,7,1\n1,1\n", "f 1 1 7 1 1 0", `line,cause,row
2,"units is ""x"", want a number","1,1,7,x"
4,the row has only 2 of the header's 4 fields: is it cut off?,"1,1"
`},
		// Without its bad row, case 1 would have another assortment, so it goes whole.
		{inputtest.Long + "1,a,1\n2,a,1\n1,b,?\n3,a,0\n", "f a=1", `line,cause,row
2,"line 4 of this case: choice is ""?"", want 0 or 1, true or false, or yes or no","1,a,1"
4,"line 4 of this case: choice is ""?"", want 0 or 1, true or false, or yes or no","1,b,?"
5,the case that starts on line 5 has no choice,"3,a,0"
`},
	} {
		got, err := inputtest.Read(t, "f.csv", c.text, input.Options{SkipBadRows: true})
		if err != nil || got.Sums != c.sums || got.Rejects != c.rejects {
			t.Errorf("%q gave %q and %v, and rejected\n%s", c.text, got.Sums, err, got.Rejects)
		}
	}
	if _, err := inputtest.Read(t, "f.csv", inputtest.Dated+"1,01/02/2022,7", input.Options{SkipBadRows: true}); err == nil {
		t.Error("a doubt about the whole file was skipped as a bad row")
	}
}

func TestValidate(t *testing.T) {
	for _, opts := range []input.Options{{Product: "sku"}, {DateOrder: "ymd"}, {Decimal: "dot"},
		{Encoding: "klingon"}, {Outside: "#N/A"}, withColumns("shop", "x")} {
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
		_, err := inputtest.Read(t, "f.csv", text, input.Options{SkipBadRows: skip})
		if err != nil && !strings.Contains(err.Error(), "f.csv") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func FuzzSalesTable(f *testing.F) {
	fuzzFiles(f, inputtest.Sales+"1,1,7,\"1,234\"\n1,2,a,0.5",
		"year;category;"+strings.ReplaceAll(inputtest.Sales, ",", ";")+"2022;x;1;5;7;1",
		inputtest.Dated+"1,13/02/22,7", inputtest.UPCs+"1,1,018200008344")
}

func FuzzChoiceTable(f *testing.F) {
	fuzzFiles(f, inputtest.Long+"1,a,1\n1,b,0\n2,a,0", "category,av,count,"+inputtest.Long+"x,1,2,1,a,yes",
		inputtest.Wide+"A,1,0\nb,1,1", "count,"+inputtest.Wide+"2,no-purchase,0,0")
}

func FuzzHotel(f *testing.F) {
	fuzzFiles(f, inputtest.Hotel(`{"offered_products": [0, 1, "2"], "product": 1}`),
		`{"product_labels": {"1": "x"}, "y": [[{}]], `+
			`"transactions": {"out_of_sample_transactions": [1], "in_sample_transactions": []}}`)
}
