package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAWorkbookBombIsRefused(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	part, err := archive.Create("xl/styles.xml")
	for i := 0; i < 100 && err == nil; i++ {
		_, err = part.Write(make([]byte, 1<<20))
	}
	path := filepath.Join(t.TempDir(), "bomb.xlsx")
	if err := cmp.Or(err, archive.Close(), os.WriteFile(path, packed.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	if _, err := OpenWorkbook(path, "", t.TempDir(), startsWithAB); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}

// handMade returns the path of a workbook that has the header a, b and then some XML. The zip is not compressed.
func handMade(t *testing.T, calculation, rows string, alter *strings.Replacer) string {
	t.Helper()
	const relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	const list = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">`
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, text := range map[string]string{
		"[Content_Types].xml": `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>`,
		"_rels/.rels": list +
			`<Relationship Id="a" Type="` + relations + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/_rels/workbook.xml.rels": list +
			`<Relationship Id="b" Type="` + relations + `/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`,
		"xl/workbook.xml": `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="` + relations + `">` +
			`<sheets><sheet name="S" sheetId="1" r:id="b"/></sheets>` + calculation + `</workbook>`,
		"xl/worksheets/sheet1.xml": `<worksheet><sheetData><row><c t="str"><v>a</v></c><c t="str"><v>b</v></c></row>` + rows,
	} {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = part.Write([]byte(text))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(t.TempDir(), "w.xlsx")
	if err := cmp.Or(archive.Close(), os.WriteFile(path, []byte(alter.Replace(packed.String())), 0o666)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAWorkbookThatWouldLoseValuesIsRefused(t *testing.T) {
	const end, onOpening = "</sheetData></worksheet>", `<calcPr fullCalcOnLoad="1"/>`
	row := func(b string) string { return "<row><c><v>12345</v></c><c>" + b + "</c></row>" }
	for _, c := range []struct {
		name, calculation, rows, want string
		alter                         []string
	}{
		{name: "whole", rows: row("<v>1</v>") + end},
		{name: "cut off between rows", rows: row("<v>1</v>"), want: "damaged"},
		{name: "a changed digit", rows: row("<v>1</v>") + end, alter: []string{"12345", "12346"}, want: "checksum"},
		{name: "a formula without a value", rows: row("<f>A2</f><v/>") + end,
			want: "line 2: b has a formula that was never calculated"},
		{name: "formulas left at 0", calculation: onOpening, rows: row("<v>1</v>") + row("<f>A3</f><v>0</v>") + end,
			want: "line 3: b has a formula"},
		{name: "a formula that comes to 0", calculation: onOpening,
			rows: row("<f>A2</f><v>12345</v>") + row("<f>0*A3</f><v>0</v>") + end},
		{name: "a formula in another column", rows: "<row><c><v>1</v></c><c><v>1</v></c><c><f>A2</f></c></row>" + end},
	} {
		book, err := OpenWorkbook(handMade(t, c.calculation, c.rows, strings.NewReplacer(c.alter...)), "", t.TempDir(), startsWithAB)
		if err == nil {
			err = cmp.Or(book.Inspect([]int{0, 1}), book.Close())
		}
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.want)
		}
	}
}
