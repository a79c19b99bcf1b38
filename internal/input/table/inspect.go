package table

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zip"
	"github.com/xuri/excelize/v2"
)

// excelize takes a fault in a sheet's XML or its checksum for the end of the sheet, and reads a formula that was
// never calculated as empty or 0. So a workbook's XML is read once more here, only to find those things.

// ErrOtherWorkbook is the error for a workbook in a format that is a zip, but not xlsx.
var ErrOtherWorkbook = errors.New("it is an .ods or .xlsb workbook, which is not read: " +
	"open it in Excel or LibreOffice and save it as .xlsx or .csv")

func isOtherWorkbook(path string) bool {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return false // opening it as xlsx will say why
	}
	defer archive.Close()
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "mimetype" || f.Name == "xl/workbook.bin" })
}

// Inspect refuses a workbook that is damaged, or has formulas without values in some columns, and sets SerialDates.
// The other formats report damage as their rows are read.
func (t *Table) Inspect(places []int) (err error) {
	s, isWorkbook := t.source.(*worksheet)
	if !isWorkbook {
		return nil
	}
	defer catchPanic(&err)
	archive, err := zip.OpenReader(s.path)
	if err != nil {
		return err
	}
	defer archive.Close()
	part, recalculates, err := findSheet(&archive.Reader, s.name)
	if err != nil {
		return damagedWorkbook(0, err)
	}
	if err := eachElement(&archive.Reader, "xl/sharedStrings.xml", nil); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return damagedWorkbook(0, err)
	}
	sheet := sheetFindings{headerLine: t.HeaderLine, places: places, styles: map[int]int{}}
	if err := eachElement(&archive.Reader, part, sheet.visit); err != nil {
		return damagedWorkbook(sheet.line, err)
	}
	// Programs that cannot calculate write 0 for every formula, and ask Excel to do it on opening.
	if recalculates && !sheet.calculated {
		sheet.blank = cmp.Or(sheet.blank, sheet.zero)
	}
	if at := sheet.blank; at != nil {
		return &LineError{at.line, fmt.Errorf("%s has a formula that was never calculated: "+
			"open the workbook in Excel or LibreOffice, recalculate it and save it", t.Header[at.place])}
	}
	for place, style := range sheet.styles {
		if s.isDateStyle(style) {
			t.SerialDates = append(t.SerialDates, place)
		}
	}
	return nil
}

func damagedWorkbook(line int64, cause error) error {
	return &LineError{line, fmt.Errorf("the workbook is damaged, so rows would be lost (%w): export it again", cause)}
}

// eachElement reads a part to its end, so that its checksum is checked too. Visit, if any, may consume an element.
func eachElement(archive *zip.Reader, name string, visit func(*xml.Decoder, xml.StartElement) error) error {
	i := slices.IndexFunc(archive.File, func(f *zip.File) bool {
		return strings.EqualFold(strings.ReplaceAll(f.Name, `\`, "/"), name)
	})
	if i < 0 {
		return fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	part, err := archive.File[i].Open()
	if err != nil {
		return err
	}
	defer part.Close()
	decoder := xml.NewDecoder(part)
	decoder.CharsetReader = func(label string, text io.Reader) (io.Reader, error) { return Decode(bufio.NewReader(text), label) }
	for {
		token, err := decoder.Token()
		if start, isStart := token.(xml.StartElement); isStart && visit != nil {
			err = visit(decoder, start)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// findSheet returns the part that holds a sheet, and whether the workbook asks to be calculated when it is opened.
func findSheet(archive *zip.Reader, name string) (part string, recalculates bool, err error) {
	var id string
	err = eachElement(archive, "xl/workbook.xml", func(_ *xml.Decoder, e xml.StartElement) error {
		if e.Name.Local == "sheet" && attribute(e, "name") == name {
			id = attribute(e, "id")
		}
		recalculates = recalculates || slices.Contains([]string{"1", "true"}, attribute(e, "fullCalcOnLoad"))
		return nil
	})
	if err != nil {
		return "", false, err
	}
	err = eachElement(archive, "xl/_rels/workbook.xml.rels", func(_ *xml.Decoder, e xml.StartElement) error {
		if attribute(e, "Id") == id {
			if part = attribute(e, "Target"); !strings.HasPrefix(part, "/") {
				part = path.Join("/xl", part)
			}
		}
		return nil
	})
	return strings.TrimPrefix(part, "/"), recalculates, err
}

type position struct {
	line  int64
	place int
}

// sheetFindings is what a sheet's cells below the header show.
type sheetFindings struct {
	headerLine int64
	places     []int
	position   // of the last cell

	blank, zero *position   // the first formulas, in those places, that have no value and that have 0
	calculated  bool        // some formula has another value
	styles      map[int]int // of each column's first number
}

func (s *sheetFindings) visit(decoder *xml.Decoder, e xml.StartElement) error {
	switch e.Name.Local {
	case "row":
		s.line, s.place = s.line+1, -1
		if line, err := strconv.ParseInt(attribute(e, "r"), 10, 64); err == nil {
			s.line = line
		}
	case "c":
		s.place++
		if column, _, err := excelize.CellNameToCoordinates(attribute(e, "r")); err == nil {
			s.place = column - 1
		}
		var cell struct {
			Formula *struct{} `xml:"f"`
			Value   *string   `xml:"v"`
		}
		if err := decoder.DecodeElement(&cell, &e); err != nil {
			return err
		}
		kind, at := attribute(e, "t"), s.position
		if _, seen := s.styles[at.place]; !seen && at.line > s.headerLine && cell.Value != nil && (kind == "" || kind == "n") {
			s.styles[at.place], _ = strconv.Atoi(attribute(e, "s")) // none is style 0
		}
		switch hasValue := cell.Value != nil && (*cell.Value != "" || kind == "str"); {
		case cell.Formula == nil:
		case hasValue && *cell.Value != "0":
			s.calculated = true
		case at.line <= s.headerLine || !slices.Contains(s.places, at.place):
		case hasValue:
			s.zero = cmp.Or(s.zero, &at)
		default:
			s.blank = cmp.Or(s.blank, &at)
		}
	}
	return nil
}

// dateFormat matches a number format that shows a day or a year, outside any quotes or brackets.
var dateFormat = regexp.MustCompile(`(?i)^(?:"[^"]*"|\[[^\]]*\]|\\.|[^"\[\\])*?[dy]`)

func (s *worksheet) isDateStyle(index int) bool {
	style, err := s.book.GetStyle(index)
	if err != nil {
		return false
	}
	if style.CustomNumFmt != nil {
		return dateFormat.MatchString(*style.CustomNumFmt)
	}
	return style.NumFmt >= 14 && style.NumFmt <= 17 || style.NumFmt == 22
}
