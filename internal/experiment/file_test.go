package experiment

import (
	"os"
	"path/filepath"
	"slices"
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
