package generate

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/xuri/excelize/v2"

	"github.com/choicelab/choicelab/internal/calendar"
)

const (
	storeHeader = "IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n"
	blankRow    = "              0  1                        .   NONE 0 0\r\n"
	panelHeader = "PANID\tWEEK\tUNITS\tOUTLET\tDOLLARS\tIRI_KEY\tCOLUPC\r\n"

	firstYear   = 2007
	panelStores = 10   // IRI's panels live in two small towns
	panelShare  = 0.01 // of those stores' units
)

// outlet is the files of one category in one kind of store: a store file and a panel file for each year.
type outlet struct {
	market *market
	drug   bool
	years  []yearFiles
}

type yearFiles struct {
	weeks        calendar.Range
	store, panel string
}

func newOutlet(c Config, m *market, drug bool) outlet {
	o := outlet{market: m, drug: drug}
	first := calendar.IRIYear(firstYear).First
	all := calendar.Range{First: first, Last: first + c.Weeks - 1}
	store, panel := o.codes()
	for year := firstYear; calendar.IRIYear(year).Overlaps(all); year++ {
		weeks := calendar.IRIYear(year).Intersect(all)
		stem := fmt.Sprintf("Year%d/External/%s/%[2]s", year-2000, m.Category)
		span := fmt.Sprintf("%d_%d", weeks.First, weeks.Last)
		o.years = append(o.years, yearFiles{weeks, stem + "_" + store + "_" + span, stem + "_PANEL_" + panel + "_" + span + ".dat"})
	}
	return o
}

func (o outlet) codes() (store, panel string) {
	if o.drug {
		return "drug", "DR"
	}
	return "groc", "GR"
}

// write writes the outlet's files, and reports each store's rows as it goes.
func (o outlet) write(ctx context.Context, dir string, c Config, wrote func(rows int64)) (err error) {
	var files []*textFile
	defer func() {
		for _, f := range files {
			err = errors.Join(err, f.close())
		}
	}()
	for _, year := range o.years {
		for _, text := range [][2]string{{year.store, storeHeader}, {year.panel, panelHeader}} {
			f, err := createText(filepath.Join(dir, text[0]), text[1])
			if err != nil {
				return err
			}
			files = append(files, f)
		}
	}
	_, panelCode := o.codes()
	households := rand.New(rand.NewPCG(o.market.seed, maxStores))
	for index := range c.Stores {
		if isDrugStore(c, index) != o.drug {
			continue
		}
		s, rows := o.market.newStore(c, index), int64(0)
		for y, year := range o.years {
			storeFile, panelFile := files[2*y], files[2*y+1]
			for week := year.weeks.First; week <= year.weeks.Last; week++ {
				s.sellWeek(func(sold sale) {
					rows++
					_, err = storeFile.Write(appendRow(storeFile.AvailableBuffer(), s.key, week, sold))
					if index < panelStores && households.Float64() < panelShare*float64(sold.units) {
						fmt.Fprintf(panelFile, "%d\t%d\t1\t%s\t%.2f\t%d\t1%05d%05d\r\n", 1_100_000+households.IntN(500),
							week, panelCode, float64(sold.cents/sold.units)/100, s.key, sold.vendor, sold.item)
					}
				})
			}
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		wrote(rows)
	}
	return nil
}

func appendRow(b []byte, store, week int, s sale) []byte {
	b = append(b, blankRow...)
	row := b[len(b)-len(blankRow):]
	alignRight(row[:7], store)
	alignRight(row[8:12], week)
	alignRight(row[19:24], s.vendor)
	alignRight(row[25:30], s.item)
	alignRight(row[31:36], s.units)
	alignRight(row[37:42], s.cents/100)
	row[43], row[44] = byte('0'+s.cents/10%10), byte('0'+s.cents%10)
	if s.promoted {
		copy(row[46:], [...]string{"NONE 0 1", "NONE 1 1", "A    0 1", "A+   2 1", "B    0 1", "C    1 0"}[(s.item+week)%6])
	}
	if s.terms.feature {
		copy(row[46:], "A   ")
	}
	if s.terms.display {
		row[51] = '1'
	}
	if s.terms.discount {
		row[53] = '1'
	}
	return b
}

func alignRight(field []byte, n int) {
	for i := len(field) - 1; ; i-- {
		field[i] = byte('0' + n%10)
		if n /= 10; n == 0 {
			return
		}
	}
}

type textFile struct {
	*bufio.Writer
	file *os.File
}

func createText(path, header string) (*textFile, error) {
	file, err := create(path)
	if err != nil {
		return nil, err
	}
	f := &textFile{bufio.NewWriterSize(file, 1<<18), file}
	_, _ = f.WriteString(header) // the writer keeps its error for close
	return f, nil
}

func (f *textFile) close() error { return errors.Join(f.Flush(), f.file.Close()) }

// create never overwrites.
func create(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func (m *market) stubPath() string { return "parsed stub files/prod_" + m.Category + ".xlsx" }

// writeStub writes the workbook that names each item's vendor (L4) and brand (L5).
func (m *market) writeStub(dir string) error {
	book := excelize.NewFile()
	defer book.Close()
	sheet, err := book.NewStreamWriter(book.GetSheetName(0))
	if err != nil {
		return err
	}
	rows := [][]any{{"L2", "L4", "L5", "SY", "GE", "VEND", "ITEM"}}
	for j, v := range m.vendors {
		for i, item := range v.items {
			name, brand := fmt.Sprintf("SYNTHETIC VENDOR %d", j+1), fmt.Sprintf("SYNTHETIC BRAND %d%c", j+1, 'A'+i%2)
			rows = append(rows, []any{m.Category, name, brand, 0, 1, v.code, item.code})
		}
	}
	for i, row := range rows {
		if err := sheet.SetRow(fmt.Sprintf("A%d", i+1), row); err != nil {
			return err
		}
	}
	if err := sheet.Flush(); err != nil {
		return err
	}
	file, err := create(filepath.Join(dir, m.stubPath()))
	if err != nil {
		return err
	}
	return errors.Join(book.Write(file), file.Close())
}
