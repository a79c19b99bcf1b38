package fitters

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

var addSaved = flag.Bool("add-saved", false, "write the fits that testdata lacks")

// A keptFit is a fit as some release saved it, with its predictions then.
type keptFit struct {
	Saved       []byte
	Values      []float64 `json:",omitempty"` // the features of every prediction
	Predictions []float64
}

func (k keptFit) predict(f *Fitted) []float64 {
	withValues := modeltest.Truth(func(offered []bool, _, p []float64) { f.PredictWith(offered, k.Values, p) })
	return modeltest.Predictions(withValues, modeltest.EveryAssortment(keptProducts))
}

const keptProducts = 4

// Users' stores hold fits like these, so a file of testdata/saved never changes once released.
func TestSavedFitsOfEveryVersionOpen(t *testing.T) {
	for _, m := range builtIn() {
		path := filepath.Join("testdata", "saved", fmt.Sprintf("%s.v%d.json", m.Name, savedVersion))
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			if !*addSaved {
				t.Fatalf("%s is missing: run go test ./fitters -run TestSavedFits -add-saved", path)
			}
			keepFit(t, m.Name, path)
		}
	}
	paths, err := filepath.Glob(filepath.Join("testdata", "saved", "*.json"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var kept keptFit
			text, err := os.ReadFile(path)
			if err = errors.Join(err, json.Unmarshal(text, &kept)); err != nil {
				t.Fatal(err)
			}
			if got := kept.predict(mustLoad(t, kept.Saved)); !floats.EqualApprox(got, kept.Predictions, 1e-12) {
				t.Errorf("predicts %v, want %v", got, kept.Predictions)
			}
		})
	}
}

func keepFit(t *testing.T, model, path string) {
	t.Helper()
	data := modeltest.HaloOccasions(t, keptProducts, 40, 50, 4, modeltest.Features())
	f := mustFitObservations(t, model, data, oneFold(data))
	kept := keptFit{Saved: mustSave(t, f), Values: data.Occasion(0).Values}
	kept.Predictions = kept.predict(f)
	text, err := json.Marshal(kept)
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, append(text, '\n'), 0o644)); err != nil {
		t.Fatal(err)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	saved := mustSave(t, mustFit(t, "mnl", modeltest.HaloTable(t, 1, 4, 10, 10), Options{}))
	saved[len(savedMagic)]++
	if err := new(Fitted).UnmarshalBinary(saved); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsAnError(t *testing.T) {
	table := modeltest.HaloTable(t, 1, keptProducts, 20, 2000)
	data := modeltest.HaloOccasions(t, keptProducts, 40, 50, 0, modeltest.Features())
	var fits []*Fitted
	for _, m := range builtIn() {
		if !traitsOf[m.Name].needsFeatures {
			fits = append(fits, mustFit(t, m.Name, table, Options{Folds: []choice.Split{}}))
		}
		if m.Features {
			fits = append(fits, mustFitObservations(t, m.Name, data, untuned(t, m.Name, data)))
		}
	}
	for _, fit := range fits {
		saved := mustSave(t, fit)
		for at := 0; at < len(saved); at += 1 + at/200 {
			damaged := slices.Clone(saved)
			damaged[at] ^= 1 << (at % 8)
			if new(Fitted).UnmarshalBinary(damaged) == nil || new(Fitted).UnmarshalBinary(saved[:at]) == nil {
				t.Fatalf("%s: damage at byte %d goes unnoticed", fit.Model(), at)
			}

			// Damage that the checksum misses may change the numbers, but must not panic.
			body := damaged[:len(damaged)-crc32.Size]
			if f := new(Fitted); f.UnmarshalBinary(binary.LittleEndian.AppendUint32(body, crc32.ChecksumIEEE(body))) == nil {
				modeltest.Predictions(f, modeltest.EveryAssortment(len(f.Products())))
				f.Parameters()
			}
		}
	}
}

func mustSave(t *testing.T, f *Fitted) []byte {
	t.Helper()
	saved, err := f.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func mustLoad(t *testing.T, saved []byte) *Fitted {
	t.Helper()
	var f Fitted
	if err := f.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	return &f
}
