package experiment

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func load(t *testing.T, text string) (*Experiment, error) {
	path := filepath.Join(t.TempDir(), "e.yaml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

const awkward = `name: "null"
input: ["/a, b", "/it's #1"]
categories: [007, "a,b", "~", "true", " x: y ", "1e3", "*", "<<"]
column: {store: "Store = No.", category: ""}
set: {penalty: 1e-3, low-rank-halo.rank: 4}
weeks: 4,all
models: none
panel: yes
`

func TestAFileKeepsValuesAsTyped(t *testing.T) {
	e, err := load(t, awkward)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(e.Categories, "007") || !slices.Contains(e.Categories, "a,b") || e.Reading.Columns["store"] != "Store = No." ||
		!slices.Equal(e.Weeks, []int{4, AllWeeks}) || e.Models != nil || !e.Reading.Panel || e.Name != "null" {
		t.Errorf("got %+v", e)
	}
}

// Whatever loads must come back the same from the file that a run records.
func FuzzARecordedFileRepeatsTheSettings(f *testing.F) {
	f.Add(awkward)
	for _, preset := range Presets() {
		e, err := Load(preset)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(e.file())
	}
	f.Fuzz(func(t *testing.T, text string) {
		e, err := load(t, text)
		if err != nil {
			return
		}
		again, err := load(t, e.file())
		if err != nil {
			t.Fatalf("%v in\n%s", err, e.file())
		}
		if !slices.Equal(again.Plan().Options, e.Plan().Options) {
			t.Errorf("got %q, want %q", again.Plan().Options, e.Plan().Options)
		}
	})
}

func TestAFileMayBeSavedByNotepad(t *testing.T) {
	for text, warnings := range map[string]int{"name: caf\xe9\n": 1, "\ufeffname: café\r\n": 0,
		"\xff\xfen\x00a\x00m\x00e\x00:\x00 \x00c\x00a\x00f\x00\xe9\x00": 0} {
		if e, err := load(t, text); err != nil || e.Name != "café" || len(e.warnings) != warnings {
			t.Errorf("%q gave %+v and %v", text, e, err)
		}
	}
	if _, err := load(t, "name: \xcf\xe8\xe2\xee"); err == nil || !strings.Contains(err.Error(), "save it as UTF-8") {
		t.Errorf("Cyrillic gave %v", err)
	}
}

func TestAFileNamesItsQueryAndAlternatives(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"e.yaml": "sql: q.sql\nalternatives: {1: TRAIN, 2: CAR}\n",
		"q.sql": "FROM t\r\n-- not q.sql\r\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	e, err := Load(filepath.Join(dir, "e.yaml"))
	if err == nil {
		e, err = load(t, e.file()) // which must not need q.sql
	}
	if err != nil || e.Reading.SQL != "FROM t\n-- not q.sql" || !slices.Equal(e.Reading.Alternatives, []string{"1=TRAIN", "2=CAR"}) {
		t.Errorf("got %+v and %v", e, err)
	}
}
