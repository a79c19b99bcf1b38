package stages

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
)

type saleRow struct {
	store, week, vendor, item, units, cents int
}

func (s saleRow) dollars() float64 { return float64(s.cents) / 100 }

// day is some day of the sale's week.
func (s saleRow) day() time.Time {
	return time.Date(2007, time.January, 1+7*(s.week-1427)+s.item%7, 0, 0, 0, 0, time.UTC)
}

func (s saleRow) upc(checked bool) int {
	body, sum := s.vendor*100_000+s.item, 0
	for n := body; n > 0; n /= 100 {
		sum += 3*(n%10) + n/10%10
	}
	if checked {
		return 10*body + (10-sum%10)%10
	}
	return body
}

func someSales() (sales []saleRow) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		units := []int{1, 1, 2, 7, 1200, 0, -1}[random.IntN(7)]
		vendor := []int{18200, 720, 5, 99999, 34100, 8}[random.IntN(6)]
		sales = append(sales, saleRow{200_001 + random.IntN(9), 1427 + random.IntN(5),
			vendor, 1 + random.IntN(30), units, units * (199 + vendor%500)})
	}
	return sales
}

func salesText(header string, row func(saleRow) string) string {
	text := header
	for _, s := range someSales() {
		text += row(s)
	}
	return text
}

func packed(t *testing.T, format, text string) string {
	t.Helper()
	var buffer bytes.Buffer
	var w io.Writer
	var closer io.Closer
	var err error
	switch format {
	case "gzip":
		z := gzip.NewWriter(&buffer)
		w, closer = z, z
	case "zstd":
		z, zErr := zstd.NewWriter(&buffer)
		w, closer, err = z, z, zErr
	default:
		z := zip.NewWriter(&buffer)
		w, err = z.Create("../it's here/beer")
		closer = z
	}
	must(t, err)
	_, err = io.WriteString(w, text)
	must(t, cmp.Or(err, closer.Close()))
	return buffer.String()
}

// workbook has a sheet of notes, and then the sales on each of the named sheets, below a title and right of a margin.
func workbook(t *testing.T, from1904 bool, sheets ...string) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	must(t, cmp.Or(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}),
		book.SetCellStr("Sheet1", "A1", "Notes")))
	for _, sheet := range sheets {
		_, err := book.NewSheet(sheet)
		must(t, cmp.Or(err, book.SetCellStr(sheet, "A1", "Sales"),
			book.SetSheetRow(sheet, "B3", &[]string{"Store", "Date", "Vendor", "Qty", "Sales ($)"})))
		for i, s := range someSales() {
			must(t, book.SetSheetRow(sheet, "B"+strconv.Itoa(i+4), &[]any{s.store, s.day(), s.vendor, s.units, s.dollars()}))
		}
	}
	buffer, err := book.WriteToBuffer()
	must(t, err)
	return buffer.String()
}

// asParquet has DuckDB select from a CSV file.
func asParquet(w *workbench, csv, columns string) string {
	w.t.Helper()
	from := filepath.Join(writeFiles(w.t, map[string]string{"f.csv": csv}), "f.csv")
	must(w.t, w.engine.inSession(w.t.Context(), func(s *session) error {
		_, err := s.conn.ExecContext(s.ctx, fmt.Sprintf("COPY (SELECT %s FROM '%s') TO '%[2]s.parquet'", columns, from))
		return err
	}))
	text, err := os.ReadFile(from + ".parquet")
	must(w.t, err)
	return string(text)
}

func TestTheSameSalesGiveTheSameTableInEveryFormat(t *testing.T) {
	w := newWorkbench(t, 2)
	iri := salesText("IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n", func(s saleRow) string {
		return fmt.Sprintf("%7d %4d  0  1 %5d %5d %5d %8.2f NONE 0 0\r\n",
			s.store, s.week, s.vendor, s.item, s.units, s.dollars())
	})
	resaved := func(separator string) (text string) {
		for line := range strings.Lines(iri) {
			text += strings.Join(strings.Fields(line), separator) + "\n"
		}
		return text
	}
	withDates := func(layout string) string {
		return salesText("store,date,vendor,units,dollars\n", func(s saleRow) string {
			return fmt.Sprintf("%d,%q,%d,%d,%.2f\n", s.store, s.day().Format(layout), s.vendor, s.units, s.dollars())
		})
	}
	withUPCs := func(format string, checked bool) string {
		return salesText("Store Number,Week,UPC,Bottles Sold,Sale (Dollars)\n", func(s saleRow) string {
			return fmt.Sprintf("%d,2007-W%02d,"+format+",%d,%v\n", s.store, s.week-1426, s.upc(checked), s.units, s.dollars())
		})
	}
	csv := withDates(time.DateOnly)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(csv, ",", "\t"))
	must(t, err)
	grouped := strings.NewReplacer(";1200;", ";1.200;", ".", ",")
	forms := map[string]string{
		"IRI with LF":         strings.ReplaceAll(iri, "\r", ""),
		"IRI, no last end":    strings.TrimSuffix(iri, "\n"),
		"IRI, single spaces":  resaved(" "),
		"IRI, tabs":           resaved("\t"),
		"IRI, commas":         resaved(","),
		"IRI, zipped":         packed(t, "zip", iri),
		"IRI, gzip":           packed(t, "gzip", iri),
		"CSV":                 csv,
		"gzip":                packed(t, "gzip", csv),
		"zstd":                packed(t, "zstd", csv),
		"gzip in a zip":       packed(t, "zip", packed(t, "gzip", csv)),
		"byte-order mark":     "\ufeff" + csv,
		"UTF-16 with tabs":    utf16,
		"CR and blank rows":   strings.ReplaceAll(csv, "\n", "\r,,,,\r\r"),
		"titles in cp1252":    "Caf\xe9 \"report\n\nstore week vendor\n" + csv,
		"day first":           withDates("02/01/2006"),
		"month first":         withDates("1/2/06 15:04"),
		"month names":         withDates("Jan 2, 2006"),
		"UPC-A":               withUPCs("%012d", true),
		"UPC, no zeros":       withUPCs("%d", true),
		"UPC, no check digit": withUPCs("%d.0", false),
		"xlsx":                workbook(t, false, "Data"),
		"xlsx from 1904":      workbook(t, true, "Data"),
		"xlsx in a zip":       packed(t, "zip", workbook(t, false, "Data")),
		"Parquet":             asParquet(w, csv, "*"),
		"Parquet of other types": packed(t, "zstd", asParquet(w, csv,
			"[1] AS nested, store::DOUBLE AS store, date::TIMESTAMP AS date, vendor::VARCHAR AS vendor, "+
				"units::SMALLINT AS units, dollars::DECIMAL(9, 2) AS dollars")),
		"through a German Excel": salesText("sep=;\r\n DOLLARS ; Quantity;VENDOR_ID;Note;week;Shop;\r\n", func(s saleRow) string {
			serial := 39083 + 7*(s.week-1427)
			return grouped.Replace(fmt.Sprintf("%.2f €;%d;%06d;\"a;\nb\";%d;%d.0;\r\n",
				s.dollars(), s.units, s.vendor, serial, s.store))
		}),
	}

	job := AssortJob{Category: "beer", Top: 4, Count: "units"}
	must(t, w.ingest(input.Options{}, writeFiles(t, map[string]string{"beer": iri})))
	want, account := w.assort(job), w.reports[0]
	if want.Assortments < 4 || account.Dropped["units not positive"] == 0 {
		t.Fatalf("the sample is too plain: %+v", want.Assorted)
	}
	for name, text := range forms {
		if err := w.ingest(input.Options{}, writeFiles(t, map[string]string{"beer": text})); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := w.assort(job); !got.equals(want) || w.reports[0].RowsRead != account.RowsRead ||
			(w.reports[0].Warnings != nil) != strings.Contains(name, "cp1252") {
			t.Errorf("%s: got %+v and %+v, want %+v", name, got.Assorted, w.reports[0], want.Assorted)
		}
	}

	twice := writeFiles(t, map[string]string{"beer.xlsx": workbook(t, false, "Old", "New")})
	if err := w.ingest(input.Options{}, twice); err == nil || !strings.Contains(err.Error(), "--sheet") {
		t.Errorf("two sheets gave %v", err)
	}
	if must(t, w.ingest(input.Options{Sheet: "new"}, twice)); !w.assort(job).equals(want) {
		t.Error("the chosen sheet differs")
	}
	if _, err := find.Files(t.Context(), w.tables[input.Sales], input.Options{}); err == nil ||
		!strings.Contains(err.Error(), "choicelab wrote") {
		t.Errorf("an ingested table as input gave %v", err)
	}
}

func TestTheSameChoicesGiveTheSameTableInEveryFormat(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var bookings, long, flagged []string
	wide := "0_av,1_av,2_av,3_av,choice\n"
	for k := range 60 {
		var offered []string
		for product := range 4 {
			if product == 0 || random.IntN(3) > 0 {
				offered = append(offered, strconv.Itoa(product))
			}
		}
		chosen := offered[random.IntN(len(offered))]
		bookings = append(bookings, fmt.Sprintf(`{"offered_products": [%s], "product": %s}`, strings.Join(offered, ","), chosen))
		for _, product := range []string{"0", "1", "2", "3"} {
			on := slices.Contains(offered, product)
			if flagged = append(flagged, fmt.Sprintf("%v;%s;case %d;%v\n", product == chosen, product, k, on)); on {
				long = append(long, fmt.Sprintf("%d,%s,%v\n", k, product, product == chosen))
			}
			wide += fmt.Sprint(on, ",")
		}
		wide += chosen + "\n"
	}
	slices.Sort(flagged) // scatters each case

	hotel := `{"transactions": {"in_sample_transactions": [` + strings.Join(bookings, ",") + "]}}"
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"beer.json": hotel}))
	want := w.assort(AssortJob{Category: "beer"})
	for name, text := range map[string]string{
		"long":               "case,alt,choice\n" + strings.Join(long, ""),
		"long with a column": "Chosen;Alternative;Obs ID;Available\n" + strings.Join(flagged, ""),
		"wide":               wide,
		"wide Parquet":       asParquet(w, wide, "*"),
	} {
		must(t, w.ingest(input.Options{Outside: "0"}, writeFiles(t, map[string]string{"beer": text})))
		if got := w.assort(AssortJob{Category: "beer"}); !got.equals(want) || want.Transactions != 60 {
			t.Errorf("%s: got %+v, want %+v", name, got.Assorted, want.Assorted)
		}
	}
}
