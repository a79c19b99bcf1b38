package generate

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func generated(t *testing.T, dir string, c Config) (Summary, map[string][]byte) {
	t.Helper()
	summary, err := Write(t.Context(), dir, c, nil)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{}
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name], err = os.ReadFile(filepath.Join(dir, name))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return summary, files
}

func TestTheSeedFixesEveryByte(t *testing.T) {
	dir := t.TempDir()
	_, first := generated(t, t.TempDir(), Config{Size: "tiny", Seed: 1})
	_, other := generated(t, dir, Config{Size: "tiny", Seed: 2, Weeks: 3})
	_, again := generated(t, dir, Config{Size: "tiny", Seed: 1}) // replaces the other
	if !maps.EqualFunc(first, again, bytes.Equal) || maps.EqualFunc(first, other, bytes.Equal) {
		t.Error("the files do not follow the seed")
	}
}

func TestReleasedFlagsGiveTheReleasedBytes(t *testing.T) {
	_, files := generated(t, t.TempDir(), Config{Size: "tiny", Seed: 1})
	sum := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if strings.HasPrefix(name, "Year") { // the marker's last digits depend on the processor
			sum.Write(files[name])
		}
	}
	const released = "5376225fb0faad63c32e096951a00599cb453edad297a99afa06c91be7c13bb1"
	if got := hex.EncodeToString(sum.Sum(nil)); got != released || bytes.Contains(files["SYNTHETIC.json"], []byte("price")) {
		t.Errorf("the files have the checksum %s, and the marker is %.300s", got, files["SYNTHETIC.json"])
	}
}

func TestFilesHaveIRIsLayout(t *testing.T) {
	t.Run("plain", func(t *testing.T) { checkLayout(t, false) })
	t.Run("with prices", func(t *testing.T) { checkLayout(t, true) })
}

func checkLayout(t *testing.T, prices bool) {
	summary, files := generated(t, t.TempDir(), Config{Categories: 2, Weeks: 54, Rows: 200_000, Prices: prices})
	rows := 0
	for _, category := range []string{"beer/beer", "blades/blades"} {
		for _, name := range []string{"7/External/@_groc_1427_1478", "7/External/@_drug_1427_1478",
			"8/External/@_groc_1479_1480", "8/External/@_drug_1479_1480"} {
			text, found := strings.CutPrefix(string(files["Year"+strings.Replace(name, "@", category, 1)]), storeHeader)
			for line := range strings.Lines(text) {
				rows++
				found = found && len(line) == 56 && len(strings.Fields(line)) == 11
			}
			if !found {
				t.Errorf("%s of %s is missing or out of shape", name, category)
			}
		}
	}
	if int64(rows) != summary.Rows || math.Abs(float64(rows)/200_000-1) > 0.05 || summary.Files != len(files)-1 {
		t.Errorf("there are %d rows and %d files, and the summary is %+v", rows, len(files), summary)
	}
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	dir := t.TempDir()
	generated(t, dir, Config{Size: "tiny", Weeks: 1})
	theirs := filepath.Join(dir, "Year7/External/beer/beer_groc_1427_1428")
	if err := os.WriteFile(theirs, []byte("real"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, target := range []string{dir, filepath.Dir(theirs)} {
		_, err := Write(t.Context(), target, Config{Size: "tiny", Weeks: 2}, nil)
		if text, _ := os.ReadFile(theirs); err == nil || string(text) != "real" {
			t.Errorf("writing to %s gave %v, and left %.20q", target, err, text)
		}
	}
}

func TestAnInterruptedFolderIsMarked(t *testing.T) {
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Write(ctx, dir, Config{}, func(_, _ int64) { cancel() })
	if _, missing := os.Stat(filepath.Join(dir, "SYNTHETIC.json")); err == nil || missing != nil {
		t.Errorf("got %v, and for the marker %v", err, missing)
	}
}

func TestValidate(t *testing.T) {
	for _, c := range []Config{{Size: "huge"}, {Model: "probit"}, {Categories: 32}, {Weeks: 400},
		{Stores: -1}, {Stores: 1, Rows: 1e9}, {Rows: 1e15}} {
		if c.Validate() == nil {
			t.Errorf("%+v passed", c)
		}
	}
}
