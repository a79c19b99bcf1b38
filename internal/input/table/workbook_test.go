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
