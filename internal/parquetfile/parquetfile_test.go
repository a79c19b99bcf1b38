package parquetfile

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/duckdb/duckdb-go/v2"
)

// DuckDB shares no code with the writer, and makes the same rows from their formulas.
func TestDuckDBReadsWhatWasWritten(t *testing.T) {
	const batch = 1000 // no whole number of them makes a page or a row group
	const rows = (2*groupRows/batch + 3) * batch
	path := filepath.Join(t.TempDir(), "t.parquet")
	ids, flags, amounts, prices := Int64("id"), Flag("flag"), Amount("amount").Nullable(), Float("x:a.b").Nullable()
	weeks, categories, stores, shoppers := Int32("week"), String("category"), String("store"), String("shopper").Nullable()
	w, err := Create(path, Format{"test", 2}, ids, flags, amounts, prices, weeks, categories, stores, shoppers)
	if err != nil {
		t.Fatal(err)
	}
	for i := range int64(rows) {
		if i%batch == 0 {
			weeks.Repeat(int32(i/batch), batch)
			categories.Repeat(fmt.Sprint("c", i/batch%3), batch)
		}
		ids.Add(i)
		flags.Add(i%3 == 0)
		prices.AddNull()
		stores.AddCodes(func(code uint64) string { return fmt.Sprint("s", code) }, uint64(i%5000))
		if i%7 == 0 || i >= 2*groupRows {
			amounts.AddNull()
			shoppers.AddNull()
		} else {
			amounts.Add(i * 500_000)
			shoppers.Add(fmt.Sprint("é", i/10))
		}
		if (i+1)%batch > 0 {
			continue
		}
		if err := w.EndRows(batch); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}

	db, err := sql.Open("duckdb", "")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var right int
	err = db.QueryRow(`SELECT count(DISTINCT id) FROM (SELECT *, id % 7 <> 0 AND id < $2 AS known FROM read_parquet($1))
		WHERE flag = (id % 3 = 0) AND "x:a.b" IS NULL AND store = 's' || id % 5000
		AND week = id // $3 AND category = 'c' || week % 3
		AND amount IS NOT DISTINCT FROM if(known, id / 2, NULL) AND shopper IS NOT DISTINCT FROM if(known, 'é' || id // 10, NULL)`,
		path, 2*groupRows, batch).Scan(&right)
	if err != nil || right != rows {
		t.Errorf("%d of %d rows are right (%v)", right, rows, err)
	}

	for want, fault := range map[Format]string{{"test", 1}: "newer", {"other", 2}: "not a table", {"test", 3}: ""} {
		table, err := Open(path, want)
		if err == nil {
			table.Close()
		}
		if (err == nil) != (fault == "") || !strings.Contains(fmt.Sprint(err), fault) {
			t.Errorf("opening it as %v gave %v, want %q", want, err, fault)
		}
	}
}
