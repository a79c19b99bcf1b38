package find_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/input/inputtest"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

func zipped(t *testing.T, files map[string]string) string {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, text := range files {
		entry, err := archive.Create(name)
		if err == nil {
			_, err = io.WriteString(entry, text)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, text); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// checkFound compares each file's kind, category and weeks, or the start of the reason to ignore it.
func checkFound(t *testing.T, dir string, opts input.Options, want map[string]string) {
	t.Helper()
	files, err := find.Files(t.Context(), []string{dir}, opts)
	if err != nil {
		t.Fatal(err)
	}
	want = maps.Clone(want)
	for _, f := range files {
		name, got := strings.TrimPrefix(f.Name(), dir+"/"), strings.ReplaceAll(f.Ignored, dir+"/", "")
		if got == "" {
			got = fmt.Sprintf("%s %s %v", f.Kind, f.Category, f.Weeks)
		}
		if want[name] == "" || !strings.HasPrefix(got, want[name]) {
			t.Errorf("%s: got %q, want %q", name, got, want[name])
		}
		delete(want, name)
	}
	if len(want) > 0 {
		t.Errorf("not found: %v", want)
	}
}

func TestFindInAnIRIDelivery(t *testing.T) {
	const panel = "PANID WEEK UNITS OUTLET DOLLARS IRI_KEY COLUPC\n"
	store := inputtest.IRIHeader + inputtest.IRIRow
	files, want := map[string]string{}, map[string]string{}
	for _, f := range [][3]string{
		{"Year7/External/beer/beer_groc_1427_1478", store, "iri beer {1427 1478}"},
		{"Year7/External/beer/beer_drug_1427_1478.txt", store, "iri beer {1427 1478}"},
		{"Year7/External/beer/beer_groc_1427_1478.OLD", store, "a backup"},
		{"Year7/External/beer/beer_groc_1427_1478.gz", gzipped(t, store), "the same as Year7/External/beer/beer_groc_1427_1478"},
		{"Year7/External/beer/~$prod_beer.xlsx", "x", "a backup"},
		{"Year7/External/beer/beer_PANEL_GR_1427_1478.dat", panel, "panel beer {1427 1478}"},
		{"Year7/External/beer/beer_PANEL_MA_1427_1478.DAT", "", "the file is empty"},
		{"Year7/External/beer/Delivery_Stores", "IRI_KEY OU EST_ACV Market_Name Open Clsd MskdName\n", "not a table of sales"},
		{"Year7/External/beer/ADB Measure Definitions.doc", "\xd0\xcf\x11\xe0", "it is an old"},
		{"Year8/paptowls/paptowls/paptowls_groc_1479_1530", store, "iri paptowl {1479 1530}"},
		{"Year8/milk/renamed.dat", store, "iri milk {0 0}"},
		{"stubs/prod_beer.xls", "\xd0\xcf\x11\xe0", "it is an old"},
		{"stubs/prod11_milk.csv", "L4,L5,SY,GE,VEND,ITEM\n", "stub milk"},
		{"trips7.csv", "PANID,WEEK,IRI_Key,MINUTE\n", "no vendor column"},
	} {
		files[f[0]], want[f[0]] = f[1], f[2]
	}
	files["Year7.zip"] = zipped(t, map[string]string{
		"beer/beer_groc_1427_1478": store, "../x/soup_drug_1427_1478": store, "__MACOSX/soup_drug_1427_1478": "x",
	})
	want["Year7.zip/beer/beer_groc_1427_1478"] = "the same as Year7/External/beer/beer_groc_1427_1478"
	want["Year7.zip/../x/soup_drug_1427_1478"] = "iri soup {1427 1478}"
	want["Year7.zip/__MACOSX/soup_drug_1427_1478"] = "a backup"
	dir := inputtest.Write(t, files)
	if err := os.Symlink(dir, filepath.Join(dir, "loop")); err != nil {
		t.Fatal(err)
	}
	want["loop"] = "the same as"
	checkFound(t, dir, input.Options{Panel: true}, want)
	want["Year7/External/beer/beer_PANEL_GR_1427_1478.dat"] = "a panel file"
	want["Year7/External/beer/beer_PANEL_MA_1427_1478.DAT"] = "a panel file"
	checkFound(t, dir, input.Options{}, want)
}

func TestFindTellsCopiesFromLookAlikes(t *testing.T) {
	rows := "category," + inputtest.Sales + strings.Repeat("x,1,1,7,1\n", 1000)
	checkFound(t, inputtest.Write(t, map[string]string{
		"a.csv": rows + "x,1,1,7,1", "b (copy).csv": rows + "x,1,1,7,1", "c.csv": rows + "x,1,1,7,2",
		"beer.2022.csv": inputtest.Sales + "1,1,7,1", "milk.csv.gz": gzipped(t, inputtest.Sales+"1,1,7,1"), "notes.txt": "Some notes.",
		"category=a%2Fb/part-0.csv": inputtest.Sales + "1,1,7,1",
	}), input.Options{}, map[string]string{
		"a.csv": "sales a", "b (copy).csv": "the same as a.csv", "c.csv": "sales c",
		"beer.2022.csv": "sales beer.2022", "milk.csv.gz": "sales milk", "notes.txt": "not a table",
		"category=a%2Fb/part-0.csv": "sales a/b",
	})
}

// The words plumless and buckeroo have one length and one CRC-32, and so have two files that differ only by them.
func TestFilesWithOneSizeAndChecksumAreNoCopies(t *testing.T) {
	start := "category," + inputtest.Sales + strings.Repeat("x,1,1,7,1\n", 1000)
	first, second := start+"x,1,1,plumless,1\n", start+"x,1,1,buckeroo,1\n"
	if crc32.ChecksumIEEE([]byte(first)) != crc32.ChecksumIEEE([]byte(second)) {
		t.Fatal("the checksums differ")
	}
	for name, other := range map[string]string{
		"b.csv": second, "b.csv.gz": gzipped(t, second), "z.zip/b.csv": zipped(t, map[string]string{"b.csv": second}),
	} {
		dir := inputtest.Write(t, map[string]string{"a.csv": first, strings.TrimSuffix(name, "/b.csv"): other})
		checkFound(t, dir, input.Options{}, map[string]string{"a.csv": "sales a", name: "sales b"})
	}
}

// What was lost of the second file may have been more rows, so it must be read, and refused.
func TestAFileThatBreaksOffIsNoCopyOfAWholeOne(t *testing.T) {
	rows := "category," + inputtest.Sales + strings.Repeat("x,1,1,7,1\n", 50_000)
	packed := gzipped(t, rows) + gzipped(t, "x,1,2,7,1\n")[:5]
	dir := inputtest.Write(t, map[string]string{"a.csv": rows, "b.csv.gz": packed})
	checkFound(t, dir, input.Options{}, map[string]string{"a.csv": "sales a", "b.csv.gz": "sales b"})
}

func TestFindRefuses(t *testing.T) {
	good := inputtest.Sales + "1,1,7,1"
	for want, files := range map[string]map[string]string{
		"holds no files":                     {},
		"holds no sales or choices":          {"notes.txt": "Some notes."},
		"b.csv:1: no vendor column":          {"a.csv": good, "b.csv": "store,week,units\n"},
		"b.gz:1: the compressed data is cut": {"a.csv": good, "b.gz": gzipped(t, good)[:14]},
		"one table saved twice":              {"a.csv": good, "a.tsv": strings.ReplaceAll(good, ",", "\t")},
		"same part of IRI's data": {"a/beer_groc_1427_1478": inputtest.IRIHeader,
			"b/beer_groc_1427_1478": inputtest.IRIHeader + inputtest.IRIRow},
		"beer_drug_1427_1478:1: there is neither a header": {
			"beer_groc_1427_1478": inputtest.IRIHeader, "beer_drug_1427_1478": inputtest.IRIRow,
		},
		"a zip inside a zip": {"a.zip": zipped(t,
			map[string]string{"b.zip": zipped(t, map[string]string{"c.csv": good})})},
	} {
		_, err := find.Files(t.Context(), []string{inputtest.Write(t, files)}, input.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %q", slices.Collect(maps.Keys(files)), err, want)
		}
	}
	_, err := find.Files(t.Context(), []string{filepath.Join(t.TempDir(), "gone")}, input.Options{})
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "gone cannot be read: no such file") {
		t.Errorf("a missing path gave %v", err)
	}
}

func TestSyntheticMarkerReachesDown(t *testing.T) {
	good := inputtest.Sales + "1,1,7,1"
	dir := inputtest.Write(t, map[string]string{
		"made/" + input.SyntheticMarker: "{}", "made/deep/a.csv": good, "b.csv": good,
		"z.zip": zipped(t, map[string]string{"made/" + input.SyntheticMarker: "{}", "made/c.csv": good, "d.csv": good}),
	})
	files, err := find.Files(t.Context(), []string{filepath.Join(dir, "made/deep/a.csv"), dir}, input.Options{})
	if err != nil || len(files) != 7 {
		t.Fatalf("got %d files and %v", len(files), err)
	}
	for _, f := range files {
		if f.Synthetic != strings.Contains(f.Name(), "/made/") {
			t.Errorf("%s has Synthetic %v", f.Name(), f.Synthetic)
		}
	}
}

// No cut may pass for the end of the file, even one that loses only the checksum.
func TestCutOffGzipIsRefused(t *testing.T) {
	for _, text := range []string{inputtest.Sales + strings.Repeat("1,1,7,1\n", 9),
		inputtest.IRIHeader + inputtest.IRIRow + inputtest.IRIRow, inputtest.Hotel(`{"offered_products": [1], "product": 1}`)} {
		packed := gzipped(t, text)
		for size := 2; size < len(packed); size++ {
			_, err := inputtest.Read(t, "f.gz", packed[:size], input.Options{SkipBadRows: true})
			if err == nil || !strings.Contains(err.Error(), "cut off") {
				t.Fatalf("%d of %d bytes of %.20q gave %v", size, len(packed), text, err)
			}
		}
	}
}

func TestGzipBombIsRefused(t *testing.T) {
	padding := gzipped(t, strings.Repeat(" ", 1<<19)+"\n")
	_, err := inputtest.Read(t, "f.gz", gzipped(t, inputtest.Sales)+strings.Repeat(padding, 1000), input.Options{})
	if !errors.Is(err, unpack.ErrInflated) {
		t.Errorf("got %v", err)
	}
}

func TestFilesThatDifferOnlyByPeriodOrPartAreOneTable(t *testing.T) {
	files, want := map[string]string{}, map[string]string{}
	for category, names := range map[string][]string{
		"sales": {"sales_2021_01.csv", "sales_2021-02-28.csv.gz", "sales20210301.csv", "sales 04.03.2021.csv", "sales_3.csv"},
		"tea":   {"tea-Jan-2021.csv", "tea_february.csv", "2021-W05_tea.csv", "tea_week06.csv", "tea_Q3.csv", "tea_part2.csv"},
		"soup": {"soup/part-00000-0f8fad5b-d9cb-469f-a165-70867728950e-c000.snappy.parquet",
			"soup/region=a/data_0.csv", "soup/region=b/data_0.csv"},
		"milk":      {"milk/2021-01-04.csv", "milk/2021/02/01.csv"},
		"mayo":      {"mayo/part.0.csv"},
		"1484":      {"1484_2014.tsv", "1484_2015.tsv"},
		"1485_2014": {"1485_2014.tsv"},
		"cat_1":     {"cat_1.csv"}, "cat_2": {"cat_2.csv"},
	} {
		for _, name := range names {
			files[name], want[name] = inputtest.Sales+"1,1,7,"+strconv.Itoa(len(files)), "sales "+category+" {"
		}
	}
	for _, name := range []string{"soup/_temporary", "soup/_SUCCESS", "soup/.part-00000.crc"} {
		files[name], want[name] = inputtest.Sales+"1,1,7,1", "a backup"
	}
	files["soup/region=b/data_0.csv"] = files["soup/region=a/data_0.csv"] // and yet no copy
	checkFound(t, inputtest.Write(t, files), input.Options{}, want)
}

func TestSideTablesAreLeftOut(t *testing.T) {
	checkFound(t, inputtest.Write(t, map[string]string{
		"beer.csv": inputtest.Sales + "1,1,7,1", "milk.csv": "store,week,vendor\n1,1,7",
		"shelf.csv": "store,week,vendor,price\n1,1,7,2", "inventory.csv": "store,week,vendor,quantity,aisle\n1,1,7,2,3",
		"notes.ods": zipped(t, map[string]string{"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}),
		"book.xlsb": zipped(t, map[string]string{"[Content_Types].xml": "", "xl/workbook.bin": ""}),
	}), input.Options{}, map[string]string{
		"beer.csv": "sales beer", "milk.csv": "sales milk",
		"shelf.csv": "it looks like a side table", "inventory.csv": "it looks like a side table",
		"notes.ods": "it is an .ods or .xlsb", "book.xlsb": "it is an .ods or .xlsb",
	})
}

func TestACorrectedIRIFileIsNoCopy(t *testing.T) {
	start := inputtest.IRIHeader + strings.Repeat(inputtest.IRIRow, 200)
	dir := inputtest.Write(t, map[string]string{
		"a/beer_groc_1427_1478": start + inputtest.IRIRow,
		"b/beer_groc_1427_1478": start + strings.Replace(inputtest.IRIRow, "17.97", "18.97", 1),
	})
	if _, err := find.Files(t.Context(), []string{dir}, input.Options{}); err == nil || !strings.Contains(err.Error(), "but differ") {
		t.Errorf("got %v", err)
	}
}

func TestZipNamesThatAreNotUTF8(t *testing.T) {
	dir := inputtest.Write(t, map[string]string{"z.zip": zipped(t, map[string]string{
		"caf\x82.csv": inputtest.Sales + "1,1,7,1",
		"th\xe9.csv":  inputtest.Sales + "1,1,7,2",
		"th\xe8.csv":  inputtest.Sales + "1,1,7,3",
	})})
	checkFound(t, dir, input.Options{}, map[string]string{
		"z.zip/café.csv": "sales café", "z.zip/thé.csv": "sales thé", "z.zip/thè.csv": "sales thè",
	})
	got, err := inputtest.Read(t, "z.zip", zipped(t, map[string]string{"\xcf\xe8\xe2\xee.csv": inputtest.Sales + "1,1,7,1"}),
		input.Options{Encoding: "cp1251"})
	if err != nil || got.Sums != "Пиво 1 1 7 1 1 0" {
		t.Errorf("got %q and %v", got.Sums, err)
	}
}

func TestTheRowsMustBearOutThatNamesArePeriods(t *testing.T) {
	weeks, days := inputtest.Sales+"1,1,7,1\n1,2,7,", inputtest.Dated+"1,2021-01-04,7\n1,2021-01-05,"
	files, err := find.Files(t.Context(), []string{inputtest.Write(t, map[string]string{
		"dept_2010.csv": days + "1", "dept_2020.csv": days + "2",
		"running_2021.csv": weeks + "1", "running_2022.csv": inputtest.Sales + "1,53,7,1",
		"shop1.csv": days + "3", "shop2.csv": days + "4",
		"tea_2021.csv": weeks + "2", "tea_2022.csv": weeks + "3",
	})}, input.Options{})
	var got []string
	for _, f := range files {
		got = append(got, fmt.Sprint(f.Category, " ", f.Folders, " ", strings.Contains(f.Warning, "--one-category")))
	}
	want := []string{
		"dept_2010  false", "dept_2020  true", "running  false", "running  false", "shop1  true", "shop2  false",
		"tea year=2021 false", "tea year=2022 false",
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestTheRowsSettleWhatNamesLeaveOpen(t *testing.T) {
	january, february := inputtest.Dated+"1,2021-01-04,7", inputtest.Dated+"1,2021-02-01,7"
	for _, c := range []struct{ first, second, secondRows, categories, warning string }{
		{"pos_01.csv", "pos_02.csv", february, "pos pos", ""},
		{"tea/01.csv", "tea/02.csv", february, "tea tea", ""},
		{"tx_2021-01-01_to_2021-01-31.csv", "tx_2021-02-01_to_2021-02-28.csv", february, "tx tx", ""},
		{"pos_01.csv", "pos_02.csv", january + "8", "pos_01 pos_02", "--one-category"},
		{"cat_1.csv", "cat_2.csv", february, "cat_1 cat_2", "--one-category"},
		{"1484.csv", "1485.csv", january + "8", "1484 1485", ""},
		{"umsatz_februar.csv", "umsatz_januar.csv", february, "umsatz_februar umsatz_januar", "--one-category"},
		{"coffee.csv", "tea.csv", january + "8", "coffee tea", ""},
		{"coffee/sales.csv", "tea/sales.csv", january + "8", "sales sales", "category=NAME"},
		{"early/sales.csv", "late/sales.csv", february, "sales sales", ""},
		{"category=__HIVE_DEFAULT_PARTITION__/data_0.csv", "category=tea/data_0.csv", january, "unknown tea", ""},
	} {
		dir := inputtest.Write(t, map[string]string{c.first: january, c.second: c.secondRows})
		files, err := find.Files(t.Context(), []string{dir}, input.Options{})
		if err != nil {
			t.Fatal(err)
		}
		categories, warning := files[0].Category+" "+files[1].Category, files[0].Warning+files[1].Warning
		if categories != c.categories || !strings.Contains(warning, c.warning) || c.warning == "" && warning != "" {
			t.Errorf("%s and %s are %s, with the warning %q", c.first, c.second, categories, warning)
		}
	}
}
