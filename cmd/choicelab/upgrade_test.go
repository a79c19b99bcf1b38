package main

import (
	"archive/zip"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Each testdata/format-N.zip is a workspace as a release left it, on synthetic data, with what that
// release printed from it. Never make one again: add another when a format changes.
func TestEarlierWorkspacesOpenWhole(t *testing.T) {
	paths, _ := filepath.Glob("testdata/format-*.zip")
	if len(paths) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			l := newLab(t)
			archive, err := zip.OpenReader(path)
			l.must(err)
			defer archive.Close()
			l.must(os.CopyFS(l.dir, archive))

			views, _ := filepath.Glob(l.path("views", "*.csv"))
			for _, view := range views {
				then := l.read(view)
				columns, _, _ := strings.Cut(then, "\n")
				name := strings.TrimSuffix(filepath.Base(view), ".csv")
				l.sameDigits(l.csv("query", "SELECT "+columns+" FROM "+name+" ORDER BY "+columns), then)
			}
			models := l.samePredictions("predictions", "--offers", "offers.csv")
			l.samePredictions("changes", "--change", "price=+5%") // from format 2, which has observations to replay
			if len(views) < 5 || models < 16 {
				t.Errorf("the fixture has %d views and %d models", len(views), models)
			}
			if said := l.run("optimize").stderr.String(); strings.Contains(said, "cannot tell") {
				t.Errorf("the assortment table cannot be read: %s", said)
			}
			l.run("report")
			l.write("again.yaml", l.run("export").stdout.String())
			l.run("run", "again.yaml", "--models", "mnl")
			l.want("PRAGMA integrity_check", "ok")
		})
	}
}

// samePredictions holds each model to its file in a folder, and returns how many there are.
func (l lab) samePredictions(folder string, flags ...string) int {
	paths, _ := filepath.Glob(l.path(folder, "*.csv"))
	for _, path := range paths {
		model := strings.TrimSuffix(filepath.Base(path), ".csv")
		now := l.rows(append([]string{"predict", "--model", model}, flags...)...)
		for i, then := range l.parse(l.read(path)) {
			l.near(model+"'s probability", now[i]["probability"], then["probability"], 1e-12) // kernels round differently
		}
	}
	return len(paths)
}
