package query_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/input/inputtest"
	"github.com/choicelab/choicelab/internal/input/query"
	"github.com/choicelab/choicelab/internal/input/table"
)

// run returns a query's result as lines of cells, under its header.
func run(t *testing.T, files map[string]string, opts input.Options) (string, query.Report, error) {
	t.Helper()
	found, err := find.Tables(t.Context(), []string{inputtest.Write(t, files)}, opts)
	if err != nil {
		t.Fatal(err)
	}
	scratch := filepath.Join(t.TempDir(), "it's [a] *?", "week=9")
	if err := os.MkdirAll(scratch, 0o777); err != nil {
		t.Fatal(err)
	}
	job := query.Job{Tables: query.Tables(found), Options: opts, Scratch: scratch, Output: filepath.Join(scratch, "out")}
	report, err := query.Run(t.Context(), job)
	if err != nil {
		return "", report, err
	}
	result, err := table.OpenParquet(job.Output)
	if err != nil {
		t.Fatal(err)
	}
	defer result.Close()
	lines := []string{strings.Join(result.Header, ",")}
	for _, row := range result.Head() {
		lines = append(lines, row.Text())
	}
	return strings.Join(lines, "; "), report, nil
}

func workbook(t *testing.T, rows ...[]any) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	for i, row := range rows {
		if err := book.SetSheetRow("Sheet1", "A"+strconv.Itoa(i+1), &row); err != nil {
			t.Fatal(err)
		}
	}
	buffer, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return buffer.String()
}

func TestWhatAQuerySees(t *testing.T) {
	const stores = "IRI_KEY OU   EST_ACV  Market_Name    Open Clsd MskdName\n" +
		" 200039 GR  9.709999 NEW YORK        539 9998 Chain87\n 200040 GR      12.5 BOSTON          539 9998 Chain12\n"
	iri := inputtest.IRIHeader + inputtest.IRIRow + strings.Replace(inputtest.IRIRow, "200039", "200040", 1)
	for _, c := range []struct {
		name               string
		files              map[string]string
		sql, want, warning string
	}{
		{
			name: "types",
			files: map[string]string{
				"t.csv": "a,b,c,d,e,f,item\n1,$2.50,2021-01-04,x,true,4 Jan 2021 1:30 pm,1.10\nNA,3,2021-01-05,NA,FALSE,,1.1\n",
			},
			sql:  "SELECT typeof(COLUMNS(*)) FROM t LIMIT 1",
			want: "a,b,c,d,e,f,item; BIGINT,DOUBLE,DATE,VARCHAR,BOOLEAN,TIMESTAMP,VARCHAR",
		},
		{
			name: "a German export with a title",
			files: map[string]string{
				"Umsatz 2021.csv": "Bericht f\xfcr 2021\n\nTag;Name;Wert\n01.02.2021;Caf\xe9;1.234\n13.02.2021 18:05;Tee, gr\xfcn;0,5\n",
			},
			sql:  `SELECT Tag + INTERVAL 1 DAY AS next, Name, 2 * Wert AS twice FROM "Umsatz 2021"; -- the end`,
			want: "next,Name,twice; 2021-02-02,Café,2468; 2021-02-14 18:05:00,Tee, grün,1",
		},
		{
			name: "a workbook with dates under a title",
			files: map[string]string{"w.xlsx": workbook(t, []any{"Notes"}, []any{"when", "size", "n"},
				[]any{time.Date(2021, 1, 4, 0, 0, 0, 0, time.UTC), 1.234, 7})},
			sql:  `SELECT "when", typeof("when") AS kind, size, n + 1 AS m FROM w`,
			want: "when,kind,size,m; 2021-01-04,DATE,1.234,8",
		},
		{
			name:  "files that are one table, matched by name",
			files: map[string]string{"s_2021_01.csv": "d,n\n01/02/2021,1\n", "s_2021_02.csv": "N,d,more\n2.5,13/02/2021,x\n"},
			sql:   "FROM s",
			want:  "d,n,more; 2021-02-01,1,; 2021-02-13,2.5,x",
		},
		{
			name: "folders as columns",
			files: map[string]string{"log/year=2021/category=tea/data_0.csv": "a,b\n1,2\n",
				"log/year=2022/category=tea/data_0.csv": "a,b\n1,2\n", "log/_SUCCESS": "x"},
			sql:  "SELECT year + 1 AS next, category FROM log",
			want: "next,category; 2022,tea; 2023,tea",
		},
		{
			name:  "ids that zeros tell apart",
			files: map[string]string{"t.csv": "code,week\n012,01\n12,02\n"},
			sql:   "SELECT code FROM t WHERE week < 5",
			want:  "code; 012; 12",
		},
		{
			name:  "a stray cell",
			files: map[string]string{"t.csv": "a,b\n" + strings.Repeat("1,1\n", 20) + "1,one\n"},
			sql:   "SELECT DISTINCT typeof(b) AS kind FROM t",
			want:  "kind; VARCHAR", warning: `"one" on line 22 of t.csv`,
		},
		{
			name:  "dates that could be either way round",
			files: map[string]string{"t.csv": "a,b\n01/02/2021,1\n"},
			sql:   "SELECT a FROM t",
			want:  "a; 01/02/2021", warning: "--date-order",
		},
		{
			name: "one market of IRI's, with its stub",
			files: map[string]string{
				"y7/beer_groc_1427_1478": iri, "y7/Delivery_Stores": stores,
				"y8/Delivery_Stores": stores + " 200041 DR 1.5 ST. LOUIS 1 2 Chain1\n",
				"prod_beer.csv":      "L4,L5,SY,GE,VEND,ITEM\nAcme,Acme Light,00,01,18200,00834\n", "notes.csv": "\"never closed",
			},
			sql: `SELECT category, IRI_KEY, L5, DOLLARS
				FROM beer JOIN Delivery_Stores USING (IRI_KEY) JOIN prod_beer USING (SY, GE, VEND, ITEM)
				WHERE Market_Name = 'NEW YORK' AND L4 <> 'notes'`,
			want: "category,IRI_KEY,L5,DOLLARS; beer,200039,Acme Light,17.97",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, report, err := run(t, c.files, input.Options{SQL: c.sql})
			warnings := strings.Join(report.Warnings, "\n")
			if err != nil || got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("got %q, %v and warnings %q; want %q and %q", got, err, warnings, c.want, c.warning)
			}
		})
	}
}

func TestAQueryReadsOnlyItsTablesAndWritesNothing(t *testing.T) {
	outside := inputtest.Write(t, map[string]string{"other.csv": "a\n1\n"})
	other, written := filepath.Join(outside, "other.csv"), filepath.Join(outside, "written.csv")
	for sql, want := range map[string]string{
		"FROM '" + other + "'":                 "",
		"FROM read_text('" + other + "')":      "Permission Error",
		"FROM glob('" + outside + "/*')":       "Permission Error",
		"COPY (SELECT 1) TO '" + written + "'": "",
		"COPY t TO '" + written + "'; FROM t":  "one SELECT",
		"FROM t) TO '" + written + "' --":      "Parser Error",
		"CREATE TABLE u AS FROM t":             "one SELECT",
		"SET enable_external_access = true":    "one SELECT",
	} {
		got, _, err := run(t, map[string]string{"t.csv": "a,b\n1,2\n"}, input.Options{SQL: sql})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %q and %v, want %q", sql, got, err, want)
		}
	}
	if entries, _ := os.ReadDir(outside); len(entries) != 1 {
		t.Errorf("the folder now has %v", entries)
	}
}

func TestAWrongQueryListsTheTables(t *testing.T) {
	files := map[string]string{
		"sales.csv": "store,Net Sales\n1,2.5\n", "products.csv": "id,name\n1,x\n", "bad.csv": "a,b\n1,2\n3\n4,5\n",
	}
	for sql, wants := range map[string][]string{
		"SELECT stor FROM sales":     {"Binder Error", "stor", `sales (store BIGINT, "Net Sales" DOUBLE)`, "products (id, name)"},
		"FROM sale":                  {"Catalog Error", `sales (store, "Net Sales")`},
		"SELEC 1":                    {"Parser Error", "products (id, name)"},
		"FROM sales WHERE store = 2": {"gives no rows"},
		"FROM bad":                   {"bad.csv:3: the row has only 1"},
	} {
		_, _, err := run(t, files, input.Options{SQL: sql})
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s gave %v, want %q", sql, err, want)
			}
		}
	}
}
